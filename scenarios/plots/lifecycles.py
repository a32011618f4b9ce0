"""Each coflow's way from release to completion."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scenarios.plots import style
from scenarios.plots.links import bars
from simcore import Result
from simcore.results.summary import time_unit
from simcore.results.window import window_of

_MOST_ROWS = 40
_RESOLUTION = 2000
_STATES = {
    "waiting for predecessors": (style.GREY, 0.3),
    "ready, not sending": (style.COLOURS[1], 0.7),
    "transmitting": (style.COLOURS[0], 0.7),
}


def timeline(
    result: Result, *, start: float | None = None, end: float | None = None, ax: Axes | None = None
) -> Axes:
    """A row per coflow: waiting, ready and transmitting, with lines from its predecessors."""
    window = window_of(result, start, end, "a timeline")
    present = window.coflows.filter(
        pl.col("completion") >= window.start, pl.col("release") <= window.end
    )
    shown = present.sort("cct", descending=True, maintain_order=True).head(_MOST_ROWS)
    shown = shown.sort("ready", "position").with_row_index("row")
    ax = style.axes(ax, max(2.8, 1.6 + 0.19 * shown.height))
    sending = _merged(
        window.stretches.join(shown.select("row", coflow="id"), on="coflow"),
        window.end - window.start,
    )
    spans = (
        shown.select("release", "ready", "row"),
        shown.select("ready", "completion", "row"),
        sending,
    )
    for (colour, height), frame in zip(_STATES.values(), spans, strict=True):
        first, last, row = (column.cast(pl.Float64).to_numpy() for column in frame)
        corners = bars(first, last, row, height)
        ax.add_collection(PolyCollection(list(corners), facecolors=colour, linewidths=0))
    ends = ax.scatter(
        shown["completion"],
        shown["row"],
        30,
        style.INK,
        marker="|",
        linewidths=1,
        clip_on=not window.is_whole,
    )
    entries = [
        *((Patch(color=colour), state) for state, (colour, _) in _STATES.items()),
        (ends, "complete"),
    ]
    if lines := _precedence_lines(shown):
        ax.add_collection(LineCollection(lines, colors=style.INK, linewidths=0.5, alpha=0.45))
        entries.append((Line2D([], [], color=style.INK, linewidth=0.5), "precedence"))
    ax.set_yticks(np.arange(shown.height), map(style.label, shown["id"]), fontsize=8)
    ax.set_ylim(max(1, shown.height) - 0.4, -0.6)
    ax.set_ylabel("coflow")
    style.legend(ax, entries)
    style.time_axis(ax, window, time_unit(result.workload))
    cut = ""
    if present.height > shown.height:
        cut = f"The {shown.height} slowest of {present.height:,} coflows."
    style.headline(ax, "Coflows from release to completion", [style.window_remark(window), cut])
    return ax


def _merged(stretches: pl.DataFrame, span: float) -> pl.DataFrame:
    """The times in which any flow of a row's coflow runs, without the gaps too small to see."""
    reach = pl.col("end").cum_max().shift().over("row")
    opens = (pl.col("start") > reach + span / _RESOLUTION).fill_null(True)
    return (
        stretches.sort("row", "start")
        .with_columns(run=opens.cum_sum())
        .group_by("run")
        .agg(pl.col("start").min(), pl.col("end").max(), pl.col("row").first())
        .drop("run")
    )


def _precedence_lines(shown: pl.DataFrame) -> list[list[tuple[float, float]]]:
    """Straight down from each predecessor's end to its successor's row."""
    ends = {
        id: (time, row) for id, time, row in shown.select("id", "completion", "row").iter_rows()
    }
    return [
        [ends[first], (ends[first][0], row), (ready, row)]
        for after, ready, row in shown.select("after", "ready", "row").iter_rows()
        for first in after
        if first in ends
    ]
