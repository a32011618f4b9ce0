"""The kernel of `closure`: it fills an order from the back, a closed set at a time.

Nodes are numbered by head, and so behind their predecessors. A side's *block* is the last of its
busy periods if it sent its unplaced loads one after the other, none before its head.
"""

import heapq
from typing import NamedTuple

import numpy as np

from policies.ordering.closure.closed_sets import Lists
from policies.ordering.closure.work import Loads
from simcore.numerics.arrays import Array, Ints
from simcore.numerics.jit import kernel, step
from simcore.numerics.rounding import TIE

# `row` is its row of the loads, and `cause` the predecessor that decides its head, or -1.
NODE = np.dtype(
    [(name, np.float64) for name in ("weight", "head", "slack", "set_slack", "set_load")]
    + [(name, np.int64) for name in ("row", "cause", "is_open")]
)
# By side, the nodes that load it. Once a user opens a busy period, it always will.
_USER = np.dtype([("load", np.float64), ("node", np.int64), ("opens", np.int64)])
_SIDE = np.dtype([(name, np.int64) for name in ("first", "block", "stop")])
_WORK_PER_CALL = 50_000_000
_BEGUN, _FRESH = 0, 1


class Pricing(NamedTuple):
    """`below` has each node's set, and `above` the nodes whose sets hold it."""

    nodes: Array
    loads: Loads
    below: Lists
    above: Lists


class _Sides(NamedTuple):
    sides: Array
    users: Array


def priced_order(p: Pricing) -> Ints:
    """All the nodes, the most urgent first."""
    order = np.arange(len(p.nodes))
    # A stretch of the order that is still to be arranged, and whether it starts from the weights.
    stretches = np.zeros((len(order) + 1, 3), np.int64)
    stretches[0], left = (0, len(order), _FRESH), 1
    while left:  # Python gets a turn now and then, for Ctrl-C
        left = _arrange(p, order, stretches, left)
    return order


@kernel
def _arrange(p: Pricing, order: Ints, stretches: Ints, left: int) -> int:
    """Work through the stack of stretches for a while. Returns how many are left on it."""
    work, holders = _WORK_PER_CALL, np.empty(len(order), np.int64)
    while left and work > 0:
        left -= 1
        start, stop, is_fresh = stretches[left]
        members = np.sort(order[start:stop])
        work -= _open(p, members, is_fresh)
        s = _sides_of(p, members)
        # Ends only fall, so a side's place in the heap is corrected when it comes to the top.
        latest = [(-_find_block(p, s, side), side) for side in range(len(s.sides))]
        heapq.heapify(latest)
        allowance = _WORK_PER_CALL + 100 * len(s.users)
        while latest and allowance > 0:
            listed_end, side = latest[0]
            end = _find_block(p, s, side)
            block = s.users[s.sides[side].block : s.sides[side].stop]
            allowance -= len(block)
            if not len(block):
                heapq.heappop(latest)
            elif end < -listed_end:
                heapq.heapreplace(latest, (-end, side))
            else:
                size = _place_set(p, _charge(p, block, holders), order[:stop])
                if size > 2:
                    stretches[left] = stop - size + 1, stop, _FRESH
                    left += 1
                stop -= size
        order[start:stop] = _close(p, members)
        if latest:
            stretches[left] = start, stop, _BEGUN
            return left + 1
    return left


@kernel
def _sides_of(p: Pricing, members: Ints) -> _Sides:
    """The sides that these nodes load, in the order of their numbers."""
    offsets = p.loads.offsets
    count = sum([offsets[p.nodes[k].row + 1] - offsets[p.nodes[k].row] for k in members])
    users, side_of, used = np.zeros(count, _USER), np.empty(count, np.int64), 0
    for node in members:
        for entry in range(offsets[p.nodes[node].row], offsets[p.nodes[node].row + 1]):
            if p.loads.time[entry] > 0:
                users[used].load, users[used].node = p.loads.time[entry], node
                side_of[used] = p.loads.side[entry]
                used += 1
    by_side = side_of[:used].argsort(kind="mergesort")
    sides, count = np.zeros(used, _SIDE), 0
    for place in range(used):
        if place == 0 or side_of[by_side[place]] != side_of[by_side[place - 1]]:
            sides[count].first = place
            count += 1
        sides[count - 1].stop = place + 1
    return _Sides(sides[:count], users[by_side])


