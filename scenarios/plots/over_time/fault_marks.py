"""Marks for faults and moves, on the plots over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from scenarios.plots import style
from simcore.numerics.arrays import Array
from simcore.results.log.window import FaultSpan

Entries = list[tuple[Artist, str]]

_RED = "#B2182B"
_MOST_NAMED = 3


def mark_moves(ax: Axes, times: Array, rows: Array, name: str) -> Entries:
    """A mark for each time and row, and their entry in the legend."""
    if not len(times):
        return []
    times, rows = np.unique(np.column_stack([times, rows]), axis=0).T
    marks = ax.scatter(times, rows, 12, "none", marker=">", edgecolors=style.INK, lw=0.5, zorder=4)
    return [(marks, name)]


def mark_faults(ax: Axes, faults: Sequence[FaultSpan]) -> Entries:
    """A strip along the time axis."""
    if not faults:
        return []
    starts, ends, _ = zip(*faults, strict=True)
    place = {"transform": ax.get_xaxis_transform(), "clip_on": False, "zorder": 5}
    ax.hlines([0] * len(faults), starts, ends, colors=_RED, linewidth=5, **place)  # type: ignore[arg-type]
    return [(Patch(color=_RED), "fault")]


def hatch_faults(ax: Axes, faults: Sequence[FaultSpan], hits: Sequence[Array]) -> Entries:
    """Hatching over the rows that each fault hits."""
    boxes = [
        [(start, top), (end, top), (end, foot), (start, foot)]
        for (start, end, _), hit in zip(faults, hits, strict=True)
        for top, foot in np.flatnonzero(np.diff(hit, prepend=False, append=False)).reshape(-1, 2)
        - 0.5
    ]
    if not boxes:
        return []
    ax.add_collection(
        PolyCollection(boxes, facecolors="none", edgecolors=_RED, hatch="//", linewidths=0.6)
    )
    return [(Patch(facecolor="none", edgecolor=_RED, hatch="////"), "fault")]


def fault_remark(faults: Sequence[FaultSpan]) -> str:
    """Names the first few."""
    names = [str(span.fault) for span in faults[:_MOST_NAMED]]
    names += [f"{len(rest):,} more"] if (rest := faults[_MOST_NAMED:]) else []
    return f"Fault{'s' * (len(faults) > 1)}: {'; '.join(names)}." if faults else ""
