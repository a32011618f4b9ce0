"""Each coflow's way from release to completion."""

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scenarios.plots import style
from scenarios.plots.over_time import fault_marks
from scenarios.plots.over_time.links import bars
from scenarios.plots.sources import needs
from simcore import Result
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.narrowing import Ids, Narrowing, Numbers
from simcore.results.log.window import joined_spans, stretches_in, window_of
from simcore.results.summary import time_unit
from topology.links import KINDS

_MOST_ROWS = 40
_RESOLUTION = 2000
_LATENCY = style.COLOURS[3]
_STATES = {
    "waiting for predecessors": (style.GREY, 0.3),
    "computing": (style.COLOURS[2], 0.85),
    "ready, not sending": (style.COLOURS[1], 0.7),
    "transmitting": (style.COLOURS[0], 0.7),
}


@needs(Result)
def timeline(
    result: Result,
    *,
    start: float | None = None,
    end: float | None = None,
    ax: Axes | None = None,
    core: Numbers = None,
    port: Numbers = None,
    coflow: Ids = None,
    job: Ids = None,
) -> Axes:
    """A row per coflow: waiting, computing, ready and transmitting, with its predecessors.

    If jobs compute and have too many coflows for that, there is a row per job, unless `job`
    names just one.
    """
    result.tables.require_full_log("a timeline")
    window, workload, flows = (
        window_of(result, start, end),
        result.workload,
        LoggedFlows(result.from_origin),
    )
    narrowing = Narrowing.of(result, core, port, coflow, job)
    of_ports = stretches_in(result, window, flows).filter(pl.col("side") <= KINDS.index("output"))
    stretches = narrowing.stretches(of_ports, window.coflows, result.fabric)
    present = window.coflows.with_row_index("coflow").filter(
        pl.Series(narrowing.owners(window.coflows) & narrowing.users(flows)),
        pl.col("completion") >= window.start,
        pl.col("release") <= window.end,
    )
    computes = bool(workload.computes.any())
    by_job = computes and bool(workload.jobs) and present.height > _MOST_ROWS
    if by_job and len(narrowing.jobs) == 1:
        by_job = False
        begins = pl.col("begins")
        present = present.filter(begins <= window.end).with_columns(
            cct=pl.col("completion") - begins
        )
    candidates, noun = (_as_jobs(present), "job") if by_job else (present, "coflow")
    shown = candidates.sort("cct", descending=True, maintain_order=True).head(_MOST_ROWS)
    shown = shown.sort("ready", "position").with_row_index("row")
    ax = style.axes(ax, max(2.8, 1.6 + 0.19 * shown.height))
    rows = shown.select("row", owner="id")
    coflows = present.join(rows, left_on="job" if by_job else "id", right_on="owner")
    gap = (window.end - window.start) / _RESOLUTION
    spans = (
        shown.select("release", "ready", "row"),
        joined_spans(window.computing.join(coflows.select("id", "row"), on="id"), "row", gap),
        joined_spans(coflows.select("row", start="ready", end="completion"), "row", gap),
        joined_spans(stretches.join(coflows.select("row", "coflow"), on="coflow"), "row", gap),
    )
    for (colour, height), frame in zip(_STATES.values(), spans, strict=True):
        first, last, row = (column.cast(pl.Float64).to_numpy() for column in frame)
        corners = bars(first, last, row, height)
        # The edge keeps a short transmission in sight beside hours of compute.
        edge = 0.3 if computes and frame is spans[-1] else 0
        ax.add_collection(PolyCollection(list(corners), color=colour, linewidths=edge))
    ends = ax.scatter(
        shown["completion"],
        shown["row"],
        30,
        style.INK,
        marker="|",
        linewidths=1,
        clip_on=not window.is_whole,
    )
    absent = ["waiting for predecessors"] if by_job else [] if computes else ["computing"]
    here = " on these links" if narrowing.cores or narrowing.ports else ""
    entries: list[tuple[Artist, str]] = [
        (Patch(color=colour), state.replace("not sending", f"not sending{here}"))
        for state, (colour, _) in _STATES.items()
        if state not in absent
    ]
    latencies = joined_spans(window.latencies.join(coflows.select("id", "row"), on="id"), "row", 0)
    entries += _mark_latencies(ax, latencies)
    entries.append((ends, "complete"))
    moves = window.moves(flows).join(coflows.select("row", coflow="id"), on="coflow")
    entries += fault_marks.mark_moves(
        ax, moves["time"].to_numpy(), moves["row"].to_numpy(), "a flow moved"
    )
    faults = narrowing.faults(window.faults(result))
    entries += fault_marks.mark_faults(ax, faults)
    entries += _mark_deadlines(
        ax, coflows.filter(pl.col("deadline").is_between(window.start, window.end))
    )
    if lines := _precedence_lines(shown):
        ax.add_collection(LineCollection(lines, colors=style.INK, linewidths=0.5, alpha=0.45))
        entries.append((Line2D([], [], color=style.INK, linewidth=0.5), "precedence"))
    ax.set_yticks(np.arange(shown.height), map(style.label, shown["id"]), fontsize=8)
    ax.set_ylim(max(1, shown.height) - 0.4, -0.6)
    ax.set_ylabel(noun)
    style.legend(ax, entries)
    style.time_axis(ax, window, time_unit(result.workload))
    cut = ""
    if candidates.height > shown.height:
        cut = f"The {shown.height} slowest of {candidates.height:,} {noun}s."
    elif shown.is_empty():
        cut = "No coflow matches."
    overlap = "Transmission covers the compute that goes on beside it." if by_job else ""
    title = f"{noun.title()}s from release to completion"
    remarks = [style.window_remark(window), style.narrowing_remark(narrowing), cut, overlap]
    style.headline(ax, title, [*remarks, fault_marks.fault_remark(faults)])
    return ax


def _mark_latencies(ax: Axes, spans: pl.DataFrame) -> list[tuple[Artist, str]]:
    if spans.is_empty():
        return []
    start, end, row = (column.cast(pl.Float64).to_numpy() for column in spans)
    ax.add_collection(
        PolyCollection(list(bars(start, end, row, 0.5)), color=_LATENCY, linewidths=0)
    )
    return [(Patch(color=_LATENCY), "latency")]


def _mark_deadlines(ax: Axes, coflows: pl.DataFrame) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for met, marker, colour in ((True, "D", style.COLOURS[2]), (False, "X", style.COLOURS[5])):
        if (own := coflows.filter(met=met)).height:
            marks = ax.scatter(
                own["deadline"],
                own["row"],
                28,
                colour,
                marker=marker,
                edgecolors="white",
                linewidths=0.4,
                zorder=3,
            )
            entries.append((marks, f"deadline, {'met' if met else 'missed'}"))
    return entries


def _as_jobs(coflows: pl.DataFrame) -> pl.DataFrame:
    """A row per job, with the columns that a coflow's row is drawn from."""
    return (
        coflows.group_by("job", maintain_order=True)
        .agg(pl.col("release", "position").min(), pl.col("completion").max())
        .with_columns(
            id="job",
            ready="release",
            cct=pl.col("completion") - pl.col("release"),
            after=[],
            begins="release",
        )
    )


def _precedence_lines(shown: pl.DataFrame) -> list[list[tuple[float, float]]]:
    """Straight down from each predecessor's end to its successor's row."""
    ends = {
        id: (time, row) for id, time, row in shown.select("id", "completion", "row").iter_rows()
    }
    return [
        [ends[first], (ends[first][0], row), (ready, row)]
        for after, ready, row in shown.select("after", "begins", "row").iter_rows()
        for first in after
        if first in ends
    ]
