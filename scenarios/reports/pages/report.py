"""One self-contained HTML file about a run, a diff, a comparison, a sweep or a reproduction."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup

from scenarios.reports.pages.runs.run_page import run_page
from simcore import Result
from simcore.printing.text import printable
from simcore.storage.atomic_writes import PathLike, new_file
from simcore.storage.saved_folder import product_version
from topology.errors import CoflowlabError, quoted

if TYPE_CHECKING:
    from scenarios import Comparison, Diff, Sweep
    from scenarios.reproduction import Reproduction

_BLANK: dict[str, Any] = {
    "template": "page.html",
    **dict.fromkeys(("facts", "sections", "notes", "pictures", "scripts"), ()),
    "advice": None,
}


def write_report(
    source: Result | Diff | Comparison | Sweep | Reproduction,
    path: PathLike,
    *,
    overwrite: bool = False,
    start: float | None = None,
    end: float | None = None,
) -> None:
    """Write a page that needs no network. `start` and `end` limit a run's charts to a window."""
    content_of: Callable[[Any], dict[str, Any]]
    if isinstance(source, Result):
        content_of = partial(run_page, start=start, end=end)
    else:
        content_of = _page_for(source)
        if start is not None or end is not None:
            raise CoflowlabError("a window (--start, --end) applies only to the report of a run")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.reports.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters.update(printable=printable, breakable=_breakable)
    with new_file(path, overwrite=overwrite) as draft:
        content = _BLANK | content_of(source)
        page = templates.get_template(content["template"])
        draft.write_text(page.render(version=product_version(), **content), encoding="utf-8")


def _breakable(text: str) -> Markup:
    """Escaped text that may wrap after the marks in a policy's name."""
    return Markup("<wbr>").join(re.split("(?<=[:,/+_@])", text))


def _page_for(source: object) -> Callable[[Any], dict[str, Any]]:
    """These kinds take long to import, and a run's page needs none of them."""
    from scenarios import Comparison, Diff, Sweep
    from scenarios.reports.pages import experiments
    from scenarios.reports.pages.runs.diff_page import diff_page
    from scenarios.reproduction import Reproduction

    match source:
        case Diff():
            return diff_page
        case Comparison():
            return experiments.comparison_page
        case Sweep():
            return experiments.sweep_page
        case Reproduction():
            return experiments.reproduction_page
    raise CoflowlabError(
        f"a report needs a result, a diff, a comparison or a sweep, not {quoted(source)}"
    )
