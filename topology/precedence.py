"""Precedence graphs, given as a mapping from each node to the nodes that come before it.

networkx takes a third as long to import as a small run takes, so only the functions that hand
out or search a graph load it.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from topology.checks import count, number
from topology.errors import CoflowlabError, quoted

if TYPE_CHECKING:
    import networkx as nx

Node = TypeVar("Node", bound=Hashable)

_REDRAWS = 10_000


def precedence_graph(after: Mapping[Node, Collection[Node]]) -> nx.DiGraph:
    """The graph with an edge from each predecessor to its successor."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(after)
    graph.add_edges_from((first, then) for then, firsts in after.items() for first in firsts)
    return graph


def topological_order(after: Mapping[Node, Collection[Node]]) -> list[Node]:
    """Take, again and again, the first listed node whose predecessors are all taken."""
    nodes = list(after)
    waiting = [len(after[node]) for node in nodes]
    successors: dict[Node, list[int]] = {}
    for index, node in enumerate(nodes):
        for first in after[node]:
            successors.setdefault(first, []).append(index)
    free = [index for index, left in enumerate(waiting) if not left]
    order = []
    while free:
        order.append(nodes[heapq.heappop(free)])
        for index in successors.get(order[-1], ()):
            waiting[index] -= 1
            if not waiting[index]:
                heapq.heappush(free, index)
    if len(order) < len(nodes):
        raise CoflowlabError(f"precedence has a cycle: {_name_cycle(after)}")
    return order


def _name_cycle(after: Mapping[Node, Collection[Node]]) -> str:
    import networkx as nx

    names = [quoted(first) for first, _ in nx.find_cycle(precedence_graph(after))]
    if len(names) > 20:
        names[10:-5] = [f"({len(names) - 15:,} more)"]
    return " -> ".join([*names, names[0]])


def depths(after: Mapping[Node, Collection[Node]]) -> dict[Node, int]:
    """For each node, the number of nodes on the longest chain that ends with it."""
    depth: dict[Node, int] = {}
    for node in topological_order(after):
        depth[node] = 1 + max((depth[first] for first in after[node]), default=0)
    return depth


def longest_chain(graph: nx.DiGraph) -> int:
    """The number of nodes on the longest chain (χ)."""
    return max(depths(graph.pred).values(), default=0)


def random_dag(
    nodes: int, rng: np.random.Generator, *, degree: float = 3, parallelism: float = 1
) -> nx.DiGraph:
    """The paper's layered DAG on the nodes 0 to `nodes` - 1. Edges point to higher numbers."""
    return precedence_graph(random_predecessors(nodes, rng, degree, parallelism))


def random_predecessors(
    nodes: int, rng: np.random.Generator, degree: float, parallelism: float
) -> dict[int, list[int]]:
    """`random_dag` as a mapping. It redraws until there is an edge, if there can be one."""
    count(nodes, "the number of coflows", least=0)
    number(degree, "degree")
    number(parallelism, "parallelism", positive=True)
    after: dict[int, list[int]] = {node: [] for node in range(nodes)}
    if nodes < 2 or degree == 0:
        return after
    if 2 * math.sqrt(nodes) / parallelism > 1:
        for _ in range(_REDRAWS):
            _draw_edges(after, _draw_level_ends(nodes, rng, parallelism), rng, degree)
            if any(after.values()):
                return after
    raise CoflowlabError(
        f"degree {degree:g} and parallelism {parallelism:g} give no precedence among {nodes} "
        "coflows; lower the parallelism, raise the degree, or set the degree to 0"
    )


def _draw_level_ends(nodes: int, rng: np.random.Generator, parallelism: float) -> list[int]:
    root = math.sqrt(nodes)
    levels = min(nodes, max(1, math.ceil(rng.uniform(0, 2 * root / parallelism))))
    widths = np.ceil(rng.uniform(0, 2 * parallelism * root, levels)).clip(min=1)
    return sorted(set(np.rint(widths.cumsum() * nodes / widths.sum()).astype(int).tolist()))


def _draw_edges(
    after: dict[int, list[int]], level_ends: list[int], rng: np.random.Generator, degree: float
) -> None:
    start = 0
    for end in level_ends[:-1]:
        later = len(after) - end
        for node in range(start, end):
            successors = rng.binomial(later, min(1, degree / later))
            for offset in rng.choice(later, successors, replace=False).tolist():
                after[end + offset].append(node)
        start = end
