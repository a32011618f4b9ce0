"""What the pages of a comparison, a sweep and a reproduction show."""

import base64
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from scenarios import plots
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
from scenarios.reports.pages.embedding import Picture, own_scripts, picture
from scenarios.reports.pages.packing import packed
from scenarios.reproduction import Reproduction

_LONGEST_TITLE = 50


def comparison_page(comparison: Comparison) -> dict[str, Any]:
    """The values of its template."""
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
        "data": [packed(comparison_data(comparison))],
        "scripts": own_scripts("common", "table", "comparison_jobs", "comparison"),
    }


def sweep_page(sweep: Sweep) -> dict[str, Any]:
    """The values of its template."""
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


def reproduction_page(reproduction: Reproduction) -> dict[str, Any]:
    """The values of its template."""
    return {
        "title": "The paper's experiments",
        "sections": [reproduction.table],
        "pictures": [
            Picture(name, f"data:image/png;base64,{base64.b64encode(data).decode()}")
            for name, data in reproduction.figures.items()
        ],
    }


def _policies(names: Iterable[str]) -> str:
    """For a title: their names if those fit in a line."""
    listed = list(names)
    text = ", ".join(listed)
    return text if len(text) <= _LONGEST_TITLE or len(listed) < 2 else f"{len(listed)} policies"
