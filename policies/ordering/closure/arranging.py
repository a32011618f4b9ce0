"""From work to an order: closed sets, windows where those are too many, and a second pass."""

import numpy as np

from policies.ordering.closure.closed_sets import Lists, closed_sets
from policies.ordering.closure.pricing import NODE, Pricing, priced_order
from policies.ordering.closure.work import Loads, Work
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import lean_kernel

_PASSES = 4


def arranged(work: Work, window: int) -> Ints:
    """The members, the most urgent first, and each behind its predecessors."""
    heads = work.heads()
    order = _by_sets(work, *heads, window)
    if order is None:
        order = _by_windows(work, *heads, window)
    # The estimates assume that links never wait for a release. With arrivals they do harm.
    if len(work.edges) and not np.ptp(work.release[work.members]):
        order = order[_estimated_ends(work, order)[order].argsort(kind="stable")]
    return order


def _by_sets(work: Work, head: Floats, cause: Ints, window: int) -> Ints | None:
    """None if there are more pairs of a coflow and a descendant than a window can have."""
    rows = work.members[head[work.members].argsort(kind="stable")]
    number = np.full(len(head) + 1, -1)  # the last is for a cause of -1
    number[rows] = np.arange(len(rows))
    sets = closed_sets(number[work.edges], len(rows), window * (window - 1) // 2)
    if sets is None:
        return None
    nodes = np.zeros(len(rows), NODE)
    nodes["weight"], nodes["head"] = work.weight[rows], head[rows]
    nodes["row"], nodes["cause"] = rows, number[cause[rows]]
    return rows[priced_order(Pricing(nodes, work.loads, *sets))]


def _by_windows(work: Work, head: Floats, cause: Ints, window: int) -> Ints:
    """Arrange the stretches of a rough order. Every other pass takes those across the cuts."""
    order = _rough_order(work, head)
    for count in range(_PASSES):
        for start in range(count % 2 * window // 2, len(order), window):
            is_inside = np.zeros(len(head), bool)
            is_inside[order[start : start + window]] = True
            stretch = _by_sets(work.only(is_inside), head, cause, window)
            assert stretch is not None  # a window has no more pairs than a window can have
            order[start : start + window] = stretch
    return order


def _rough_order(work: Work, head: Floats) -> Ints:
    """The order without precedence, with each coflow pulled ahead of its descendants."""
    turn = np.zeros(len(head), np.int64)
    free = work._replace(edges=work.edges[:0])
    turn[_by_sets(free, head, np.full(len(head), -1), window=1)] = np.arange(len(work.members))
    for first, then in work.edges[::-1].tolist():
        turn[first] = min(turn[first], turn[then])
    return work.members[turn[work.members].argsort(kind="stable")]


def _estimated_ends(work: Work, order: Ints) -> Floats:
    before = Lists.of(work.edges[:, 1], work.edges[:, 0], len(work.alone))
    end, sent = np.zeros(len(work.alone)), np.zeros(work.loads.side.max(initial=0) + 1)
    _find_ends(order, before, work.loads, work.delay + work.alone, sent, end)
    return end


@lean_kernel
def _find_ends(
    order: Ints, before: Lists, loads: Loads, length: Floats, sent: Floats, end: Floats
) -> None:
    """Each ends when its predecessors allow, and its links have sent it and all ahead of it."""
    for row in order:
        for first in before.items[before.offsets[row] : before.offsets[row + 1]]:
            end[row] = max(end[row], end[first])
        end[row] += length[row]
        for entry in range(loads.offsets[row], loads.offsets[row + 1]):
            if loads.time[entry] > 0:
                sent[loads.side[entry]] += loads.time[entry]
                end[row] = max(end[row], sent[loads.side[entry]])
