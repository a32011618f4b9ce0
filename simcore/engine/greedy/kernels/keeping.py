"""Greedy transmission on any routes, where holders are favoured.

A holder is a flow with a rate. Holders go in groups: all as one with `preempt=none`, and each
coflow's with `preempt=coflow`. A group comes ahead of its coflow's other flows, or of all. Its
flows first keep the rates that they had, as far as their links allow, and then take what those have
left. So no holder takes from another of its group.

After a change, a core's links are handed out afresh. That takes a pass over the holders and the
rows of heads, never over the flows that wait.
"""

from typing import NamedTuple

import numpy as np

from simcore.engine.event_log import EventColumns
from simcore.engine.greedy.kernels import sending
from simcore.engine.greedy.kernels.heaps import best_head, dequeue, enqueue, pop_offer, push_offer
from simcore.engine.greedy.kernels.sending import (
    PREEMPT,
    RATE,
    record,
)
from simcore.engine.links.ends import EndLinks
from simcore.engine.links.pairs import PairRows, ends_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import NOBODY
from simcore.numerics.rounding import TIE
from simcore.numerics.selection import set_leaf

# `planned` is what it is handed, and `rate` that of what is `running`. `group` is the rank that
# its group goes ahead of. `core` is -1 once its flow is complete, or has moved.
RUNNER = np.dtype(
    [("planned", np.float64), ("rate", np.float64)]
    + [(name, np.int32) for name in ("flow", "running", "rank", "group", "core")]
    + [(name, np.uint32) for name in ("source", "sink")],
    align=True,
)


class Keeping(NamedTuple):
    """All the state. The last entry of `left` and `filler` stands for no link."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats  # by link
    rows: PairRows
    at_ends: EndLinks
    ranked: Array
    runners: Array
    runner_of: Ints  # by flow: its runner, or -1
    touched: Ints  # all runners; the first `tally.touched` are in use
    head: Ints  # by pair: the best rank that waits there
    left: Floats  # by link
    filler: Ints  # by link: the flow that took the last of it
    bars: Ints  # by end: 0 if one of its links is full, or else `NOBODY`
    queued: Ints  # by source end: the number of flows
    across: Ints  # by end: the first end on the other side of its plane
    is_stale: Array  # by core
    offers: Ints  # heap: rank << 32 | the source end that offers itself
    ends: Floats  # tournament tree over the runners: when the running flow ends
    finished: Ints  # list: coflows
    by_coflow: bool
    logging: bool
    logging_rates: bool
    log: EventColumns


@lean_kernel
def withdraw(m: Keeping, coflows: Ints) -> None:
    """Empty the queues, which hold these coflows. What runs goes on until the next `advance`."""
    for number in coflows:
        for index in range(m.coflows[number].first, m.coflows[number].stop):
            flow = m.flows[index]
            if np.isnan(flow.end):
                source, _, mirror = ends_of(m.rows, flow)
                m.head[flow.pair] = m.head[mirror] = NOBODY
                m.queued[source] = 0


@lean_kernel
def stop(m: Keeping, places: Ints) -> None:
    """Preempt those of these withdrawn flows that run. Each has a dead link."""
    for index in places:
        if m.runner_of[index] >= 0:
            _preempt(m, m.runner_of[index])
            _retire(m, m.runner_of[index])


@lean_kernel
def adopt(m: Keeping, places: Ints, rates: Floats) -> None:
    """Take over admitted flows that are running at these rates."""
    for place, index in enumerate(places):
        sending.run(m, _new_runner(m, index), index, rates[place])


@lean_kernel
def touch_core(m: Keeping, core: int) -> None:
    """Have the next `advance` apply a core's new capacities."""
    m.is_stale[core] = True


@lean_kernel
def update_left(m: Keeping) -> None:
    """Make `left` current for running flows; otherwise it changes only with a flow's rate."""
    for number in m.touched[: m.tally[0].touched]:
        if m.runners[number].running >= 0:
            sending.catch_up(m, number)


