"""The primal-dual kernel: it fills the order from the back, one coflow at a time.

A side is a link, numbered as in `PortLoads`: outputs first, since they win ties. No link sends
before `latency` has passed, so that is where its time starts.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.model.port_loads import PortLoads
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, lean_kernel, step
from simcore.numerics.rounding import GRAIN, TIE

# `successors` counts the unplaced ones.
COFLOW = np.dtype(
    [(name, np.float64) for name in ("release", "since_origin", "alone")]
    + [("successors", np.int64)]
)
# Slack that is no more than `dust` is left over by rounding. A placed coflow's slack is infinite.
BUDGET = np.dtype([("slack", np.float64), ("dust", np.float64)])
# The unplaced load is kept in two floats, so that what a huge coflow leaves behind is exact.
# No user that is listed after the coflow `tight` has run out of slack.
SIDE = np.dtype(
    [(name, np.float64) for name in ("load", "residue")]
    + [(name, np.uint32) for name in ("first", "stop")]
    + [(name, np.int64) for name in ("unplaced", "tight")]
)
TALLY = np.dtype([("unplaced", np.int64), ("bound", np.float64), ("precedence_term", np.float64)])


class DualState(NamedTuple):
    """All the state. The trees hold maxima, with a leaf per side or coflow."""

    tally: Array
    kappa: float
    total_speed: float
    latency: float
    coflows: Array
    budgets: Array
    loads: PortLoads
    sides: Array
    users: Ints  # side by side, the coflows that load each, in listing order
    user_loads: Floats
    user_squares: Floats
    before_offsets: Ints
    before: Ints
    after_offsets: Ints
    after: Ints
    load_tree: Floats
    release_tree: Floats  # -1 for a coflow that is placed or has an unplaced successor
    order: Ints


@kernel
def initial_state(
    loads: PortLoads,
    weight: Floats,
    release: Floats,
    origin: float,
    edges: Ints,
    rates: Floats,
    latency: float,
    kappa: float,
) -> DualState:
    """With no coflow placed. `edges` are sorted by successor."""
    size, total_speed, fastest = len(weight), 0.0, 0.0
    for rate in rates:
        total_speed, fastest = total_speed + rate, max(fastest, rate)
    p = DualState(
        np.zeros(1, TALLY),
        kappa,
        total_speed,
        latency,
        np.zeros(size, COFLOW),
        np.zeros(size, BUDGET),
        loads,
        np.zeros(loads.sides, SIDE),
        np.empty(len(loads.side), np.uint32),
        np.empty(len(loads.side)),
        np.empty(len(loads.side)),
        np.zeros(size + 1, np.int64),
        np.empty(len(edges), np.int64),
        np.zeros(size + 1, np.int64),
        np.empty(len(edges), np.int64),
        np.zeros(_tree_size(loads.sides)),
        np.empty(_tree_size(size)),
        np.empty(size, np.int64),
    )
    p.tally[0].unplaced = size
    for index in range(size):
        coflow = p.coflows[index]
        p.budgets[index].slack, p.budgets[index].dust = weight[index], GRAIN * weight[index]
        coflow.release, coflow.since_origin = release[index], max(0.0, release[index] - origin)
        coflow.alone = loads.largest_flow[index] / fastest
    _enter_edges(p, edges)
    _enter_loads(p)
    return p


@lean_kernel
def place_coflows(p: DualState, work: int) -> int:
    """Place coflows until about `work` table entries have been read. Returns how many are left."""
    tally = p.tally[0]
    while tally.unplaced and work > 0:
        side = _first_near_top(p.load_tree, from_right=False)
        chosen = _first_near_top(p.release_tree, from_right=True)
        latest, load = p.coflows[chosen], p.load_tree[1]
        if load <= 0 or latest.release - p.latency > p.kappa * load / p.total_speed * (1 + TIE):
            tally.bound += p.budgets[chosen].slack * (latest.release + latest.alone)
        else:
            cheapest = _last_tight(p, side)
            if cheapest < 0:  # while a user has no slack, a charge would change nothing
                cheapest = _charge_side(p, side)
                work -= p.sides[side].stop - p.sides[side].first
            chosen = _last_of_chain(p, cheapest, side)
        _place(p, chosen)
        work -= 100
    return tally.unplaced


@step
def _tree_size(leaves: int) -> int:
    size = 4
    while size < 2 * leaves:
        size *= 2
    return size


@step
def _enter_edges(p: DualState, edges: Ints) -> None:
    for edge in range(len(edges)):
        p.before[edge] = edges[edge, 0]
        p.after_offsets[edges[edge, 0] + 1] += 1
        p.before_offsets[edges[edge, 1] + 1] += 1
    for index in range(len(p.coflows)):
        p.after_offsets[index + 1] += p.after_offsets[index]
        p.before_offsets[index + 1] += p.before_offsets[index]
    for edge in range(len(edges)):
        coflow = p.coflows[p.before[edge]]
        p.after[p.after_offsets[p.before[edge]] + coflow.successors] = edges[edge, 1]
        coflow.successors += 1
    for node in range(len(p.release_tree)):
        p.release_tree[node] = -1.0
    for index in range(len(p.coflows)):
        if p.coflows[index].successors == 0:
            _set_leaf(p.release_tree, index, p.coflows[index].since_origin)


@step
def _enter_loads(p: DualState) -> None:
    for entry in range(len(p.loads.side)):
        p.sides[p.loads.side[entry]].unplaced += 1
    first = 0
    for index in range(len(p.sides)):
        p.sides[index].first = p.sides[index].stop = first
        p.sides[index].tight = -1
        first += p.sides[index].unplaced
    for coflow in range(len(p.coflows)):
        for entry in range(p.loads.offsets[coflow], p.loads.offsets[coflow + 1]):
            side = p.sides[p.loads.side[entry]]
            p.users[side.stop], p.user_loads[side.stop] = coflow, p.loads.load[entry]
            p.user_squares[side.stop] = p.loads.squares[entry]
            side.stop += 1
            _add_load(side, p.loads.load[entry])
    _show_all_loads(p)


@step
def _last_tight(p: DualState, index: int) -> int:
    """The side's last listed user with no slack, or -1."""
    side = p.sides[index]
    if side.tight < 0 or p.budgets[side.tight].slack == 0:
        return side.tight
    for entry in range(_find_user(p, index, side.tight), int(side.first) - 1, -1):
        if p.budgets[p.users[entry]].slack == 0:
            side.tight = p.users[entry]
            return side.tight
    side.tight = -1
    return side.tight


