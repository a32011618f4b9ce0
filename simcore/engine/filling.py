"""Max-min fair sharing by water-filling.

All flows on one pair of links get the same rate: the lower of the two links' levels. So the work
at an instant goes by pairs, not flows. A pair's flows form a list, least left first. The pair
holds what its first flow still needs, and each later flow the gap to the one before.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.arrays import Array, Floats, Ints
from simcore.compiled import kernel, lean_kernel, step
from simcore.engine.pairs import Rows
from simcore.rounding import GRAIN, SHAVE, TIE

# The rates on a core hold from `since`. If `stale`, they must be renewed before time moves.
CORE = np.dtype([("since", np.float64), ("due", np.float64), ("stale", np.bool_)], align=True)
QUEUED = np.dtype([("gap", np.float64), ("next", np.int64)])
TALLY = np.dtype([("now", np.float64), ("ended", np.int64), ("finished", np.int64)])


class Filling(NamedTuple):
    """All the state."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats
    rows: Rows
    cores: Array
    queued: Array  # by flow
    ended: Ints  # list: flows
    finished: Ints  # list: coflows
    first: Ints  # by pair: the flow with the least left, or -1
    need: Floats  # by pair: what that flow has left, or infinity
    crowd: Floats  # by pair: the number of flows
    users: Floats  # by link: the number of flows
    level: Floats  # by link: the rate at which it filled, or infinity
    pace: Floats  # by link: 1 / level, but never 0
    soonest: Floats  # by input: how long after `since` its next flow ends
    spare: Floats  # by link, while filling: capacity not yet given away
    rising: Floats  # by link, while filling: flows whose rate is not yet fixed


@lean_kernel
def admit(f: Filling, coflows: Ints) -> None:
    """Add the flows of these coflows now."""
    for number in coflows:
        for index in range(f.coflows[number].first, f.coflows[number].stop):
            _drain(f, f.flows[index].core)
            _enqueue(f, index)


@lean_kernel
def interrupt(f: Filling, core: int) -> None:
    """Account for a core's time so far, and have its rates renewed."""
    _drain(f, core)


@lean_kernel
def settle(f: Filling) -> float:
    """Renew stale rates. Returns when the next flow ends."""
    due = np.inf
    for core in range(len(f.cores)):
        if f.cores[core].stale:
            _fill(f, core)
            _find_due(f, core)
        due = min(due, f.cores[core].due)
    return due


@lean_kernel
def complete(f: Filling) -> None:
    """Complete the flows that end now."""
    now = f.tally[0].now
    for core in range(len(f.cores)):
        if f.cores[core].due > now * (1 + TIE):
            continue
        near = now * (1 + TIE) - f.cores[core].since
        _drain(f, core)
        for source in range(core * f.rows.width, (core + 1) * f.rows.width):
            for entry in range(_row_length(f, source) if f.soonest[source] <= near else 0):
                pair, sink = _entry(f, source, entry)
                while f.first[pair] >= 0 and _ends_now(
                    f, pair, min(f.level[source], f.level[sink])
                ):
                    _dequeue(f, pair)


