"""Greedy transmission on equal links, as a matching that is repaired and never rebuilt."""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.event_log import EventColumns
from simcore.engine.greedy.kernels import sending
from simcore.engine.greedy.kernels.heaps import enqueue
from simcore.engine.greedy.kernels.repair import entitled, hand, note_freed, preempt, repair, touch
from simcore.engine.greedy.kernels.sending import record
from simcore.engine.links.pairs import PairRows, ends_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import NOBODY, prefetch
from simcore.numerics.selection import set_leaf

# `across` is the first link on the other side of the core. Only inputs use `running` and `rate`.
LINK = np.dtype(
    [("rate", np.float64), ("running", np.int32), ("across", np.uint32), ("core", np.uint32)]
    + [(name, np.bool_) for name in ("freed", "touched")],
    align=True,
)


class Matching(NamedTuple):
    """All the state. `capacity` is by core."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats
    rows: PairRows
    ranked: Array
    links: Array
    runners: Array  # the inputs among the links
    head: Ints  # by pair: the best rank that waits there
    holder: Ints  # by link: the rank that has it
    unhidden: Ints  # by link: `holder`, or 0 while the link hides; see `repair`
    freed: Ints  # list: links that must look for a flow
    touched: Ints  # list: inputs whose holder may differ from what runs
    offers: Ints  # heap: rank << 32 | the link that offers itself
    ends: Floats  # tournament tree over the inputs: when the running flow ends
    finished: Ints  # list: coflows
    own_rank: Ints  # by flow; empty if flows go by their coflows' ranks
    logging: bool
    log: EventColumns


needs_room = sending.is_log_full


@lean_kernel
def withdraw(m: Any, coflows: Ints) -> None:
    """Empty the queues, which hold these coflows. What runs goes on until the next `advance`."""
    waiting = 0
    for number in coflows:
        waiting += m.coflows[number].open
    # Going flow by flow also sets the order in which this instant's events are logged.
    if 8 * waiting > len(m.head) + len(m.links) and not m.logging:
        _withdraw_all(m)
        return
    for number in coflows:
        for index in range(m.coflows[number].first, m.coflows[number].stop):
            flow = m.flows[index]
            if np.isnan(flow.end):
                source, sink, mirror = ends_of(m.rows, flow)
                m.head[flow.pair] = m.head[mirror] = NOBODY
                hand(m, source, NOBODY)
                hand(m, sink, NOBODY)
                touch(m, source)


@lean_kernel
def touch_core(m: Matching, core: int) -> None:
    """Have the next `advance` apply a core's new capacity."""
    for source in range(core * m.rows.width, (core + 1) * m.rows.width):
        touch(m, source)


@lean_kernel
def update_left(m: Any) -> None:
    """Make `left` current for running flows; otherwise it changes only when a flow stops."""
    for source in range(m.rows.inputs):
        if m.links[source].running >= 0:
            sending.catch_up(m, source)


# Queues


@step
def admit_coflow(m: Matching, number: int) -> None:
    coflow = m.coflows[number]
    shift = coflow.rank - coflow.first
    for index in range(coflow.stop - 1, coflow.first - 1, -1):
        flow = m.flows[index & NOBODY]
        if np.isnan(flow.end):
            rank = (m.own_rank[index] if len(m.own_rank) else shift + index) & NOBODY
            source, sink, mirror = ends_of(m.rows, flow)
            enqueue(m, index & NOBODY, rank, source, sink, mirror)
            if not m.links[source].freed:
                note_freed(m, source)


@step
def _withdraw_all(m: Any) -> None:
    for pair in range(len(m.head)):
        m.head[pair] = NOBODY
    for link in range(len(m.links)):
        hand(m, link, NOBODY)
    for source in range(m.rows.inputs):
        if m.links[source].running >= 0:
            touch(m, source)


# Starting, stopping and completing flows


@step
def settle(m: Matching) -> None:
    """Repair the matching, and make what runs agree: first every stop, then every start."""
    repair(m)
    tally = m.tally[0]
    for place in range(tally.touched):
        source = m.touched[place]
        if m.links[source].running >= 0 and m.links[source].running != entitled(m, source):
            preempt(m, source)
    for place in range(tally.touched):
        source = m.touched[place]
        link, index = m.links[source], entitled(m, source)
        link.touched = False
        if index < 0:
            set_leaf(m.ends, source, np.inf)
        elif link.running < 0 or link.rate != m.capacity[link.core]:
            kind = sending.run(m, source, index, m.capacity[link.core])
            if m.logging:
                record(m, kind, index, link.rate, -1)
    tally.touched = 0


@step
def end_what_is_due(m: Matching) -> int:
    """Walk the tree to every flow that ends now, and complete them once their records are near."""
    node = 1
    while node:
        source, node = sending.next_to_end(m, node)
        if source >= 0:
            touch(m, source)
            prefetch(m.flows, m.links[source].running)
            prefetch(m.ranked, m.ranked[m.holder[source]].child)
    for place in range(m.tally[0].touched):
        source = m.touched[place]
        entry = m.ranked[m.holder[source]]
        sending.finish(m, entry)
        hand(m, source, NOBODY)
        hand(m, entry.sink, NOBODY)
        m.links[source].running = -1
        note_freed(m, source)
        note_freed(m, entry.sink)
    return m.tally[0].touched