@step
def needs_room(m: Keeping) -> bool:
    """For events, or for runners. Each new runner fills a link, so an instant needs no more."""
    return sending.is_log_full(m) or m.tally[0].touched + len(m.capacity) > len(m.runners)


@step
def admit_coflow(m: Keeping, number: int) -> None:
    coflow = m.coflows[number]
    for index in range(coflow.stop - 1, coflow.first - 1, -1):
        flow = m.flows[index & NOBODY]
        if np.isnan(flow.end):
            source, sink, mirror = ends_of(m.rows, flow)
            rank = (coflow.rank + index - coflow.first) & NOBODY
            enqueue(m, index & NOBODY, rank, source, sink, mirror)
            m.queued[source] += 1
            m.is_stale[flow.core] = True
            if m.runner_of[index] >= 0:
                _rank(m, m.runner_of[index])


@step
def _rank(m: Keeping, number: int) -> None:
    runner = m.runners[number]
    coflow = m.coflows[m.flows[runner.flow].coflow]
    runner.rank = coflow.rank + runner.flow - coflow.first
    runner.group = coflow.rank if m.by_coflow else 0


@step
def _new_runner(m: Keeping, index: int) -> int:
    tally, flow = m.tally[0], m.flows[index]
    number = m.runner_of[index] = m.touched[tally.touched]
    tally.touched += 1
    runner = m.runners[number]
    runner.flow, runner.core, runner.planned = index, flow.core, 0.0
    runner.source, runner.sink, _ = ends_of(m.rows, flow)
    _rank(m, number)
    return number


@step
def _retire(m: Keeping, number: int) -> None:
    runner = m.runners[number]
    m.is_stale[runner.core], m.runner_of[runner.flow] = True, -1
    runner.core, runner.running, runner.planned, runner.rate = -1, -1, 0.0, 0.0
    set_leaf(m.ends, number, np.inf)


# Handing out the links


@step
def settle(m: Keeping) -> None:
    """Hand out the links of the stale cores, and make what runs agree."""
    holders = _sort_holders(m)
    for core in range(len(m.is_stale)):
        if m.is_stale[core]:
            _hand_out(m, core, holders)
    _commit(m)
    for core in range(len(m.is_stale)):
        m.is_stale[core] = False


@step
def _sort_holders(m: Keeping) -> int:
    """Put the retired runners behind the others, and those by rank. Few are out of place."""
    tally, kept = m.tally[0], 0
    for place in range(tally.touched):
        number = m.touched[place]
        if m.runners[number].core >= 0:
            m.touched[place], hole = m.touched[kept], kept
            while hole and m.runners[m.touched[hole - 1]].rank > m.runners[number].rank:
                m.touched[hole], hole = m.touched[hole - 1], hole - 1
            m.touched[hole] = number
            kept += 1
    tally.touched = kept
    return kept


@step
def _hand_out(m: Keeping, core: int, holders: int) -> None:
    _free_links(m, core)
    first, has_offers = 0, False
    while True:
        while first < holders and m.runners[m.touched[first]].core != core:
            first += 1
        group = m.runners[m.touched[first]].group if first < holders else NOBODY
        # As late as can be, since holders spare most ends the search.
        if group > 0 and not has_offers:
            has_offers = True
            for source in _sources(m, core):
                _offer(m, source)
        _start_flows_ahead_of(m, group)
        if first == holders:
            return
        stop = first
        while stop < holders and m.runners[m.touched[stop]].group == group:
            stop += 1
        for keeps in (True, False):
            for number in m.touched[first:stop]:
                if m.runners[number].core == core:
                    if keeps:
                        m.runners[number].planned = 0.0
                    _give(m, number, m.runners[number].rate if keeps else np.inf)
        first = stop


@step
def _sources(m: Keeping, core: int) -> range:
    ends = m.rows.inputs // len(m.is_stale)
    return range(core * ends, (core + 1) * ends)