@kernel
def survey(f: Filling) -> tuple[Ints, Floats]:
    """Make `left` current for all queued flows. Returns those flows and their rates."""
    live = np.empty(int(f.users[: f.rows.inputs].sum()), np.int32)
    rates, found = np.empty(len(live)), 0
    for source in range(f.rows.inputs):
        elapsed = f.tally[0].now - f.cores[source // f.rows.width].since
        for entry in range(_row_length(f, source) if f.users[source] else 0):
            pair, sink = _entry(f, source, entry)
            rate = min(f.level[source], f.level[sink])
            index, left = f.first[pair], f.need[pair] - (rate * elapsed if elapsed else 0.0)
            while index >= 0:
                left += f.queued[index].gap
                f.flows[index].left, live[found], rates[found] = max(left, 0.0), index, rate
                index, found = f.queued[index].next, found + 1
    return live, rates


@step
def _row_length(f: Filling, link: int) -> int:
    return f.rows.width if f.rows.dense else f.rows.length[link]


@step
def _across(f: Filling, link: int) -> int:
    """The first link on the other side of this link's core."""
    first = link - link % f.rows.width
    return first + f.rows.inputs if link < f.rows.inputs else first - f.rows.inputs


@step
def _entry(f: Filling, link: int, entry: int) -> tuple[int, int]:
    """A pair in a link's row, and its other link."""
    if f.rows.dense:
        return link * f.rows.width + entry, _across(f, link) + entry
    place = f.rows.start[link] + entry
    return int(f.rows.pair[place]), int(f.rows.other[place])


@step
def _span(f: Filling, start: int) -> slice:
    """A dense row, or one side of a core. Loops over such slices become vector code."""
    return slice(start, start + f.rows.width)


@step
def _count(f: Filling, flow: Any, change: float) -> None:
    source = flow.core * f.rows.width + flow.src
    sink = f.rows.inputs + flow.core * f.rows.width + flow.dst
    f.users[source] += change
    f.users[sink] += change
    f.crowd[flow.pair] += change
    if f.rows.dense:
        f.crowd[sink * f.rows.width + flow.src] += change


@step
def _enqueue(f: Filling, index: int) -> None:
    flow, entry = f.flows[index], f.queued[index]
    before, after, gap = -1, f.first[flow.pair], flow.size
    to_after = f.need[flow.pair]
    while after >= 0 and to_after < gap:
        gap -= to_after
        before, after = after, f.queued[after].next
        to_after = f.queued[after].gap
    if after >= 0:
        f.queued[after].gap = to_after - gap
    entry.next = after
    if before < 0:
        f.first[flow.pair], f.need[flow.pair], entry.gap = index, gap, 0.0
    else:
        f.queued[before].next, entry.gap = index, gap
    _count(f, flow, 1.0)


@step
def _ends_now(f: Filling, pair: int, rate: float) -> bool:
    """Whether a pair's first flow is within `rounding.leeway` of its end."""
    now, size = f.tally[0].now, f.flows[f.first[pair]].size
    return f.need[pair] <= min(TIE * now * rate, SHAVE * size + GRAIN * now * rate)


@step
def _dequeue(f: Filling, pair: int) -> None:
    tally, flow, after = f.tally[0], f.flows[f.first[pair]], f.queued[f.first[pair]].next
    f.ended[tally.ended] = f.first[pair]
    f.first[pair] = after
    f.need[pair] = f.need[pair] + f.queued[after].gap if after >= 0 else np.inf
    if after >= 0:
        f.queued[after].gap = 0
    _count(f, flow, -1.0)
    flow.left, flow.end = 0, tally.now
    tally.ended += 1
    f.coflows[flow.coflow].open -= 1
    if f.coflows[flow.coflow].open == 0:
        f.coflows[flow.coflow].end = tally.now
        f.finished[tally.finished] = flow.coflow
        tally.finished += 1


@step
def _drain(f: Filling, core: int) -> None:
    """Take what was sent since the rates were set off every pair."""
    state = f.cores[core]
    elapsed = f.tally[0].now - state.since
    state.since, state.stale = f.tally[0].now, True
    for source in range(core * f.rows.width, (core + 1) * f.rows.width if elapsed else 0):
        level = f.level[source]
        if f.users[source] and f.rows.dense:
            need = f.need[_span(f, source * f.rows.width)]
            levels = f.level[_span(f, _across(f, source))]
            for port in range(len(need)):
                # Only an empty pair can have two links that never filled.
                need[port] -= min(min(level, levels[port]), f.capacity[core]) * elapsed
        elif f.users[source]:
            for entry in range(f.rows.length[source]):
                pair, sink = _entry(f, source, entry)
                f.need[pair] -= min(min(level, f.level[sink]), f.capacity[core]) * elapsed


@step
def _fill(f: Filling, core: int) -> None:
    """Raise all rates together, and fix those of a link when it is full.

    Links of one side share no flow, so all that fill before any on the other side go together.
    """
    inputs, outputs = core * f.rows.width, f.rows.inputs + core * f.rows.width
    for side in (inputs, outputs):
        for link in range(side, side + f.rows.width):
            f.spare[link], f.rising[link] = f.capacity[core], f.users[link]
            f.level[link], f.pace[link] = np.inf, 1e-300
    side, other = inputs, outputs
    bar = _lowest_share(f, other)
    while bar < np.inf:
        for link in range(side, side + f.rows.width):
            if f.rising[link] > 0 and f.spare[link] <= bar * (1 + GRAIN) * f.rising[link]:
                _fix_rates(f, link, other)
        side, other = other, side
        bar = _lowest_share(f, other)


@step
def _lowest_share(f: Filling, side: int) -> float:
    spare, rising, lowest = f.spare[_span(f, side)], f.rising[_span(f, side)], np.inf
    for port in range(len(spare)):
        lowest = min(lowest, spare[port] / rising[port] if rising[port] > 0 else np.inf)
    return lowest


@step
def _fix_rates(f: Filling, link: int, other_side: int) -> None:
    level = f.level[link] = f.spare[link] / f.rising[link]
    f.pace[link], f.rising[link] = 1 / level, 0
    if f.rows.dense:
        crowd = f.crowd[_span(f, link * f.rows.width)]
        spare, rising = f.spare[_span(f, other_side)], f.rising[_span(f, other_side)]
        for port in range(len(crowd)):
            spare[port] -= crowd[port] * level
            rising[port] -= crowd[port]
    else:
        for entry in range(f.rows.length[link]):
            pair, other = _entry(f, link, entry)
            f.spare[other] -= f.crowd[pair] * level
            f.rising[other] -= f.crowd[pair]


@step
def _find_due(f: Filling, core: int) -> None:
    state, wait = f.cores[core], np.inf
    for source in range(core * f.rows.width, (core + 1) * f.rows.width):
        pace, soonest = f.pace[source], np.inf
        if f.users[source] and f.rows.dense:
            need = f.need[_span(f, source * f.rows.width)]
            paces = f.pace[_span(f, _across(f, source))]
            for port in range(len(need)):
                soonest = min(soonest, need[port] * max(pace, paces[port]))
        elif f.users[source]:
            for entry in range(f.rows.length[source]):
                pair, sink = _entry(f, source, entry)
                soonest = min(soonest, f.need[pair] * max(pace, f.pace[sink]))
        f.soonest[source], wait = soonest, min(wait, soonest)
    state.due, state.stale = max(state.since + wait, np.nextafter(state.since, np.inf)), False