@step
def _charge_side(p: DualState, index: int) -> int:
    """Raise the side's dual variable (β) until a coflow has no slack. Returns that coflow."""
    side, beta, total, squares = p.sides[index], 1e300, 0.0, 0.0
    if 4 * (side.stop - side.first) > 5 * side.unplaced:
        _drop_placed(p, side)
    for entry in range(side.first, side.stop):
        slack, load = p.budgets[p.users[entry]].slack, p.user_loads[entry]
        counts = slack < np.inf
        beta = slack / load if slack / load < beta else beta
        total, squares = total + load * counts, squares + p.user_squares[entry] * counts
    cheapest = -1
    for entry in range(side.first, side.stop):
        budget = p.budgets[p.users[entry]]
        left = budget.slack - beta * p.user_loads[entry]
        if (left <= TIE * budget.slack + budget.dust) & (left < np.inf):
            if cheapest >= 0:
                _note_tight(p, cheapest)
            left, cheapest = 0.0, int(p.users[entry])
        budget.slack = left
    if cheapest < 0:  # the loads are so small that every ratio overflows
        _drop_placed(p, side)
        cheapest = int(p.users[side.first])
    elif p.coflows[cheapest].successors:  # or else it is placed at once
        _note_tight(p, cheapest)
    p.tally[0].bound += (beta * total * total + beta * squares) / (2 * p.total_speed)
    if p.latency:
        p.tally[0].bound += beta * total * p.latency
    return cheapest


@step
def _drop_placed(p: DualState, side: Any) -> None:
    kept = side.first
    for entry in range(side.first, side.stop):
        if p.budgets[p.users[entry]].slack < np.inf:
            p.users[kept], p.user_loads[kept] = p.users[entry], p.user_loads[entry]
            p.user_squares[kept] = p.user_squares[entry]
            kept += np.uint32(1)
    side.stop = kept


