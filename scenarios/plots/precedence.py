"""The precedence graph."""

from __future__ import annotations

import itertools
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text

from scenarios.plots import style
from scenarios.plots.sources import needs
from simcore import Result
from simcore.printing.text import counted, figure
from simcore.results.critical_path import chain_end, critical_chain
from simcore.results.summary import time_unit

if TYPE_CHECKING:
    import networkx as nx

_MOST_NODES, _MOST_LAYERS, _MOST_PER_LAYER = 60, 12, 20
_LONGEST_ID = 40
_COLUMNS = 0.06, 0.34, 0.78  # of a chain's times, its steps, and their other predecessors
_CRITICAL = style.COLOURS[5]

Anchor = tuple[Text, tuple[float, float]]  # a box, and a point as parts of its size


@needs(Result)
def dag(result: Result, *, ax: Axes | None = None) -> Axes:
    """Precedence from left to right. The critical chain is what the last coflow waited for.

    Of a graph that is too large for that, the chain's end is drawn from top to bottom.
    """
    chain = critical_chain(result)
    if len(result.workload.coflows) <= _MOST_NODES and _is_legible(
        graph := result.workload.graph()
    ):
        ax, remark = _draw_graph(ax, graph, chain), ""
    else:
        ax, remark = _draw_chain(ax, result, chain)
    ax.set_axis_off()
    style.legend(ax, [(Line2D([], [], color=_CRITICAL, linewidth=2), "critical chain")])
    style.headline(ax, "Precedence", [remark])
    return ax


def _is_legible(graph: nx.DiGraph) -> bool:
    import networkx as nx

    layers = [len(layer) for layer in nx.topological_generations(graph)]
    return len(layers) <= _MOST_LAYERS and max(layers, default=0) <= _MOST_PER_LAYER


def _draw_graph(ax: Axes | None, graph: nx.DiGraph, chain: list[str]) -> Axes:
    places = _layout(graph)
    layers = Counter(x for x, _ in places.values())
    room = min(24, max(5, 70 // max(1, len(layers))))
    names = {id: style.wrapped(id, room, 5) for id in places}
    lines = max((name.count("\n") for name in names.values()), default=0)
    ax = style.axes(ax, max(2.8, 1.2 + (0.36 + 0.15 * lines) * max(layers.values(), default=0)))
    boxes = {id: _box(ax, place, names[id], id in chain) for id, place in places.items()}
    links = set(itertools.pairwise(chain))
    for first, then in sorted(graph.edges, key=links.__contains__):
        # The bend keeps a long edge from passing for one between the nodes on its way.
        bend = 0.08 if places[then][0] - places[first][0] > 1 else 0.0
        _arrow(ax, (boxes[first], (1, 0.5)), (boxes[then], (0, 0.5)), (first, then) in links, bend)
    ax.set(xlim=(-0.4, max(1, len(layers)) - 0.6), ylim=(1, 0))
    return ax


def _draw_chain(ax: Axes | None, result: Result, chain: list[str]) -> tuple[Axes, str]:
    """A row for each step, which has room for long ids. Returns a remark on what it shows."""
    workload, end = result.workload, chain_end(result, chain)
    ax, above = style.axes(ax, max(2.8, 1.2 + 0.45 * len(end))), None
    jobs = {workload[step.id].job for step in end}
    job = jobs.pop() if len(jobs) == 1 else None

    def name(id: str) -> str:
        return style.label(id.removeprefix(f"{job}/") if job else id, _LONGEST_ID)

    headings = style.in_unit("completed", time_unit(workload)), "step", "also waited for"
    for x, words in zip(_COLUMNS, headings, strict=True):
        ax.text(x, -0.8, words, size=8.5, weight="bold", ha="center", va="center")
    for row, step in enumerate(end):
        ax.text(_COLUMNS[0], row, figure(step.completion), size=8.5, ha="center", va="center")
        box = _box(ax, (_COLUMNS[1], row), name(step.id), is_critical=True)
        if above:
            _arrow(ax, (above, (0.5, 0)), (box, (0.5, 1)), is_critical=True)
        if others := step.others:
            more = f" and {len(others) - 1:,} more" if others[1:] else ""
            beside = _box(ax, (_COLUMNS[2], row), name(others[0]) + more, is_critical=False)
            _arrow(ax, (beside, (0, 0.5)), (box, (1, 0.5)), is_critical=False)
        above = box
    ax.set(xlim=(0, 1), ylim=(len(end) - 0.5, -1.2))
    of_job = f" They are of job {style.label(job)}." if job else ""
    return ax, (
        f"{len(end)} of {len(workload.coflows):,} coflows: the end of the critical chain, which "
        f"has {counted(len(chain), 'step')}.{of_job}"
    )


def _box(ax: Axes, place: tuple[float, float], name: str, is_critical: bool) -> Text:
    edge = {"ec": _CRITICAL, "lw": 2} if is_critical else {"ec": "#777777", "lw": 0.8}
    box = {"boxstyle": "round,pad=0.3", "fc": "white", **edge}
    return ax.text(*place, name, size=8.5, ha="center", va="center", bbox=box)


def _arrow(ax: Axes, tail: Anchor, head: Anchor, is_critical: bool, bend: float = 0.0) -> None:
    look = {"color": _CRITICAL, "lw": 2} if is_critical else {"color": "#AAAAAA", "lw": 0.7}
    shape = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "shrinkA": 4, "shrinkB": 4}
    ax.annotate("", head[1], tail[1], head[0], tail[0], arrowprops=look | shape, zorder=1)


def _layout(graph: nx.DiGraph) -> dict[str, tuple[int, float]]:
    """Layers by depth; in a layer, each node lies near its predecessors."""
    import networkx as nx

    places: dict[str, tuple[int, float]] = {}

    def pull(id: str) -> float:
        return float(
            np.mean([places[first][1] for first in graph.pred[id]] or [-graph.out_degree(id)])
        )

    for depth, layer in enumerate(nx.topological_generations(graph)):
        for rank, id in enumerate(sorted(layer, key=pull)):
            places[id] = depth, (rank + 0.5) / len(layer)
    return places
