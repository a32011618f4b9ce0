"""coflowlab plot"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from scenarios.cli.options import End, Metric, Overwrite, Saved, Start, Where, flag
from scenarios.cli.progress import progress_bars

# By the kind of folder that each needs, the figures and their functions in `plots`.
_OF_SWEEPS = {"curve": "curve"}
_OF_COMPARISONS = {
    "bins": "cct_by_bin",
    "slowdown": "slowdown_cdf",
    "speedup": "speedup_cdf",
    "cct": "cct_distribution",
    "differences": "paired_differences",
}
_OVER_TIME = ("timeline", "gantt", "utilisation")
_OF_RUNS = {name: name for name in (*_OVER_TIME, "dag")}
_OF_RUNS["cct"] = "cct_distribution"


def plot(
    folder: Saved,
    figure: Annotated[
        str,
        Argument(
            metavar="FIGURE",
            help=f"Of a sweep: curve. Of a comparison or a sweep's point: "
            f"{', '.join(_OF_COMPARISONS)}. Of a run: {', '.join(_OF_RUNS)}.",
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="A name that ends in .pdf, .svg or .png.")],
    where: Where = None,
    metric: Metric = None,
    x: Annotated[
        str | None, Option("--x", metavar="AXIS", help="The curve's axis; the first unless given.")
    ] = None,
    relative: Annotated[bool, flag("--relative", "Draw the change from the baseline.")] = False,
    log: Annotated[bool, flag("--log", "Give the curve a logarithmic scale.")] = False,
    start: Start = None,
    end: End = None,
    core: Annotated[
        list[int] | None, Option(metavar="N", help="Only this core. Filters may be repeated.")
    ] = None,
    port: Annotated[list[int] | None, Option(metavar="N", help="Only this port.")] = None,
    coflow: Annotated[list[str] | None, Option(metavar="ID", help="Only this coflow.")] = None,
    job: Annotated[list[str] | None, Option(metavar="ID", help="Only this job.")] = None,
    side: Annotated[
        str | None,
        Option(metavar="NAME", help="The Gantt chart's links: input, output, uplink or downlink."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw a figure for a paper."""
    import matplotlib

    from scenarios import Comparison, Sweep, plots
    from scenarios.plots import paper_style
    from scenarios.reports.saved_results import open_results
    from topology.errors import CoflowlabError, unknown

    matplotlib.use("agg")
    paper_style.format_of(out)
    source: Any = open_results(folder, where or ())
    kinds = {Sweep: _OF_SWEEPS | _OF_COMPARISONS, Comparison: _OF_COMPARISONS}
    if figure not in (figures := kinds.get(type(source), _OF_RUNS)):
        raise unknown(f"figure of a {type(source).__name__.lower()}", figure, figures)
    given = {"start": start, "end": end, "core": core, "port": port, "coflow": coflow, "job": job}
    filters = {
        name: value for name, value in (given | {"side": side}).items() if value not in (None, [])
    }
    if side and figure != "gantt":
        raise CoflowlabError("--side applies only to gantt")
    if filters and figure not in _OVER_TIME:
        raise CoflowlabError(f"--{next(iter(filters))} applies only to {', '.join(_OVER_TIME)}")
    if figure == "curve":
        ax = plots.curve(source, metric, x=x, relative=relative, log=log)
    elif metric or x or relative or log:
        raise CoflowlabError("--metric, --x, --relative and --log apply only to a curve")
    else:
        draw = getattr(plots, figures[figure])
        with progress_bars():
            ax = draw(source.at() if isinstance(source, Sweep) else source, **filters)
    paper_style.save(ax, out, overwrite=overwrite)
    print(out)
