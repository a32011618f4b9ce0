"""The kernel of `closure`: it fills an order from the back, a closed set at a time.

Nodes are numbered by head, and so behind their predecessors. A side's *block* is the last of its
busy periods if it sent its unplaced loads one after the other, none before its head.
"""

from typing import Any, NamedTuple

import numpy as np

from policies.ordering.closure.closed_sets import Lists
from policies.ordering.closure.work import Loads
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.rounding import TIE
from simcore.numerics.selection import least_leaf, set_leaf, sort_in_place

# `row` is its row of the loads, and `cause` the predecessor that decides its head, or -1.
NODE = np.dtype(
    [(name, np.float64) for name in ("weight", "head", "slack", "set_slack", "set_load")]
    + [(name, np.int64) for name in ("row", "cause", "is_open")]
)
# By side, the nodes that load it. Once a user opens a busy period, it always will.
_USER = np.dtype([("load", np.float64), ("node", np.int64), ("opens", np.int64)])
_SIDE = np.dtype([(name, np.int64) for name in ("first", "block", "stop")])
# A stretch of the order that is still to be arranged, and whether it starts from the weights.
_STRETCH = np.dtype([(name, np.int64) for name in ("start", "stop", "is_fresh")])
_WORK_PER_CALL = 50_000_000
_BEGUN, _FRESH = 0, 1


class Pricing(NamedTuple):
    """`below` has each node's set, and `above` the nodes whose sets hold it."""

    nodes: Array
    loads: Loads
    below: Lists
    above: Lists


class _Scratch(NamedTuple):
    """Room for the work on one stretch. Its sides' ends are the leaves of the tree `latest`."""

    members: Ints
    holders: Ints
    entries: Ints
    listed: Array
    sides: Array
    users: Array
    latest: Floats


def priced_order(p: Pricing) -> Ints:
    """All the nodes, the most urgent first."""
    order = np.arange(len(p.nodes))
    entries = int(np.diff(p.loads.offsets)[p.nodes["row"]].sum())
    s = _Scratch(
        members=np.empty(len(order), np.int64),
        holders=np.empty(len(order), np.int64),
        entries=np.empty(entries, np.int64),
        listed=np.zeros(entries, _USER),
        sides=np.zeros(entries, _SIDE),
        users=np.zeros(entries, _USER),
        latest=np.empty(4 * entries + 2),
    )
    stretches, left = np.zeros(len(order) + 1, _STRETCH), 1
    stretches[0] = 0, len(order), _FRESH
    while left:  # Python gets a turn now and then, for Ctrl-C
        left = _arrange(p, s, order, stretches, left)
    return order


@lean_kernel
def _arrange(p: Pricing, s: _Scratch, order: Ints, stretches: Array, left: int) -> int:
    """Work through the stack of stretches for a while. Returns how many are left on it."""
    work = _WORK_PER_CALL
    while left and work > 0:
        left -= 1
        start, stop = stretches[left].start, stretches[left].stop
        members = s.members[: stop - start]
        for place in range(len(members)):
            members[place] = order[start + place]
        sort_in_place(members)
        work -= _open(p, members, stretches[left].is_fresh)
        sides, users = _list_sides(p, s, members)
        # Ends only fall, so a side's leaf is corrected when it is the least.
        latest, allowance = s.latest[: _list_ends(p, s, sides)], _WORK_PER_CALL + 100 * users
        while latest[1] < np.inf and allowance > 0:
            side = least_leaf(latest)
            end = _find_block(p, s, side)
            block = s.users[s.sides[side].block : s.sides[side].stop]
            allowance -= len(block)
            if not len(block) or end < -latest[1]:
                set_leaf(latest, side, -end if len(block) else np.inf)
                continue
            size = _place_set(p, _charge(p, block, s.holders), order[:stop])
            if size > 2:
                _note(stretches[left], stop - size + 1, stop, _FRESH)
                left += 1
            stop -= size
        _close(p, members, order[start:stop])
        if latest[1] < np.inf:
            _note(stretches[left], start, stop, _BEGUN)
            return left + 1
    return left


@step
def _note(stretch: Any, start: int, stop: int, is_fresh: int) -> None:
    stretch.start, stretch.stop, stretch.is_fresh = start, stop, is_fresh


@step
def _list_sides(p: Pricing, s: _Scratch, members: Ints) -> tuple[int, int]:
    """List the sides that these nodes load, by number. Returns how many, and how many users."""
    used, room = 0, len(s.entries)
    for node in members:
        row = p.nodes[node].row
        for entry in range(p.loads.offsets[row], p.loads.offsets[row + 1]):
            if p.loads.time[entry] > 0:
                s.listed[used].load, s.listed[used].node = p.loads.time[entry], node
                s.entries[used] = p.loads.side[entry] * room + used
                used += 1
    sort_in_place(s.entries[:used])
    count = 0
    for place in range(used):
        s.users[place] = s.listed[s.entries[place] % room]
        if place == 0 or s.entries[place] // room != s.entries[place - 1] // room:
            s.sides[count].first = place
            count += 1
        s.sides[count - 1].stop = place + 1
    return count, used


@step
def _list_ends(p: Pricing, s: _Scratch, sides: int) -> int:
    """Set each side's leaf to minus its end, so the latest is least. Returns the tree's size."""
    leaves = 1
    while leaves < sides:
        leaves *= 2
    tree = s.latest[: 2 * leaves]
    for node in range(len(tree)):
        tree[node] = np.inf
    for side in range(sides):
        set_leaf(tree, side, -_find_block(p, s, side))
    return len(tree)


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


@step
def _close(p: Pricing, members: Ints, rest: Ints) -> None:
    """List those that are still unplaced in `rest`. They then no longer count as that."""
    count = 0
    for node in members:
        if p.nodes[node].is_open:
            rest[count], p.nodes[node].is_open = node, 0
            count += 1


@step
def _find_block(p: Pricing, s: _Scratch, index: int) -> float:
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
