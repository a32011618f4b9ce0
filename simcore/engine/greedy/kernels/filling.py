"""Greedy transmission on any routes, with rates that are repaired and never worked out afresh.

By rank, each flow takes the least that its links have left, and so fills at least one of them. A
link's bar is the rank of the flow that fills it, and an end's bar the least of its links'. Only the
head of a pair can run, and only if it outranks the bars at both its ends.

A flow with a rate has a runner, which is listed on each of its links. After a change, a link is
reviewed: it calls up the runners that no longer fit or no longer fill it and, if its bar has risen,
its best head that could now run. Calls are answered best first, so each answer is final. Only then
is the outcome compared with what was running.
"""

from typing import NamedTuple

import numpy as np

from simcore.engine.event_log import EventColumns
from simcore.engine.greedy.kernels import sending
from simcore.engine.greedy.kernels.heaps import best_head, enqueue, pop_offer, push_offer, sift_up
from simcore.engine.greedy.kernels.sending import (
    PREEMPT,
    RATE,
    record,
)
from simcore.engine.links.ends import EndLinks
from simcore.engine.links.pairs import PairRows, ends_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import NOBODY, prefetch
from simcore.numerics.rounding import TIE
from simcore.numerics.selection import set_leaf

HOPS = 4
_OF_RUNNER = 1 << 31  # marks the call of a runner, as against a link's offer

# `first` begins its list of uses, and `filler` is a runner. Heads behind `floor` may have become
# able to run. `offered` is the rank of its offer in the heap.
LINK = np.dtype(
    [(name, np.int32) for name in ("first", "filler", "bar", "floor", "offered", "noted")]
)
# `planned` is its rate by the lists, and `rate` that of what is `running`.
RUNNER = np.dtype(
    [("planned", np.float64), ("rate", np.float64)]
    + [(name, np.int32) for name in ("flow", "running", "rank")]
    + [(name, np.bool_) for name in ("called", "touched")],
    align=True,
)
# Runner r has those from `HOPS * r` on. A link's are listed by rank.
USE = np.dtype(
    [("rate", np.float64)] + [(name, np.int32) for name in ("link", "rank", "next")], align=True
)


class Filling(NamedTuple):
    """All the state. The last link stands for none."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats  # by link
    links_per_core: int
    rows: PairRows
    at_ends: EndLinks
    ranked: Array
    links: Array
    runners: Array
    uses: Array
    runner_of: Ints  # by flow: its runner, or -1
    idle: Ints  # stack of runners, whose height is `idle[0]`
    head: Ints  # by pair: the best rank that waits there
    bars: Ints  # by end
    queued: Ints  # by end: the number of flows
    across: Ints  # by end: the first end on the other side of its plane
    freed: Ints  # list: links to review
    touched: Ints  # list: runners whose plan may differ from what runs
    offers: Ints  # heap: rank << 32 | the link that offers itself, or the runner that is called
    ends: Floats  # tournament tree over the runners: when the running flow ends
    finished: Ints  # list: coflows
    own_rank: Ints  # by flow; empty if flows go by their coflows' ranks
    logging: bool
    logging_rates: bool
    log: EventColumns


needs_room = sending.is_log_full


@lean_kernel
def withdraw(m: Filling, coflows: Ints) -> None:
    """Empty the queues, which hold these coflows. What runs goes on until the next `advance`."""
    for number in coflows:
        for index in range(m.coflows[number].first, m.coflows[number].stop):
            flow = m.flows[index]
            if np.isnan(flow.end):
                source, sink, mirror = ends_of(m.rows, flow)
                m.head[flow.pair] = m.head[mirror] = NOBODY
                m.queued[source] = m.queued[sink] = 0
                if m.runner_of[index] >= 0:
                    _plan(m, m.runner_of[index], 0.0)


@lean_kernel
def stop(m: Filling, places: Ints) -> None:
    """Preempt those of these withdrawn flows that run, and take their runners from them."""
    for index in places:
        number = m.runner_of[index]
        if number >= 0:
            _preempt(m, number)
            m.runner_of[index] = -1


@lean_kernel
def adopt(m: Filling, places: Ints, rates: Floats) -> None:
    """Take over flows that are running at these rates, as if they had been withdrawn."""
    for place, index in enumerate(places):
        source, sink, _ = ends_of(m.rows, m.flows[index])
        sending.run(m, _new_runner(m, index, source, sink), index, rates[place])


@lean_kernel
def touch_core(m: Filling, core: int) -> None:
    """Have the next `advance` apply a core's new capacities."""
    for link in range(core * m.links_per_core, (core + 1) * m.links_per_core):
        _note(m, link, NOBODY)


