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
    limit: Annotated[
        list[str] | None, Option(metavar="NAME=N", help="Raise a limit, such as that on seeds.")
    ] = None,
) -> None:
    """Repeat the paper's experiments, as figures and CSV."""
    import scenarios.reproduction as reproduction
    from scenarios import read_workload
    from scenarios.limits import Limits
    from scenarios.specs.recipe import parse_settings
    from topology.checks import count

    changes = parse_settings(limit or ())
    limits = Limits.of(changes)
    limits.check("seeds", count(seeds, "--seeds"))
    limits.check("seeds", count(trace_seeds, "--trace-seeds"))
    workload = read_workload(trace, limits=changes) if trace else None
    plan = reproduction.experiments(seeds, workload, trace_seeds, limits)
    with progress_bars() as show:
        text = reproduction.reproduce(plan, out, workers, overwrite, partial(show, "Workloads"))
    print(text)