@step
def _note_tight(p: DualState, index: int) -> None:
    for entry in range(p.loads.offsets[index], p.loads.offsets[index + 1]):
        side = p.sides[p.loads.side[entry]]
        side.tight = max(side.tight, index)


@step
def _last_of_chain(p: DualState, chosen: int, side: int) -> int:
    """Step to cheapest successors. The last gives its slack (γ) to the one before it."""
    previous = -1
    while p.coflows[chosen].successors:
        previous, chosen = chosen, _cheapest_successor(p, chosen, side)
    if previous >= 0:
        tally, slack = p.tally[0], p.budgets[chosen].slack
        p.budgets[previous].slack += slack
        tally.bound += slack * p.coflows[chosen].alone
        tally.precedence_term += slack * p.coflows[chosen].alone
    return chosen


@step
def _cheapest_successor(p: DualState, index: int, side: int) -> int:
    cheapest, least = -1, np.inf
    for edge in range(p.after_offsets[index], p.after_offsets[index + 1]):
        budget = p.budgets[p.after[edge]]
        if budget.slack == np.inf:
            continue
        if p.coflows[index].successors == 1:
            return p.after[edge]
        entry = _find_user(p, side, p.after[edge])
        load = p.user_loads[entry] if p.users[entry] == p.after[edge] else 0.0
        if load > 0:
            if (budget.slack - budget.dust) / load <= least * (1 + TIE):
                cheapest, least = p.after[edge], min(least, budget.slack / load)
        elif least == np.inf:
            cheapest = p.after[edge]
    return cheapest


@step
def _find_user(p: DualState, side: int, coflow: int) -> int:
    """The side's first entry that is not before this coflow's, or else its last."""
    low, high = p.sides[side].first, p.sides[side].stop - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if p.users[middle] < coflow else (low, middle)
    return low


@step
def _place(p: DualState, index: int) -> None:
    p.tally[0].unplaced -= 1
    p.order[p.tally[0].unplaced] = index
    p.budgets[index].slack = np.inf
    _set_leaf(p.release_tree, index, -1.0)
    entries = range(p.loads.offsets[index], p.loads.offsets[index + 1])
    for entry in entries:
        side = p.sides[p.loads.side[entry]]
        side.unplaced -= 1
        _add_load(side, -p.loads.load[entry])
    if 4 * len(entries) > len(p.sides):
        _show_all_loads(p)
    else:
        for entry in entries:
            _set_leaf(p.load_tree, p.loads.side[entry], _load_of(p.sides[p.loads.side[entry]]))
    for edge in range(p.before_offsets[index], p.before_offsets[index + 1]):
        coflow = p.coflows[p.before[edge]]
        coflow.successors -= 1
        if coflow.successors == 0:
            _set_leaf(p.release_tree, p.before[edge], coflow.since_origin)


@step
def _add_load(side: Any, change: float) -> None:
    total = side.load + change
    taken = total - side.load
    side.residue += (side.load - (total - taken)) + (change - taken)
    side.load = total


@step
def _load_of(side: Any) -> float:
    return max(side.load + side.residue, 5e-324) if side.unplaced else 0.0


@step
def _show_all_loads(p: DualState) -> None:
    tree, leaves = p.load_tree, len(p.load_tree) // 2
    for index in range(len(p.sides)):
        tree[leaves + index] = _load_of(p.sides[index])
    for node in range(leaves - 1, 0, -1):
        tree[node] = max(tree[2 * node], tree[2 * node + 1])


@step
def _set_leaf(tree: Floats, leaf: int, value: float) -> None:
    node = np.uint32(len(tree) // 2 + leaf)
    while node:
        tree[node], other = value, tree[np.uint32(node ^ 1)]
        value, node = other if other > value else value, np.uint32(node >> 1)


@step
def _first_near_top(tree: Floats, from_right: bool) -> int:
    """The first leaf, from either end, that ties with the largest."""
    node, bar = 1, tree[1] * (1 - TIE)
    while node < len(tree) // 2:
        node = 2 * node + from_right
        node ^= tree[node] < bar
    return node - len(tree) // 2
