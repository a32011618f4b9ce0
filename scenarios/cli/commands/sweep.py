"""coflowlab sweep"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import Json, Out, Workers
from scenarios.cli.output import print_json
from scenarios.cli.progress import progress_bars


def sweep(
    scenario: Annotated[Path, Argument(metavar="SCENARIO.toml")],
    out: Out,
    workers: Workers = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    json: Json = False,
) -> None:
    """Run a grid of comparisons, or resume it."""
    from scenarios.experiments.sweep import sweep as run_sweep

    with progress_bars() as show:
        result = run_sweep(
            scenario, out, workers=workers, scheduler=scheduler, progress=partial(show, "Cells")
        )
    if json:
        print_json(result.table.to_dicts())
    else:
        print(result)
