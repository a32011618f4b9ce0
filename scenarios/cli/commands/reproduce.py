"""coflowlab reproduce"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.cli.options import Out, Overwrite, Workers
from scenarios.cli.progress import progress_bars


def reproduce(
    out: Out,
    trace: Annotated[
        Path | None, Option(metavar="FILE", help="The Facebook trace, for its experiment.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Seeds for each synthetic setting.")] = 100,
    trace_seeds: Annotated[
        int, Option(metavar="N", help="Seeds for each setting on the trace.")
    ] = 10,
    workers: Workers = 1,
    overwrite: Overwrite = False,
) -> None:
    """Repeat the paper's experiments, as figures and CSV."""
    from scenarios import read_workload
    from scenarios.reports import reproduction
    from topology.errors import count

    workload = read_workload(trace) if trace else None
    plan = reproduction.experiments(
        count(seeds, "--seeds"), workload, count(trace_seeds, "--trace-seeds")
    )
    with progress_bars() as show:
        text = reproduction.reproduce(plan, out, workers, overwrite, partial(show, "Workloads"))
    print(text)
