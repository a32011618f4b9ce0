"""coflowlab plot"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from scenarios.cli.options import Metric, Overwrite, Saved, Where, flag

# By the kind of folder that each needs, the figures and their functions in `plots`.
_OF_SWEEPS = {"curve": "curve"}
_OF_COMPARISONS = {
    "bins": "cct_by_bin",
    "slowdown": "slowdown_cdf",
    "speedup": "speedup_cdf",
    "cct": "cct_distribution",
    "differences": "paired_differences",
}
_OF_RUNS = {name: name for name in ("timeline", "gantt", "utilisation", "dag")}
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
    if figure == "curve":
        ax = plots.curve(source, metric, x=x, relative=relative, log=log)
    elif metric or x or relative or log:
        raise CoflowlabError("--metric, --x, --relative and --log apply only to a curve")
    else:
        ax = getattr(plots, figures[figure])(source.at() if isinstance(source, Sweep) else source)
    paper_style.save(ax, out, overwrite=overwrite)
    print(out)