@step
def _free_links(m: Keeping, core: int) -> None:
    for source in _sources(m, core):
        m.bars[source] = m.bars[m.rows.inputs + source] = NOBODY
    links = len(m.capacity) // len(m.is_stale)
    for link in range(core * links, (core + 1) * links):
        m.left[link], m.filler[link] = m.capacity[link], -1
        if m.capacity[link] == 0:
            _close(m, link)


@step
def _close(m: Keeping, link: int) -> None:
    m.left[link] = 0
    for entry in range(m.at_ends.offsets[link], m.at_ends.offsets[link + 1]):
        m.bars[m.at_ends.ends[entry]] = 0


@step
def _route(m: Keeping, number: int) -> tuple[int, int, int, int]:
    links, source, sink = m.at_ends.links, m.runners[number].source, m.runners[number].sink
    return links[source, 0], links[source, 1], links[sink, 0], links[sink, 1]


@step
def _give(m: Keeping, number: int, most: float) -> None:
    """Add to a runner's rate the least that its links have left, up to `most`."""
    runner, rate = m.runners[number], most
    for link in _route(m, number):
        rate = min(rate, m.left[link])
    if rate == 0:
        return
    runner.planned += rate
    for link in _route(m, number):
        if link < len(m.capacity):
            m.left[link] -= rate
            if m.left[link] <= TIE * m.capacity[link]:
                m.filler[link] = runner.flow
                _close(m, link)


@step
def _offer(m: Keeping, source: int) -> None:
    if m.bars[source] and m.queued[source]:
        best = best_head(m, source, m.bars, m.across[source])
        if best != NOBODY:
            push_offer(m, best << 32 | source)


@step
def _start_flows_ahead_of(m: Keeping, rank: int) -> None:
    """Ends only close, so an offer is never worse than what its end could still give."""
    while m.tally[0].offers and m.offers[1] >> 32 < rank:
        entry = m.ranked[(pop_offer(m) >> 32) & NOBODY]
        if m.bars[entry.source] and m.bars[entry.sink]:
            _give(m, _new_runner(m, entry.flow), np.inf)
        _offer(m, entry.source)


# Starting, stopping and completing flows


@step
def _commit(m: Keeping) -> None:
    """Make what runs agree with the plan: first every stop, then every start."""
    in_use = m.touched[: m.tally[0].touched]
    for number in in_use:
        if m.runners[number].planned == 0:
            _preempt(m, number)
            _retire(m, number)
    for number in in_use:
        runner = m.runners[number]
        if abs(runner.planned - runner.rate) > TIE * runner.rate:
            kind = sending.run(m, number, runner.flow, runner.planned)
            if m.logging and (m.logging_rates or kind != RATE):
                record(m, kind, runner.flow, runner.rate, -1)


@step
def _preempt(m: Keeping, number: int) -> None:
    """Its cause is the best flow that fills one of its links, unless a link is dead."""
    sending.catch_up(m, number)
    if m.logging:
        cause, best = -1, NOBODY
        for link in _route(m, number):
            if link < len(m.capacity) and m.capacity[link] == 0:
                cause, best = -1, -1
            elif m.filler[link] >= 0 and m.runners[m.runner_of[m.filler[link]]].rank < best:
                cause, best = m.filler[link], m.runners[m.runner_of[m.filler[link]]].rank
        record(m, PREEMPT, m.runners[number].flow, 0.0, cause)


@step
def end_what_is_due(m: Keeping) -> int:
    """Walk the tree to every flow that ends now, and complete it."""
    node, ended = 1, 0
    while node:
        number, node = sending.next_to_end(m, node)
        if number >= 0:
            runner = m.runners[number]
            dequeue(m, runner.rank)
            sending.complete(m, runner.flow)
            m.queued[runner.source] -= 1
            _retire(m, number)
            ended += 1
    return ended
