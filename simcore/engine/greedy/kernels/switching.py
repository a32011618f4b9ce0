"""Greedy transmission on equal links, where circuits take time to set up or holders are favoured.

It is the matching of `repair`. A flow that holds its links is favoured by a second, better rank,
under which it holds them: with `preempt=none` one that is ahead of all flows, and with
`preempt=coflow` one that is ahead of its own coflow's. Its usual rank stays in its pair's heap.
"""

from typing import NamedTuple

import numpy as np

from simcore.engine.event_log import EventColumns, EventKind
from simcore.engine.greedy.kernels import matching, sending
from simcore.engine.greedy.kernels.heaps import dequeue, enqueue
from simcore.engine.greedy.kernels.repair import entitled, hand, note_freed, preempt, repair, touch
from simcore.engine.greedy.kernels.sending import SETUP_TIE, record
from simcore.engine.links.pairs import PairRows, ends_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import NOBODY, prefetch
from simcore.numerics.selection import set_leaf

ANY_FLOW, OTHER_COFLOWS, NO_FLOW = range(3)  # who may preempt, in the order of `PREEMPT`
_SETUP = int(EventKind.setup)

# As for a matching. `partner` is the link at the other end of its circuit, or -1. Only inputs use
# the rest: the flow that is `held` there, when the circuit is `up`, and `since` when it is sent on.
LINK = np.dtype(
    [(name, np.float64) for name in ("rate", "up", "since")]
    + [(name, np.int32) for name in ("running", "held", "partner")]
    + [(name, np.uint32) for name in ("across", "core")]
    + [(name, np.bool_) for name in ("freed", "touched")],
    align=True,
)
# Of the cores that have circuits: the set-ups, their time, and the time in which flows were sent.
TOTALS = np.dtype([("setups", np.int64), ("setting_up", np.float64), ("sending", np.float64)])


class Switching(NamedTuple):
    """All the state: that of a `Matching`, and the last three. `delays` is by core."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats
    rows: PairRows
    ranked: Array  # a better rank has its flow's usual one as its `child`
    links: Array
    runners: Array
    head: Ints
    holder: Ints
    unhidden: Ints
    freed: Ints
    touched: Ints
    offers: Ints
    ends: Floats  # also when a set-up ends
    finished: Ints
    own_rank: Ints
    logging: bool
    log: EventColumns
    preemptors: int
    delays: Floats
    totals: Array


withdraw, update_left, needs_room = matching.withdraw, matching.update_left, matching.needs_room


@lean_kernel
def stop(m: Switching, places: Ints) -> None:
    """Take their links from those of these withdrawn flows that hold any. Their cores are dead."""
    for index in places:
        source, _, _ = ends_of(m.rows, m.flows[index])
        if m.links[source].held == index:
            _let_go(m, source)
            touch(m, source)


@lean_kernel
def touch_core(m: Switching, core: int) -> None:
    """Have the next `advance` apply a core's new capacity. On a dead core no flow was holding."""
    for source in range(core * m.rows.width, (core + 1) * m.rows.width):
        touch(m, source)
        if m.capacity[core] == 0 and m.holder[source] != NOBODY:
            _free(m, source, m.ranked[m.holder[source]].sink)


@step
def admit_coflow(m: Switching, number: int) -> None:
    """A flow that holds its links gets them back at once."""
    coflow = m.coflows[number]
    shift = coflow.rank - coflow.first
    if m.preemptors == NO_FLOW:
        shift += m.rows.inputs
    elif m.preemptors == OTHER_COFLOWS:
        shift += coflow.rank + coflow.stop - coflow.first
    for index in range(coflow.stop - 1, coflow.first - 1, -1):
        flow = m.flows[index & NOBODY]
        if np.isnan(flow.end):
            rank = (m.own_rank[index] if len(m.own_rank) else shift + index) & NOBODY
            source, sink, mirror = ends_of(m.rows, flow)
            enqueue(m, index & NOBODY, rank, source, sink, mirror)
            note_freed(m, source)
            if m.links[source].held == index:
                touch(m, source)
                _favour(m, rank)


