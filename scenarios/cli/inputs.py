"""The commands that look at workloads and policies."""

import json as json_module
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import Json, Overwrite, Source, WorkloadOptions


def describe(workload: Source = "paper", json: Json = False, *, source: WorkloadOptions) -> None:
    """Say what a workload holds, and in which units."""
    from scenarios import description

    recipe, seed = source.recipe(workload)
    made = recipe(seed)[0]
    print(
        json_module.dumps(description.facts(made), indent=1) if json else description.as_text(made)
    )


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


def policies(json: Json = False) -> None:
    """List the policies, their parts and the generators."""
    from scenarios import catalogue

    print(json_module.dumps(catalogue.entries(), indent=1) if json else catalogue.as_text())