@lean_kernel
def update_left(m: Filling) -> None:
    """Make `left` current for running flows; otherwise it changes only with a flow's rate."""
    for number in range(len(m.runners)):
        if m.runners[number].running >= 0:
            sending.catch_up(m, number)


@step
def admit_coflow(m: Filling, number: int) -> None:
    coflow = m.coflows[number]
    shift = coflow.rank - coflow.first
    for index in range(coflow.stop - 1, coflow.first - 1, -1):
        flow = m.flows[index & NOBODY]
        if np.isnan(flow.end):
            rank = (m.own_rank[index] if len(m.own_rank) else shift + index) & NOBODY
            source, sink, mirror = ends_of(m.rows, flow)
            enqueue(m, index & NOBODY, rank, source, sink, mirror)
            m.queued[source] += 1
            m.queued[sink] += 1
            _note(m, m.at_ends.links[source, 0], 0)


# Repairing the rates


@step
def _repair(m: Filling) -> None:
    tally, rank = m.tally[0], -1
    while True:
        for place in range(tally.freed):
            _review(m, m.freed[place], rank)
        for place in range(tally.freed):
            _offer(m, m.freed[place])
        tally.freed = 0
        if not tally.offers:
            return
        offer = pop_offer(m)
        rank, number = (offer >> 32) & NOBODY, offer & NOBODY
        entry = m.ranked[rank]
        if offer & _OF_RUNNER:
            m.runners[number].called = False
        else:
            m.links[number].offered = NOBODY
            _note(m, number, rank)
            if rank >= min(m.bars[entry.source], m.bars[entry.sink]):
                continue
            number = m.runner_of[entry.flow]
            if number < 0:
                prefetch(m.flows, entry.flow)
                number = _new_runner(m, entry.flow, entry.source, entry.sink)
            m.runners[number].rank = rank
        _plan(m, number, _least_left(m, number))


@step
def _note(m: Filling, number: int, floor: int) -> None:
    tally, link = m.tally[0], m.links[number & NOBODY]
    m.freed[tally.freed] = number
    tally.freed += 1 - link.noted
    link.noted, link.floor = 1, min(link.floor, floor)


