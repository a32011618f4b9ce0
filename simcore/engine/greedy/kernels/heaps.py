"""The heaps of the greedy kernels, whose state is `m`.

`& NOBODY` on an index keeps its low 31 bits. That also shows the compiler that it is not negative,
which removes numba's wraparound from the hot loops.
"""

from typing import Any

import numpy as np

from simcore.numerics.arrays import Ints
from simcore.numerics.jit import step
from simcore.numerics.llvm_intrinsics import NOBODY, least_below

# By rank. Each pair's flows form a pairing heap through `child` and `sibling`.
RANKED = np.dtype(
    [(name, np.uint32) for name in ("flow", "source", "sink", "pair", "mirror", "child", "sibling")]
)


@step
def enqueue(m: Any, index: int, rank: int, source: int, sink: int, mirror: int) -> None:
    """Add a flow to its pair's heap. Worst first, each becomes the root, so removal is O(1)."""
    entry = m.ranked[rank]
    entry.source, entry.sink, entry.mirror = source, sink, mirror
    entry.flow, entry.pair = index, m.flows[index].pair
    entry.child = entry.sibling = NOBODY
    if rank < m.head[entry.pair]:
        entry.child = m.head[entry.pair]
        m.head[entry.pair] = m.head[entry.mirror] = rank
    else:
        meld(m, rank, m.head[entry.pair])


@step
def dequeue(m: Any, rank: int) -> None:
    """Remove any flow from its pair's heap. It is only marked, until it comes to the top."""
    entry = m.ranked[rank & NOBODY]
    entry.flow, head = NOBODY, m.head[entry.pair]
    while head != NOBODY and m.ranked[head].flow == NOBODY:
        head = meld_children(m, m.ranked[head].child) & NOBODY
    m.head[entry.pair] = m.head[entry.mirror] = head


@step
def best_head(m: Any, end: int, bars: Ints, across: int) -> int:
    """The best head in a row that outranks the bar at its other end. Those begin at `across`."""
    rows, best = m.rows, NOBODY
    if rows.dense:
        return least_below(m.head, end * rows.width, bars, across, rows.width)
    for entry in range(rows.start[end], rows.start[end] + rows.length[end]):
        rank = m.head[rows.pair[entry]]
        best = min(best, rank if rank < bars[rows.other[entry]] else NOBODY)
    return best


@step
def meld(m: Any, one: int, other: int) -> int:
    root, below = min(one, other), max(one, other)
    if below != NOBODY:
        m.ranked[below].sibling = m.ranked[root].child
        m.ranked[root].child = below
    return root


@step
def meld_children(m: Any, child: int) -> int:
    """The two passes of a pairing heap: meld neighbours, then fold the results together."""
    if child == NOBODY or m.ranked[child].sibling == NOBODY:
        return child
    stack = NOBODY
    while child != NOBODY:
        second = m.ranked[child].sibling
        rest = NOBODY if second == NOBODY else m.ranked[second].sibling
        root = meld(m, child, second)
        m.ranked[root].sibling, stack, child = stack, root, rest
    root = NOBODY
    while stack != NOBODY:
        rest = m.ranked[stack].sibling
        m.ranked[stack].sibling = NOBODY
        root, stack = meld(m, root, stack), rest
    return root


@step
def push_offer(m: Any, offer: int) -> None:
    tally = m.tally[0]
    tally.offers += 1
    sift_up(m, tally.offers & NOBODY, offer)


@step
def pop_offer(m: Any) -> int:
    """The heap starts at 1. The hole sinks to a leaf first, which needs no unpredictable branch."""
    tally = m.tally[0]
    best, last, hole = m.offers[1], m.offers[tally.offers], 1
    tally.offers -= 1
    while 2 * hole <= tally.offers:
        left = 2 * hole & NOBODY
        child = left + (m.offers[left + 1] < m.offers[left])
        m.offers[hole], hole = m.offers[child], child
    sift_up(m, hole, last)
    return best


@step
def sift_up(m: Any, hole: int, offer: int) -> None:
    while m.offers[hole >> 1] > offer:
        m.offers[hole], hole = m.offers[hole >> 1], hole >> 1
    m.offers[hole] = offer