@step
def _open(p: Pricing, members: Ints, is_fresh: int) -> int:
    """Make these the unplaced nodes, and sum their sets' slacks. Returns the work done."""
    work = 0
    for node in members:
        p.nodes[node].is_open, p.nodes[node].set_slack = 1, 0.0
        if is_fresh:
            p.nodes[node].slack = p.nodes[node].weight
    for node in members:
        _add_to_sets(p, node, p.nodes[node].slack)
        work += 100 + p.above.offsets[node + 1] - p.above.offsets[node]
    return work


@kernel
def _close(p: Pricing, members: Ints) -> Ints:
    """Those that are still unplaced, which then no longer count as that."""
    rest = members[np.array([p.nodes[node].is_open == 1 for node in members])]
    for node in rest:
        p.nodes[node].is_open = 0
    return rest


@step
def _find_block(p: Pricing, s: _Sides, index: int) -> float:
    """Drop the placed users from a side's block, and return when it ends."""
    side, end = s.sides[index], 0.0
    side.block = side.stop
    while side.block == side.stop > side.first:
        start = side.stop - 1
        while start > side.first and not s.users[start].opens:
            start -= 1
        stop, side.block, side.stop = side.stop, start, start
        for place in range(start, stop):
            user = s.users[place]
            node = p.nodes[user.node]
            if node.is_open:
                if side.stop == start or node.head >= end:
                    user.opens, side.block, end = 1, side.stop, node.head
                end += user.load
                s.users[side.stop] = user
                side.stop += 1
    return end


@step
def _charge(p: Pricing, block: Array, holders: Ints) -> int:
    """Raise the block's price (β) until a set has no slack. Returns that set's root."""
    count, total = 0, 0.0
    for place in range(len(block)):
        user = block[place]
        total += user.load
        for holder in p.above.items[p.above.offsets[user.node] : p.above.offsets[user.node + 1]]:
            if p.nodes[holder].is_open:
                if p.nodes[holder].set_load == 0:
                    holders[count] = holder
                    count += 1
                p.nodes[holder].set_load += user.load
    price, root = np.inf, -1
    for holder in holders[:count]:
        price = min(price, p.nodes[holder].set_slack / p.nodes[holder].set_load)
    for holder in holders[:count]:
        node = p.nodes[holder]
        if node.set_slack / node.set_load <= price + TIE * abs(price):
            root = max(root, holder)
        node.set_slack -= max(price, 0.0) * node.set_load
        node.set_load = 0.0
    for place in range(len(block)):
        user = block[place]
        p.nodes[user.node].slack -= max(price, 0.0) * user.load
    # The whole block starts later if the predecessor that it waits for ends later.
    cause = p.nodes[block[0].node].cause
    if price > 0 and cause >= 0:
        p.nodes[cause].slack += price * total
        _add_to_sets(p, cause, price * total)
    return root


@step
def _place_set(p: Pricing, root: int, order: Ints) -> int:
    """Put a set at the end of `order`, its root first. Returns its size."""
    size = 0
    for node in p.below.items[p.below.offsets[root] : p.below.offsets[root + 1]][::-1]:
        if p.nodes[node].is_open:
            size += 1
            order[-size], p.nodes[node].is_open = node, 0
            _add_to_sets(p, node, -p.nodes[node].slack)
    return size


@step
def _add_to_sets(p: Pricing, node: int, slack: float) -> None:
    for holder in p.above.items[p.above.offsets[node] : p.above.offsets[node + 1]]:
        p.nodes[holder].set_slack += slack
