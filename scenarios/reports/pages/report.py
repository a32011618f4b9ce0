"""One self-contained HTML file about a run, a diff, a comparison, a sweep or a reproduction."""

import base64
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.axes import Axes

from scenarios import plots
from scenarios.diagnosis.diffs import diff_text
from scenarios.diagnosis.diffs.diff import Diff
from scenarios.experiments.analysis.statistics import (
    are_of_gpu_jobs,
    column_of,
    described,
    metrics_to_show,
)
from scenarios.experiments.compare import Comparison
from scenarios.experiments.short_verdict import tables_in_full
from scenarios.experiments.sweeps.grid import Sweep
from scenarios.reports.pages.comparison_data import comparison_data
from scenarios.reports.pages.diff_data import diff_data
from scenarios.reports.pages.embedding import Picture, bokeh_scripts, own_scripts, packed, picture
from scenarios.reports.pages.run_data import run_data
from scenarios.reproduction import Reproduction
from simcore import Result
from simcore.printing.text import printable
from simcore.results import summary
from simcore.results.job_figures import has_gpu_jobs
from simcore.results.log.window import window_of
from simcore.results.notes import notes_on
from simcore.storage.atomic_writes import PathLike, new_file
from simcore.storage.saved_folder import product_version
from topology.errors import CoflowlabError, quoted

_OF_TIMELINES = "common", "table", "charts", "run_model", "time_controls", "timeline"
_LONGEST_TITLE = 50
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
    if type(source) not in _CONTENTS:
        raise CoflowlabError(
            f"a report needs a result, a diff, a comparison or a sweep, not {quoted(source)}"
        )
    window = {} if start is None and end is None else {"start": start, "end": end}
    if window and not isinstance(source, Result):
        raise CoflowlabError("a window (--start, --end) applies only to the report of a run")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.reports.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters.update(printable=printable, breakable=_breakable)
    with new_file(path, overwrite=overwrite) as draft:
        content = _BLANK | _CONTENTS[type(source)](source, **window)
        page = templates.get_template(content["template"])
        draft.write_text(page.render(version=product_version(), **content), encoding="utf-8")


def _breakable(text: str) -> Markup:
    """Escaped text that may wrap after the marks in a policy's name."""
    return Markup("<wbr>").join(re.split("(?<=[:,/+_@])", text))


def _policies(names: Iterable[str]) -> str:
    """For a title: their names if those fit in a line."""
    listed = list(names)
    text = ", ".join(listed)
    return text if len(text) <= _LONGEST_TITLE or len(listed) < 2 else f"{len(listed)} policies"


def _of_run(result: Result, start: float | None = None, end: float | None = None) -> dict[str, Any]:
    data, notes = run_data(result, window_of(result, start, end))
    drawings: list[Callable[[Any], Axes]] = [plots.dag] if len(result.workload.edges) else []
    if not has_gpu_jobs(result.workload):
        drawings.append(plots.cct_distribution)
    charts = "link_view", "gantt", "utilisation"
    scripts = own_scripts(*_OF_TIMELINES, *charts, "details", "run")
    return {
        "template": "run.html",
        "title": f"Run of {result.policy.name}",
        "facts": [summary.setting_rows(result), summary.outcome_rows(result)],
        "notes": [*notes_on(result), *notes],
        "pictures": [picture(draw, result) for draw in drawings],
        "data": packed(data),
        "scripts": [*bokeh_scripts(), *scripts],
    }


def _of_diff(found: Diff) -> dict[str, Any]:
    (data, notes), names = diff_data(found), [run.policy.name for run in found.results]
    return {
        "template": "diff.html",
        "title": f"From {names[0]} to {names[1]}",
        "names": list(zip("AB", names, strict=True)),
        "facts": [diff_text.setting(found)],
        "verdict": diff_text.verdict(found),
        "sections": list(filter(None, [diff_text.by_part(found)])),
        "first": diff_text.first_decision(found),
        "notes": [*found.notes, *notes],
        "data": packed(data),
        "scripts": [*bokeh_scripts(), *own_scripts(*_OF_TIMELINES, "diff")],
    }


def _of_comparison(comparison: Comparison) -> dict[str, Any]:
    names, on_gpus = comparison.table["name"], are_of_gpu_jobs(comparison.runs)
    drawings: list[Callable[[Any], Axes]] = [plots.paired_differences] if len(names) > 1 else []
    if not on_gpus:
        drawings.append(plots.cct_distribution)
    pictures = [picture(draw, comparison) for draw in drawings]
    if len(names) > 1 and not on_gpus and not comparison.speedups.is_empty():
        figures: dict[str, Callable[[Any], Axes]] = {"Speed-ups": plots.speedup_cdf}
        if "slowdown" in comparison.coflows.columns:
            figures["Slowdowns"] = plots.slowdown_cdf
        if comparison.unit:
            figures["Mean CCT by bin"] = plots.cct_by_bin
        pictures += [picture(draw, comparison, title) for title, draw in figures.items()]
    return {
        "template": "comparison.html",
        "title": f"Comparison of {_policies(names)}",
        "facts": [comparison.setting],
        "sections": tables_in_full(comparison),
        "leading": 2 if on_gpus else 1,
        "notes": comparison.notes,
        "advice": comparison.advice,
        "pictures": pictures,
        "data": packed(comparison_data(comparison)),
        "scripts": own_scripts("common", "table", "comparison_jobs", "comparison"),
    }


def _of_sweep(sweep: Sweep) -> dict[str, Any]:
    return {
        "title": f"Sweep of {_policies(sweep.runs['policy'].unique(maintain_order=True))}",
        "facts": [sweep.setting],
        "sections": [sweep.verdict()],
        "notes": sweep.notes,
        "advice": sweep.advice,
        "pictures": [curve for axis in sweep.axes for curve in _curves(sweep, axis)],
    }


def _curves(sweep: Sweep, axis: str) -> Iterator[Picture]:
    """The sweep's own metric, its paired changes, and each other metric whose values differ."""
    runs, by = sweep.runs, f"by {axis.partition('.')[2].replace('_', ' ')}"
    alike: dict[tuple[float, ...], list[str]] = {}
    for metric in dict.fromkeys([sweep.metric, *metrics_to_show(runs, sweep.metric)]):
        alike.setdefault(tuple(runs[column_of(metric)]), []).append(metric)
    for metrics in alike.values():
        words, *same = (described(runs, metric).words for metric in metrics)
        draw = partial(plots.curve, metric=metrics[0], x=axis)
        also = f" (the same as {' and '.join(same)})" if same else ""
        yield picture(draw, sweep, f"{words[0].upper()}{words[1:]} {by}{also}")
        if metrics[0] == sweep.metric and runs["policy"].n_unique() > 1:
            yield picture(partial(draw, relative=True), sweep, f"Paired change in {words} {by}")


def _of_reproduction(reproduction: Reproduction) -> dict[str, Any]:
    return {
        "title": "The paper's experiments",
        "sections": [reproduction.table],
        "pictures": [
            Picture(name, f"data:image/png;base64,{base64.b64encode(data).decode()}")
            for name, data in reproduction.figures.items()
        ],
    }


_CONTENTS: dict[type, Callable[..., dict[str, Any]]] = {
    Result: _of_run,
    Diff: _of_diff,
    Comparison: _of_comparison,
    Sweep: _of_sweep,
    Reproduction: _of_reproduction,
}
