"""coflowlab convert"""

from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import Overwrite, WorkloadOptions


def convert(
    workload: Annotated[
        str, Argument(metavar="WORKLOAD", help="A file, -, a saved run or a generator.")
    ],
    out: Annotated[str, Argument(metavar="OUT", help="A file, or - for standard output.")],
    to: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            help="json, csv, tsv, parquet or sincronia; by default, by OUT's name.",
        ),
    ] = None,
    overwrite: Overwrite = False,
    *,
    source: WorkloadOptions,
) -> None:
    """Write a workload in another format."""
    from scenarios import write_workload

    recipe, seed = source.recipe(workload)
    write_workload(recipe(seed)[0], out, format=to, overwrite=overwrite)
