"""coflowlab sweep"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import Json, Metric, Out, Workers, flag
from scenarios.cli.output import print_json
from scenarios.cli.progress import progress_bars


def sweep(
    scenario: Annotated[Path, Argument(metavar="SCENARIO.toml")],
    out: Out,
    workers: Workers = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    metric: Metric = None,
    refresh: Annotated[
        bool, flag("--refresh", "After a change to a file or a setting, run what is stale again.")
    ] = False,
    json: Json = False,
) -> None:
    """Run a grid of comparisons, resume it or extend it."""
    from scenarios.experiments.sweeps.running import sweep as run_sweep

    with progress_bars() as show:
        result = run_sweep(
            scenario,
            out,
            workers=workers,
            scheduler=scheduler,
            progress=partial(show, "Cells"),
            metric=metric,
            refresh=refresh,
        )
    if json:
        print_json(result.as_json())
    else:
        print(result)