@step
def _review(m: Filling, number: int, settled: int) -> None:
    """Find a link's bar, and call the runners behind the rank `settled` that are in doubt."""
    link, left = m.links[number], m.capacity[number]
    dust, bar, filler, place = TIE * left, NOBODY if left > 0 else 0, -1, link.first
    while place >= 0:
        use = m.uses[place & NOBODY]
        if use.rate > left + dust:
            _call(m, place // HOPS, settled)
        left -= use.rate
        if bar == NOBODY and left <= dust:
            bar, filler = use.rank, place // HOPS
        place = use.next
    if link.filler != filler and link.filler >= 0:
        _call(m, link.filler, settled)
    link.filler = filler
    if bar != link.bar:
        link.floor = min(link.floor, link.bar if bar > link.bar else NOBODY)
        link.bar = bar
        for entry in range(m.at_ends.offsets[number], m.at_ends.offsets[number + 1]):
            end = m.at_ends.ends[entry]
            m.bars[end] = min(
                m.links[m.at_ends.links[end, 0]].bar, m.links[m.at_ends.links[end, 1]].bar
            )


@step
def _call(m: Filling, number: int, settled: int) -> None:
    runner = m.runners[number & NOBODY]
    if runner.planned > 0 and runner.rank > settled and not runner.called:
        runner.called = True
        push_offer(m, (runner.rank & NOBODY) << 32 | _OF_RUNNER | number)


@step
def _offer(m: Filling, number: int) -> None:
    """Offer a link to its best head that outranks all its bars. It has one offer at most."""
    link = m.links[number]
    floor, best = link.floor, min(link.offered, link.bar)
    link.noted, link.floor = 0, NOBODY
    if best <= floor:
        return
    for entry in range(m.at_ends.offsets[number], m.at_ends.offsets[number + 1]):
        end = m.at_ends.ends[entry]
        if m.bars[end] > floor and m.queued[end]:
            rank = best_head(m, end, m.bars, m.across[end])
            best = min(best, rank if rank < m.bars[end] else NOBODY)
    if best == min(link.offered, link.bar):
        return
    prefetch(m.ranked, best)
    if link.offered == NOBODY:
        push_offer(m, best << 32 | number)
    else:
        hole = 1
        while m.offers[hole] != np.int64(link.offered) << 32 | number:
            hole += 1
        sift_up(m, hole, best << 32 | number)
    link.offered = best


@step
def _least_left(m: Filling, number: int) -> float:
    """The rate that the flows ahead of a runner leave it."""
    least, rank = np.inf, m.runners[number].rank
    for own in range(HOPS * number, HOPS * (number + 1)):
        link = m.uses[own & NOBODY].link & NOBODY
        if link < len(m.capacity):
            left, place = m.capacity[link], m.links[link].first
            while place >= 0 and m.uses[place & NOBODY].rank < rank:
                left, place = left - m.uses[place & NOBODY].rate, m.uses[place & NOBODY].next
            least = min(least, left if left > TIE * m.capacity[link] else 0.0)
    return least


@step
def _plan(m: Filling, number: int, rate: float) -> None:
    """Give a runner a rate on all its links."""
    runner = m.runners[number & NOBODY]
    if rate == runner.planned:
        return
    for own in range(HOPS * number, HOPS * (number + 1)):
        use = m.uses[own & NOBODY]
        if use.link < len(m.capacity):
            use.rate, use.rank = rate, runner.rank
            if rate == 0 or runner.planned == 0:
                _relist(m, own & NOBODY)
            _note(m, use.link, NOBODY)
    runner.planned = rate
    _touch(m, number)


@step
def _relist(m: Filling, own: int) -> None:
    """Put a use into its link's list or, if it has no rate, take it out."""
    use = m.uses[own]
    link = m.links[use.link & NOBODY]
    before, place = -1, link.first
    while place >= 0 and m.uses[place & NOBODY].rank < use.rank:
        before, place = place, m.uses[place & NOBODY].next
    follows = own if use.rate else use.next
    use.next = place
    if before < 0:
        link.first = follows
    else:
        m.uses[before].next = follows


@step
def _new_runner(m: Filling, index: int, source: int, sink: int) -> int:
    number = m.runner_of[index] = m.idle[m.idle[0]]
    m.idle[0] -= 1
    m.runners[number].flow = index
    for side in range(2):
        m.uses[HOPS * number + side].link = m.at_ends.links[source, side]
        m.uses[HOPS * number + 2 + side].link = m.at_ends.links[sink, side]
    _touch(m, number)
    return number


@step
def _touch(m: Filling, number: int) -> None:
    tally, runner = m.tally[0], m.runners[number & NOBODY]
    m.touched[tally.touched] = number
    tally.touched += not runner.touched
    runner.touched = True


# Starting, stopping and completing flows


@step
def settle(m: Filling) -> None:
    """Repair the plan, and make what runs agree: first every stop, then every start."""
    _repair(m)
    tally = m.tally[0]
    for place in range(tally.touched):
        number = m.touched[place]
        runner = m.runners[number]
        if runner.planned == 0:
            _preempt(m, number)
            set_leaf(m.ends, number, np.inf)
            if m.runner_of[runner.flow] == number:
                m.runner_of[runner.flow] = -1
            m.idle[0] += 1
            m.idle[m.idle[0]] = number
    for place in range(tally.touched):
        number = m.touched[place]
        runner = m.runners[number]
        runner.touched = False
        if runner.planned and abs(runner.planned - runner.rate) > TIE * runner.rate:
            kind = sending.run(m, number, runner.flow, runner.planned)
            if m.logging and (m.logging_rates or kind != RATE):
                record(m, kind, runner.flow, runner.rate, -1)
    tally.touched = 0


@step
def _preempt(m: Filling, number: int) -> None:
    """Its cause is the best flow that fills one of its links, unless a link is dead."""
    runner = m.runners[number]
    if runner.running >= 0:
        sending.catch_up(m, number)
        if m.logging:
            bar, filler = NOBODY, -1
            for own in range(HOPS * number, HOPS * (number + 1)):
                link = m.uses[own].link
                if link < len(m.capacity) and m.capacity[link] == 0:
                    bar, filler = -1, -1
                elif m.links[link].bar < bar:
                    bar, filler = m.links[link].bar, m.links[link].filler
            record(m, PREEMPT, runner.flow, 0.0, m.runners[filler].flow if filler >= 0 else -1)
    runner.running, runner.rate = -1, 0


@step
def end_what_is_due(m: Filling) -> int:
    """Walk the tree to every flow that ends now, and complete them once their records are near."""
    node = 1
    while node:
        number, node = sending.next_to_end(m, node)
        if number >= 0:
            _touch(m, number)
            prefetch(m.flows, m.runners[number].flow)
            prefetch(m.ranked, m.runners[number].rank)
    for place in range(m.tally[0].touched):
        runner = m.runners[m.touched[place]]
        entry = m.ranked[runner.rank]
        _plan(m, m.touched[place], 0.0)
        sending.finish(m, entry)
        m.queued[entry.source] -= 1
        m.queued[entry.sink] -= 1
        runner.running, m.runner_of[runner.flow] = -1, -1
    return m.tally[0].touched
