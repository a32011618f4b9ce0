"""One self-contained HTML file about a run or a comparison."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jinja2
from matplotlib import pyplot
from matplotlib.axes import Axes

from scenarios import plots
from scenarios.experiments.compare import Comparison
from scenarios.experiments.statistics import metrics_in
from scenarios.experiments.sweeps.grid import Sweep
from scenarios.experiments.verdict import tables_of
from scenarios.reports.reproduction import Reproduction
from simcore import Result
from simcore.printing.text import figure, printable
from simcore.results import summary
from simcore.results.delays.explanation import Explanation
from simcore.results.notes import notes_on
from simcore.storage.atomic_writes import PathLike, new_file
from simcore.storage.saved_folder import product_version
from topology.errors import CoflowlabError, quoted

_SLOWEST = 5


class _Picture(NamedTuple):
    title: str
    address: str
    is_small: bool = False


def write_report(
    source: Result | Comparison | Sweep | Reproduction, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write a page that needs no network and runs no script."""
    if type(source) not in _CONTENTS:
        raise CoflowlabError(
            f"a report needs a result, a comparison or a sweep, not {quoted(source)}"
        )
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters |= {"figure": figure, "printable": printable}
    with new_file(path, overwrite=overwrite) as draft:
        content = _CONTENTS[type(source)](source)
        page = pages.get_template("html_page.html").render(version=product_version(), **content)
        draft.write_text(page, encoding="utf-8")


def _of_run(result: Result) -> dict[str, Any]:
    drawings: list[Callable[[Any], Axes]] = [plots.cct_distribution]
    notes, explanations = notes_on(result), []
    if any(coflow.after for coflow in result.workload.coflows):
        drawings.insert(0, plots.dag)
    if result.log == "full":
        drawings[:0] = [plots.timeline, plots.gantt, plots.utilisation]
        explanations = _slowest(result)
    else:
        notes.append("Link plots and explanations need the full event log: run with --log full.")
    return {
        "title": f"Run of {result.policy.name}",
        "facts": [summary.setting_rows(result), summary.outcome_rows(result)],
        "sections": [],
        "notes": notes,
        "pictures": [_picture(draw, result) for draw in drawings],
        "explanations": explanations,
    }


def _slowest(result: Result) -> list[tuple[str, Explanation]]:
    """Jobs if they compute, since their last coflows' CCTs are then nearly all waiting."""
    if result.workload.jobs and result.workload.computes.any():
        jobs = result.jobs.sort("jct", descending=True, maintain_order=True).head(_SLOWEST)
        return [(id, result.explain_job(id)) for id in jobs["id"]]
    coflows = result.coflows.filter(~result.workload.compute_steps)
    coflows = coflows.sort("cct", descending=True, maintain_order=True).head(_SLOWEST)
    return [(id, result.explain(id)) for id in coflows["id"]]


def _of_comparison(comparison: Comparison) -> dict[str, Any]:
    names = comparison.table["name"]
    drawings: list[Callable[[Any], Axes]] = [plots.cct_distribution]
    if len(names) > 1:
        drawings.insert(0, plots.paired_differences)
    pictures = [_picture(draw, comparison) for draw in drawings]
    if len(names) > 1 and not comparison.speedups.is_empty():
        figures: dict[str, Callable[[Any], Axes]] = {"Speed-ups": plots.speedup_cdf}
        if "slowdown" in comparison.coflows.columns:
            figures["Slowdowns"] = plots.slowdown_cdf
        if comparison.unit:
            figures["Mean CCT by bin"] = plots.cct_by_bin
        pictures += [_picture(draw, comparison, title) for title, draw in figures.items()]
    return {
        "title": f"Comparison of {', '.join(names)}",
        "facts": [comparison.setting],
        "sections": tables_of(comparison),
        "notes": comparison.notes,
        "pictures": pictures,
        "explanations": [],
    }


def _of_sweep(sweep: Sweep) -> dict[str, Any]:
    metrics = dict.fromkeys([sweep.metric, *metrics_in(sweep.runs)])
    return {
        "title": f"Sweep of {', '.join(sweep.runs['policy'].unique(maintain_order=True))}",
        "facts": [sweep.setting],
        "sections": [sweep.verdict()],
        "notes": sweep.notes,
        "pictures": [
            _picture(partial(plots.curve, metric=metric, x=axis), sweep, f"{metric} by {axis}")
            for axis in sweep.axes
            for metric in metrics
        ],
        "explanations": [],
    }


def _of_reproduction(reproduction: Reproduction) -> dict[str, Any]:
    return {
        "title": "The paper's experiments",
        "facts": [],
        "sections": [reproduction.table],
        "notes": [],
        "pictures": [
            _Picture(name, f"data:image/png;base64,{base64.b64encode(data).decode()}")
            for name, data in reproduction.figures.items()
        ],
        "explanations": [],
    }


_CONTENTS: dict[type, Callable[[Any], dict[str, Any]]] = {
    Result: _of_run,
    Comparison: _of_comparison,
    Sweep: _of_sweep,
    Reproduction: _of_reproduction,
}


def _picture(draw: Callable[[Any], Axes], source: object, caption: str = "") -> _Picture:
    """An SVG whose text the browser sets, so that ids in any script show.

    A figure for a paper has no title of its own, and gets `caption`.
    """
    buffer = io.BytesIO()
    with (
        pyplot.rc_context({"svg.fonttype": "none", "svg.hashsalt": "coflowlab"}),
        pyplot.ioff(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        ax = draw(source)
        page: Any = ax.figure
        page.savefig(buffer, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
        pyplot.close(page)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    title = caption or ax.get_title("left").replace(r"\$", "$")
    return _Picture(title, f"data:image/svg+xml;base64,{encoded}", is_small=bool(caption))
