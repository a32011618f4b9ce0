"""Max-min fair sharing by water-filling.

All flows on one pair of links get the same rate: the lower of the two links' levels. So the work
at an instant goes by pairs, not flows. A pair's flows form a list, least left first. The pair
holds what its first flow still needs, and each later flow the gap to the one before.

This file fills equal links. `routed` uses the rest of it, where a core here is a plane and a link
an end.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.links.pairs import PairRows, ends_of, plane_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, lean_kernel, step
from simcore.numerics.rounding import GRAIN, SHAVE, TIE

# The rates on a core hold from `since`. If `stale`, they must be renewed before time moves.
CORE = np.dtype([("since", np.float64), ("due", np.float64), ("stale", np.bool_)], align=True)
QUEUED = np.dtype([("gap", np.float64), ("next", np.int64)])
TALLY = np.dtype([("now", np.float64), ("ended", np.int64), ("finished", np.int64)])


class MaxMin(NamedTuple):
    """All the state."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats  # by core: what no link exceeds
    rows: PairRows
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
def admit(m: MaxMin, coflows: Ints, start: bool) -> None:
    """Add the unfinished flows of these coflows now, and `start` them if no link is dead."""
    for number in coflows:
        for index in range(m.coflows[number].first, m.coflows[number].stop):
            flow = m.flows[index]
            if np.isnan(flow.end):
                drain(m, plane_of(m.rows, flow))
                _enqueue(m, index)
                if start and np.isnan(flow.start):
                    flow.start = m.tally[0].now


@lean_kernel
def withdraw(m: MaxMin, coflows: Ints) -> None:
    """Empty the lists, which hold these coflows. `left` is current."""
    for number in coflows:
        for index in range(m.coflows[number].first, m.coflows[number].stop):
            flow = m.flows[index]
            if np.isnan(flow.end):
                drain(m, plane_of(m.rows, flow))
                m.first[flow.pair], m.need[flow.pair] = -1, np.inf
                _count(m, flow, -1.0)


@lean_kernel
def interrupt(m: MaxMin, core: int) -> None:
    """Account for a core's time so far, and have its rates renewed."""
    drain(m, core)


@lean_kernel
def settle(m: MaxMin) -> float:
    """Renew stale rates. Returns when the next flow ends."""
    due = np.inf
    for core in range(len(m.cores)):
        if m.cores[core].stale:
            _fill(m, core)
            find_due(m, core)
        due = min(due, m.cores[core].due)
    return due


@lean_kernel
def complete(m: MaxMin) -> None:
    """Complete the flows that end now."""
    now = m.tally[0].now
    for core in range(len(m.cores)):
        if m.cores[core].due > now * (1 + TIE):
            continue
        near = now * (1 + TIE) - m.cores[core].since
        drain(m, core)
        for source in range(core * m.rows.width, (core + 1) * m.rows.width):
            for entry in range(_row_length(m, source) if m.soonest[source] <= near else 0):
                pair, sink = entry_of(m, source, entry)
                while m.first[pair] >= 0 and _ends_now(
                    m, pair, min(m.level[source], m.level[sink])
                ):
                    _dequeue(m, pair)


@lean_kernel
def advance(m: MaxMin, limit: float, instants: int) -> bool:
    """Go on until a coflow completes, or for so many instants. Returns whether it met `limit`."""
    for _ in range(instants):
        if go_to(m, settle(m), limit):
            return True
        if m.tally[0].finished:
            break
    return False


@step
def go_to(m: MaxMin, due: float, limit: float) -> bool:
    """Complete the flows that are due next, unless `limit` is first. Returns whether it is met."""
    tally = m.tally[0]
    near = min(TIE * due, SHAVE * (due - tally.now) + GRAIN * due)  # `rounding.leeway`
    if due > limit + near or due == np.inf:
        return True
    tally.now = due
    complete(m)
    return due >= limit - near


