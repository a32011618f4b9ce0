"""One self-contained HTML file about a run or a comparison."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jinja2
from matplotlib import pyplot
from matplotlib.axes import Axes

from scenarios import plots
from scenarios.experiments.compare import Comparison
from scenarios.experiments.verdict import sections_of
from simcore import Result
from simcore.results import summary
from simcore.results.notes import notes_on
from simcore.storage.atomic_writes import PathLike, new_file
from simcore.storage.saved_folder import product_version
from simcore.text import figure, printable

_SLOWEST = 5


class _Picture(NamedTuple):
    title: str
    address: str


def write_report(source: Result | Comparison, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a page that needs no network and runs no script."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters |= {"figure": figure, "printable": printable}
    with new_file(path, overwrite=overwrite) as draft:
        content = _of_run(source) if isinstance(source, Result) else _of_comparison(source)
        page = pages.get_template("html_page.html").render(version=product_version(), **content)
        draft.write_text(page, encoding="utf-8")


def _of_run(result: Result) -> dict[str, Any]:
    drawings: list[Callable[[Any], Axes]] = [plots.cct_distribution]
    notes, explanations = notes_on(result), []
    if any(coflow.after for coflow in result.workload.coflows):
        drawings.insert(0, plots.dag)
    if result.log == "full":
        drawings[:0] = [plots.timeline, plots.gantt, plots.utilisation]
        slowest = result.coflows.sort("cct", descending=True, maintain_order=True).head(_SLOWEST)
        explanations = [result.explain(id) for id in slowest["id"]]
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


def _of_comparison(comparison: Comparison) -> dict[str, Any]:
    names = comparison.table["name"]
    drawings: list[Callable[[Any], Axes]] = [plots.cct_distribution]
    if len(names) > 1:
        drawings.insert(0, plots.paired_differences)
    return {
        "title": f"Comparison of {', '.join(names)}",
        "facts": [comparison.setting],
        "sections": sections_of(comparison),
        "notes": comparison.notes,
        "pictures": [_picture(draw, comparison) for draw in drawings],
        "explanations": [],
    }


def _picture(draw: Callable[[Any], Axes], source: Result | Comparison) -> _Picture:
    """An SVG whose text the browser sets, so that ids in any script show."""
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
    return _Picture(
        ax.get_title("left").replace(r"\$", "$"), f"data:image/svg+xml;base64,{encoded}"
    )
