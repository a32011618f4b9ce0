"""The precedence graph."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scenarios.plots import style
from simcore import Result
from simcore.results.critical_path import waiting_chain

_MOST_NODES, _MOST_LAYERS, _MOST_PER_LAYER = 60, 12, 20
_CRITICAL = style.COLOURS[5]


def dag(result: Result, *, ax: Axes | None = None) -> Axes:
    """Precedence from left to right. The critical chain is what the last coflow waited for."""
    whole, completion = result.workload.graph(), result.from_origin.completion
    last = max(completion, key=completion.__getitem__, default=None)
    chain = [] if last is None else [*reversed(waiting_chain(result, last)), last]
    graph = _legible_part(whole, chain, completion)
    places = _layout(graph)
    layers = Counter(x for x, _ in places.values())
    ax = style.axes(ax, max(2.8, 1.2 + 0.36 * max(layers.values(), default=0)))
    room, boxes = max(5, 70 // max(1, len(layers))), {}
    for id, place in places.items():
        edge = {"ec": _CRITICAL, "lw": 2} if id in chain else {"ec": "#777777", "lw": 0.8}
        box = {"boxstyle": "round,pad=0.3", "fc": "white", **edge}
        text = ax.text(
            *place, style.label(id, min(room, 24)), size=8.5, ha="center", va="center", bbox=box
        )
        boxes[id] = text
    links = set(itertools.pairwise(chain))
    for first, then in sorted(graph.edges, key=links.__contains__):
        critical, skips = (first, then) in links, places[then][0] - places[first][0] > 1
        arrow = {
            "arrowstyle": "-|>",
            "color": _CRITICAL if critical else "#AAAAAA",
            "lw": 2 if critical else 0.7,
        }
        # The bend keeps a long edge from passing for one between the nodes on its way.
        arrow |= {
            "connectionstyle": f"arc3,rad={0.08 if skips else 0.0}",
            "shrinkA": 4,
            "shrinkB": 4,
        }
        ax.annotate(
            "",
            (0, 0.5),
            (1, 0.5),
            xycoords=boxes[then],
            textcoords=boxes[first],
            arrowprops=arrow,
            zorder=1,
        )
    ax.set(xlim=(-0.4, max(1, len(layers)) - 0.6), ylim=(1, 0))
    ax.set_axis_off()
    style.legend(ax, [(Line2D([], [], color=_CRITICAL, linewidth=2), "critical chain")])
    cut = ""
    if len(graph) < len(whole):
        cut = f"{len(graph)} of {len(whole):,} coflows: "
        cut += "the chain's end and what it waited for last."
    style.headline(ax, "Precedence", [cut])
    return ax


def _legible_part(graph: nx.DiGraph, chain: list[str], completion: dict[str, float]) -> nx.DiGraph:
    layers = [len(layer) for layer in nx.topological_generations(graph)]
    if (
        len(graph) <= _MOST_NODES
        and len(layers) <= _MOST_LAYERS
        and max(layers, default=0) <= _MOST_PER_LAYER
    ):
        return graph
    end = chain[-(_MOST_LAYERS - 2) :]
    part = nx.DiGraph()
    part.add_nodes_from(end)
    for id in end:
        latest = sorted(graph.pred[id], key=completion.__getitem__)[-3:]
        part.add_edges_from((first, id) for first in latest)
    return part


def _layout(graph: nx.DiGraph) -> dict[str, tuple[int, float]]:
    """Layers by depth; in a layer, each node lies near its predecessors."""
    places: dict[str, tuple[int, float]] = {}

    def pull(id: str) -> float:
        return float(
            np.mean([places[first][1] for first in graph.pred[id]] or [-graph.out_degree(id)])
        )

    for depth, layer in enumerate(nx.topological_generations(graph)):
        for rank, id in enumerate(sorted(layer, key=pull)):
            places[id] = depth, (rank + 0.5) / len(layer)
    return places