@kernel
def survey(m: MaxMin) -> tuple[Ints, Floats]:
    """Make `left` current for all queued flows. Returns those flows and their rates."""
    live = np.empty(int(m.users[: m.rows.inputs].sum()), np.int32)
    rates, found = np.empty(len(live)), 0
    for source in range(m.rows.inputs):
        elapsed = m.tally[0].now - m.cores[source // m.rows.width].since
        for entry in range(_row_length(m, source) if m.users[source] else 0):
            pair, sink = entry_of(m, source, entry)
            rate = min(m.level[source], m.level[sink])
            index, left = m.first[pair], m.need[pair] - (rate * elapsed if elapsed else 0.0)
            while index >= 0:
                left += m.queued[index].gap
                m.flows[index].left, live[found], rates[found] = max(left, 0.0), index, rate
                index, found = m.queued[index].next, found + 1
    return live, rates


@step
def _row_length(m: MaxMin, link: int) -> int:
    return m.rows.width if m.rows.dense else m.rows.length[link]


@step
def across(m: MaxMin, link: int) -> int:
    """The first link on the other side of this link's core."""
    first = link - link % m.rows.width
    return first + m.rows.inputs if link < m.rows.inputs else first - m.rows.inputs


@step
def entry_of(m: MaxMin, link: int, entry: int) -> tuple[int, int]:
    """A pair in a link's row, and its other link."""
    if m.rows.dense:
        return link * m.rows.width + entry, across(m, link) + entry
    place = m.rows.start[link] + entry
    return int(m.rows.pair[place]), int(m.rows.other[place])


@step
def span(m: MaxMin, start: int) -> slice:
    """A dense row, or one side of a core. Loops over such slices become vector code."""
    return slice(start, start + m.rows.width)


@step
def _count(m: MaxMin, flow: Any, change: float) -> None:
    source, sink, mirror = ends_of(m.rows, flow)
    m.users[source] += change
    m.users[sink] += change
    m.crowd[flow.pair] += change
    if m.rows.dense:
        m.crowd[mirror] += change


@step
def _enqueue(m: MaxMin, index: int) -> None:
    flow, entry = m.flows[index], m.queued[index]
    before, after, gap = -1, m.first[flow.pair], flow.left
    to_after = m.need[flow.pair]
    while after >= 0 and to_after < gap:
        gap -= to_after
        before, after = after, m.queued[after].next
        to_after = m.queued[after].gap
    if after >= 0:
        m.queued[after].gap = to_after - gap
    entry.next = after
    if before < 0:
        m.first[flow.pair], m.need[flow.pair], entry.gap = index, gap, 0.0
    else:
        m.queued[before].next, entry.gap = index, gap
    _count(m, flow, 1.0)


@step
def _ends_now(m: MaxMin, pair: int, rate: float) -> bool:
    """Whether a pair's first flow is within `rounding.leeway` of its end."""
    now, size = m.tally[0].now, m.flows[m.first[pair]].size
    return m.need[pair] <= min(TIE * now * rate, SHAVE * size + GRAIN * now * rate)


@step
def _dequeue(m: MaxMin, pair: int) -> None:
    tally, flow, after = m.tally[0], m.flows[m.first[pair]], m.queued[m.first[pair]].next
    m.ended[tally.ended] = m.first[pair]
    m.first[pair] = after
    m.need[pair] = m.need[pair] + m.queued[after].gap if after >= 0 else np.inf
    if after >= 0:
        m.queued[after].gap = 0
    _count(m, flow, -1.0)
    flow.left, flow.end = 0, tally.now
    tally.ended += 1
    m.coflows[flow.coflow].open -= 1
    if m.coflows[flow.coflow].open == 0:
        m.coflows[flow.coflow].end = tally.now
        m.finished[tally.finished] = flow.coflow
        tally.finished += 1


@step
def drain(m: MaxMin, core: int) -> None:
    """Take what was sent since the rates were set off every pair."""
    state = m.cores[core]
    elapsed = m.tally[0].now - state.since
    state.since, state.stale = m.tally[0].now, True
    for source in range(core * m.rows.width, (core + 1) * m.rows.width if elapsed else 0):
        level = m.level[source]
        if m.users[source] and m.rows.dense:
            need = m.need[span(m, source * m.rows.width)]
            levels = m.level[span(m, across(m, source))]
            for port in range(len(need)):
                # Only an empty pair can have two links that never filled.
                need[port] -= min(min(level, levels[port]), m.capacity[core]) * elapsed
        elif m.users[source]:
            for entry in range(m.rows.length[source]):
                pair, sink = entry_of(m, source, entry)
                m.need[pair] -= min(min(level, m.level[sink]), m.capacity[core]) * elapsed


@step
def _fill(m: MaxMin, core: int) -> None:
    """Raise all rates together, and fix those of a link when it is full.

    Links of one side share no flow, so all that fill before any on the other side go together.
    """
    inputs, outputs = core * m.rows.width, m.rows.inputs + core * m.rows.width
    for side in (inputs, outputs):
        for link in range(side, side + m.rows.width):
            m.spare[link], m.rising[link] = m.capacity[core], m.users[link]
            m.level[link], m.pace[link] = np.inf, 1e-300
    side, other = inputs, outputs
    bar = _lowest_share(m, other)
    while bar < np.inf:
        for link in range(side, side + m.rows.width):
            if m.rising[link] > 0 and m.spare[link] <= bar * (1 + GRAIN) * m.rising[link]:
                _fix_rates(m, link, other)
        side, other = other, side
        bar = _lowest_share(m, other)


@step
def _lowest_share(m: MaxMin, side: int) -> float:
    spare, rising, lowest = m.spare[span(m, side)], m.rising[span(m, side)], np.inf
    for port in range(len(spare)):
        lowest = min(lowest, spare[port] / rising[port] if rising[port] > 0 else np.inf)
    return lowest


@step
def _fix_rates(m: MaxMin, link: int, other_side: int) -> None:
    level = m.level[link] = m.spare[link] / m.rising[link]
    m.pace[link], m.rising[link] = 1 / level, 0
    if m.rows.dense:
        crowd = m.crowd[span(m, link * m.rows.width)]
        spare, rising = m.spare[span(m, other_side)], m.rising[span(m, other_side)]
        for port in range(len(crowd)):
            spare[port] -= crowd[port] * level
            rising[port] -= crowd[port]
    else:
        for entry in range(m.rows.length[link]):
            pair, other = entry_of(m, link, entry)
            m.spare[other] -= m.crowd[pair] * level
            m.rising[other] -= m.crowd[pair]


@step
def find_due(m: MaxMin, core: int) -> None:
    state, wait = m.cores[core], np.inf
    for source in range(core * m.rows.width, (core + 1) * m.rows.width):
        pace, soonest = m.pace[source], np.inf
        if m.users[source] and m.rows.dense:
            need = m.need[span(m, source * m.rows.width)]
            paces = m.pace[span(m, across(m, source))]
            for port in range(len(need)):
                soonest = min(soonest, need[port] * max(pace, paces[port]))
        elif m.users[source]:
            for entry in range(m.rows.length[source]):
                pair, sink = entry_of(m, source, entry)
                soonest = min(soonest, m.need[pair] * max(pace, m.pace[sink]))
        m.soonest[source], wait = soonest, min(wait, soonest)
    state.due, state.stale = max(state.since + wait, np.nextafter(state.since, np.inf)), False