@step
def _favour(m: Switching, rank: int) -> None:
    """Hand a flow its links under its better rank, if it gets one."""
    if m.preemptors == ANY_FLOW:
        return
    entry = m.ranked[rank]
    coflow = m.coflows[m.flows[entry.flow].coflow]
    better = entry.source if m.preemptors == NO_FLOW else rank - (coflow.stop - coflow.first)
    seat = m.ranked[better & NOBODY]
    seat.flow, seat.source, seat.sink, seat.child = entry.flow, entry.source, entry.sink, rank
    hand(m, entry.source, better)
    hand(m, entry.sink, better)


@step
def settle(m: Switching) -> None:
    """Repair the matching, and make what is held agree: first every stop, then every start."""
    repair(m)
    tally = m.tally[0]
    for place in range(tally.touched):
        source = m.touched[place]
        if m.links[source].held >= 0 and m.links[source].held != entitled(m, source):
            _let_go(m, source)
    for place in range(tally.touched):
        source = m.touched[place]
        link, index = m.links[source], entitled(m, source)
        link.touched = False
        if index < 0:
            set_leaf(m.ends, source, np.inf)
            continue
        if link.held < 0:
            link.held = index
            _connect(m, source, m.ranked[m.holder[source]].sink)
            _favour(m, m.holder[source])
        if link.up > tally.now * (1 + SETUP_TIE):
            set_leaf(m.ends, source, link.up)
        elif link.running < 0 or link.rate != m.capacity[link.core]:
            link.since = tally.now if link.running < 0 else link.since
            kind = sending.run(m, source, index, m.capacity[link.core])
            if m.logging:
                record(m, kind, index, link.rate, -1)
    tally.touched = 0


@step
def _connect(m: Switching, source: int, sink: int) -> None:
    """Set up the circuit of the flow that is held at `source`, unless it is there or under way."""
    link, totals = m.links[source], m.totals[0]
    delay = m.delays[link.core]
    if delay == 0 or link.partner == sink:
        return
    _disconnect(m, source)
    if m.links[sink].partner >= 0:
        _disconnect(m, m.links[sink].partner)
    link.partner, m.links[sink].partner = sink, source
    link.up = sending.after(m, delay)
    totals.setups += 1
    totals.setting_up += delay
    if m.logging:
        record(m, _SETUP, link.held, 0.0, -1)


@step
def _disconnect(m: Switching, source: int) -> None:
    link = m.links[source & NOBODY]
    if link.partner >= 0:
        m.totals[0].setting_up -= max(0.0, link.up - m.tally[0].now)
        m.links[link.partner & NOBODY].partner = -1
        link.partner = -1


@step
def _let_go(m: Switching, source: int) -> None:
    if m.links[source].running >= 0:
        _count_sending(m, source)
        preempt(m, source)
    m.links[source].held = -1


@step
def _count_sending(m: Switching, source: int) -> None:
    link = m.links[source]
    if m.delays[link.core] > 0:
        m.totals[0].sending += m.tally[0].now - link.since


@step
def end_what_is_due(m: Switching) -> int:
    """Complete the flows that end now. One whose set-up ends stays touched, and so starts."""
    node = 1
    while node:
        source, node = sending.next_to_end(m, node)
        if source >= 0:
            touch(m, source)
            prefetch(m.flows, m.links[source].held)
    for place in range(m.tally[0].touched):
        source = m.touched[place]
        link, rank = m.links[source], m.holder[source]
        if link.running < 0:
            continue
        sink = m.ranked[rank].sink
        dequeue(m, rank if m.preemptors == ANY_FLOW else m.ranked[rank].child)
        sending.complete(m, link.running)
        _count_sending(m, source)
        link.running = link.held = -1
        _free(m, source, sink)
    return m.tally[0].touched


@step
def _free(m: Switching, source: int, sink: int) -> None:
    for link in (source & NOBODY, sink & NOBODY):
        hand(m, link, NOBODY)
        note_freed(m, link)
