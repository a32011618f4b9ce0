"""The primal-dual kernel: it fills the order from the back, one coflow at a time.

A side is a port's output or input, numbered as in `PortLoads`: outputs first, since they win ties.
"""

from typing import NamedTuple

import numpy as np

from simcore.model.port_loads import PortLoads
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.rounding import GRAIN, TIE

# By side, the coflows that load it, in listing order.
USER = np.dtype([("load", np.float64), ("squares", np.float64), ("coflow", np.int64)])
# `load` is on the side at hand, and `successors` counts the unplaced ones.
COFLOW = np.dtype(
    [(name, np.float64) for name in ("weight", "slack", "release", "since_origin", "alone", "load")]
    + [(name, np.int64) for name in ("successors", "placed")]
)
# The unplaced load is kept in two floats, so that what a huge coflow leaves behind is exact.
SIDE = np.dtype(
    [(name, np.float64) for name in ("load", "residue")]
    + [(name, np.int64) for name in ("first", "stop", "unplaced")]
)
TALLY = np.dtype([("unplaced", np.int64), ("bound", np.float64), ("precedence_term", np.float64)])


class DualState(NamedTuple):
    """All the state. The trees hold maxima, with a leaf per side or coflow."""

    tally: Array
    kappa: float
    total_speed: float
    coflows: Array
    loads: PortLoads
    sides: Array
    users: Array
    before_offsets: Ints
    before: Ints
    after_offsets: Ints
    after: Ints
    load_tree: Floats
    release_tree: Floats  # -1 for a coflow that is placed or has an unplaced successor
    order: Ints


@lean_kernel
def place_coflows(p: DualState, work: int) -> None:
    """Place coflows until none is left, or about `work` table entries have been read."""
    tally = p.tally[0]
    if tally.unplaced == len(p.coflows):
        _set_up(p)
    while tally.unplaced and work > 0:
        side = _first_near_top(p.load_tree, from_right=False)
        chosen = _first_near_top(p.release_tree, from_right=True)
        latest, load = p.coflows[chosen], p.load_tree[1]
        if load <= 0 or latest.release > p.kappa * load / p.total_speed * (1 + TIE):
            tally.bound += latest.slack * (latest.release + latest.alone)
        else:
            chosen = _last_of_chain(p, _charge_side(p, side))
            for entry in range(p.sides[side].first, p.sides[side].stop):
                p.coflows[p.users[entry].coflow].load = 0
            work -= p.sides[side].stop - p.sides[side].first
        _place(p, chosen)
        work -= 100


@step
def _set_up(p: DualState) -> None:
    for entry in range(len(p.loads.side)):
        p.sides[p.loads.side[entry]].unplaced += 1
    first = 0
    for index in range(len(p.sides)):
        p.sides[index].first = p.sides[index].stop = first
        first += p.sides[index].unplaced
    for coflow in range(len(p.coflows)):
        for entry in range(p.loads.offsets[coflow], p.loads.offsets[coflow + 1]):
            side = p.sides[p.loads.side[entry]]
            user = p.users[side.stop]
            user.coflow, user.load, user.squares = (
                coflow,
                p.loads.load[entry],
                p.loads.squares[entry],
            )
            side.stop += 1
            _add_load(p, p.loads.side[entry], user.load)
        if p.coflows[coflow].successors == 0:
            _set_leaf(p.release_tree, coflow, p.coflows[coflow].since_origin)


@step
def _charge_side(p: DualState, index: int) -> int:
    """Raise the side's dual variable (β) until a coflow has no slack. Returns that coflow."""
    side, beta, total, squares = p.sides[index], 1e300, 0.0, 0.0
    kept = side.first
    for entry in range(side.first, side.stop):
        user = p.users[entry]
        if not p.coflows[user.coflow].placed:
            beta = min(beta, p.coflows[user.coflow].slack / user.load)
            total, squares = total + user.load, squares + user.squares
            p.users[kept] = user
            kept += 1
    side.stop, cheapest = kept, p.users[side.first].coflow
    for entry in range(side.first, side.stop):
        user = p.users[entry]
        coflow = p.coflows[user.coflow]
        left = coflow.slack - beta * user.load
        if left <= TIE * coflow.slack + GRAIN * coflow.weight:
            left, cheapest = 0.0, user.coflow
        coflow.slack, coflow.load = left, user.load
    p.tally[0].bound += (beta * total * total + beta * squares) / (2 * p.total_speed)
    return cheapest


@step
def _last_of_chain(p: DualState, chosen: int) -> int:
    """Step to cheapest successors. The last gives its slack (γ) to the one before it."""
    previous = -1
    while p.coflows[chosen].successors:
        previous, chosen = chosen, _cheapest_successor(p, chosen)
    if previous >= 0:
        last, tally = p.coflows[chosen], p.tally[0]
        p.coflows[previous].slack += last.slack
        tally.bound += last.slack * last.alone
        tally.precedence_term += last.slack * last.alone
    return chosen


@step
def _cheapest_successor(p: DualState, index: int) -> int:
    cheapest, least = -1, np.inf
    for edge in range(p.after_offsets[index], p.after_offsets[index + 1]):
        coflow = p.coflows[p.after[edge]]
        if coflow.placed:
            continue
        if coflow.load > 0:
            if (coflow.slack - GRAIN * coflow.weight) / coflow.load <= least * (1 + TIE):
                cheapest, least = p.after[edge], min(least, coflow.slack / coflow.load)
        elif least == np.inf:
            cheapest = p.after[edge]
    return cheapest


@step
def _place(p: DualState, index: int) -> None:
    p.tally[0].unplaced -= 1
    p.order[p.tally[0].unplaced] = index
    p.coflows[index].placed = 1
    _set_leaf(p.release_tree, index, -1.0)
    for entry in range(p.loads.offsets[index], p.loads.offsets[index + 1]):
        p.sides[p.loads.side[entry]].unplaced -= 1
        _add_load(p, p.loads.side[entry], -p.loads.load[entry])
    for edge in range(p.before_offsets[index], p.before_offsets[index + 1]):
        coflow = p.coflows[p.before[edge]]
        coflow.successors -= 1
        if coflow.successors == 0:
            _set_leaf(p.release_tree, p.before[edge], coflow.since_origin)


@step
def _add_load(p: DualState, index: int, change: float) -> None:
    side = p.sides[index]
    total = side.load + change
    taken = total - side.load
    side.residue += (side.load - (total - taken)) + (change - taken)
    side.load = total
    _set_leaf(p.load_tree, index, max(total + side.residue, 5e-324) if side.unplaced else 0.0)


@step
def _set_leaf(tree: Floats, leaf: int, value: float) -> None:
    node = len(tree) // 2 + leaf
    while node and tree[node] != value:
        tree[node] = value
        value = max(value, tree[node ^ 1])
        node >>= 1


@step
def _first_near_top(tree: Floats, from_right: bool) -> int:
    """The first leaf, from either end, that ties with the largest."""
    node, bar = 1, tree[1] * (1 - TIE)
    while node < len(tree) // 2:
        node = 2 * node + from_right
        node ^= tree[node] < bar
    return node - len(tree) // 2
