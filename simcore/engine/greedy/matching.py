"""Greedy transmission on equal links, as a matching that is repaired and never rebuilt.

A flow's rank is its priority; lower wins. Of the flows on one pair of links only the best, the
pair's head, can run. The greedy rule gives the one matching in which no head outranks the holders
of both its links. When a link falls free it looks for its best such head. Candidates are settled
best first, and each flow that is displaced frees its other link in turn. Only then is the outcome
compared with what was running, so no flow starts and stops within one instant.
"""

from typing import NamedTuple

import numpy as np

from simcore.engine.event_log import EventColumns
from simcore.engine.greedy import sending
from simcore.engine.greedy.heaps import best_head, enqueue, pop_offer, push_offer, set_leaf
from simcore.engine.greedy.sending import AT_COFLOW_END, AT_LIMIT, PAUSED, PREEMPT, record
from simcore.engine.links.pairs import PairRows, ends_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import NOBODY, prefetch

_WAS_FREE = 1 << 31  # marks the offers of a link that was free when the instant began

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
    unhidden: Ints  # by link: `holder`, or 0 while the link hides; see `_repair`
    freed: Ints  # list: links that must look for a flow
    touched: Ints  # list: inputs whose holder may differ from what runs
    offers: Ints  # heap: rank << 32 | the link that offers itself
    ends: Floats  # tournament tree over the inputs: when the running flow ends
    finished: Ints  # list: coflows
    own_rank: Ints  # by flow; empty if flows go by their coflows' ranks
    logging: bool
    log: EventColumns


@lean_kernel
def admit(m: Matching, coflows: Ints) -> None:
    """Queue the unfinished flows of coflows that are sorted by rank."""
    for place in range(len(coflows) - 1, -1, -1):
        admit_coflow(m, coflows[place])


@lean_kernel
def withdraw(m: Matching, coflows: Ints) -> None:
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
                _hand(m, source, NOBODY)
                _hand(m, sink, NOBODY)
                _touch(m, source)


@lean_kernel
def touch_core(m: Matching, core: int) -> None:
    """Have the next `advance` apply a core's new capacity."""
    for source in range(core * m.rows.width, (core + 1) * m.rows.width):
        _touch(m, source)


@lean_kernel
def update_left(m: Matching) -> None:
    """Make `left` current for running flows; otherwise it changes only when a flow stops."""
    for source in range(m.rows.inputs):
        if m.links[source].running >= 0:
            sending.catch_up(m, source)


@lean_kernel
def advance(m: Matching, limit: float, flows: int) -> int:
    """Settle, then go from instant to instant. Pause once this many flows have completed."""
    tally = m.tally[0]
    pause = tally.done + flows
    while True:
        if sending.is_log_full(m):
            return PAUSED
        _repair(m)
        _commit(m)
        if tally.done >= pause:
            return PAUSED
        due, leeway = m.ends[1], sending.leeway_at(m, limit)
        if due > limit + leeway or due == np.inf:
            return AT_LIMIT
        tally.now = due
        _complete_flows(m)
        if due >= limit - leeway:
            return AT_LIMIT
        if tally.finished:
            return AT_COFLOW_END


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
                _note_freed(m, source)


@step
def _withdraw_all(m: Matching) -> None:
    for pair in range(len(m.head)):
        m.head[pair] = NOBODY
    for link in range(len(m.links)):
        _hand(m, link, NOBODY)
    for source in range(m.rows.inputs):
        if m.links[source].running >= 0:
            _touch(m, source)


# Repairing the matching


@step
def _note_freed(m: Matching, link: int) -> None:
    tally = m.tally[0]
    m.freed[tally.freed] = link
    tally.freed += not m.links[link].freed
    m.links[link].freed = True


@step
def _touch(m: Matching, source: int) -> None:
    tally = m.tally[0]
    m.touched[tally.touched] = source
    tally.touched += not m.links[source].touched
    m.links[source].touched = True


@step
def _repair(m: Matching) -> None:
    """Settle offers best first.

    When many links fall free together they all want the same partner, and then the same next one.
    To spare those scans, a link whose first offer is still open answers for its pairs with the
    other freed links, and hides from them until then.
    """
    tally = m.tally[0]
    for place in range(tally.freed):
        link = m.freed[place]
        m.links[link].freed = False
        if _offer(m, link, m.holder, _WAS_FREE * (m.holder[link] == NOBODY)):
            m.unhidden[link] = 0
    tally.freed = 0
    while tally.offers:
        offer = pop_offer(m)
        rank, link = (offer >> 32) & NOBODY, offer & NOBODY
        m.unhidden[link] = m.holder[link]
        if m.holder[link] <= rank:
            continue
        entry = m.ranked[rank]
        if rank < min(m.holder[entry.source], m.holder[entry.sink]):
            _take_links(m, rank)
        else:
            _offer(m, link, m.unhidden if offer & _WAS_FREE else m.holder, offer & _WAS_FREE)


@step
def _hand(m: Matching, link: int, rank: int) -> None:
    m.holder[link] = m.unhidden[link] = rank


@step
def _take_links(m: Matching, rank: int) -> None:
    entry = m.ranked[rank]
    at_source, at_sink = m.holder[entry.source], m.holder[entry.sink]
    _hand(m, entry.source, rank)
    _hand(m, entry.sink, rank)
    prefetch(m.flows, entry.flow)
    _touch(m, entry.source)
    if at_source == at_sink:
        return
    if at_source != NOBODY:
        prefetch(m.flows, m.ranked[at_source].flow)
        _hand(m, m.ranked[at_source].sink, NOBODY)
        _offer(m, m.ranked[at_source].sink, m.holder, 0)
    if at_sink != NOBODY:
        prefetch(m.flows, m.ranked[at_sink].flow)
        _hand(m, m.ranked[at_sink].source, NOBODY)
        _touch(m, m.ranked[at_sink].source)
        _offer(m, m.ranked[at_sink].source, m.holder, 0)


@step
def _offer(m: Matching, link: int, bars: Ints, mark: int) -> bool:
    """Offer a link to its best head that outranks the bar on its other link, if there is one."""
    best = best_head(m, link, bars, m.links[link].across)
    if best >= m.holder[link]:
        return False
    prefetch(m.ranked, best)
    push_offer(m, best << 32 | mark | link)
    return True


# Starting, stopping and completing flows


@step
def _commit(m: Matching) -> None:
    """Make what runs agree with the matching: first every stop, then every start."""
    tally = m.tally[0]
    for place in range(tally.touched):
        source = m.touched[place]
        if m.links[source].running >= 0 and m.links[source].running != _entitled(m, source):
            _preempt(m, source)
    for place in range(tally.touched):
        source = m.touched[place]
        link, index = m.links[source], _entitled(m, source)
        link.touched = False
        if index < 0:
            set_leaf(m.ends, source, np.inf)
        elif link.running < 0 or link.rate != m.capacity[link.core]:
            kind = sending.run(m, source, index, m.capacity[link.core])
            if m.logging:
                record(m, kind, index, link.rate, -1)
    tally.touched = 0


@step
def _entitled(m: Matching, source: int) -> int:
    if m.holder[source] == NOBODY or m.capacity[m.links[source].core] == 0:
        return -1
    return m.ranked[m.holder[source]].flow


@step
def _preempt(m: Matching, source: int) -> None:
    link = m.links[source]
    sending.catch_up(m, source)
    if m.logging:
        flow, cause = m.flows[link.running], -1
        if m.capacity[link.core] > 0:
            cause = m.ranked[min(m.holder[source], m.holder[link.across + flow.dst])].flow
        record(m, PREEMPT, link.running, 0.0, cause)
    link.running = -1


@step
def _complete_flows(m: Matching) -> None:
    """Walk the tree to every flow that ends now, and complete them once their records are near."""
    node = 1
    while node:
        source, node = sending.next_to_end(m, node)
        if source >= 0:
            _touch(m, source)
            prefetch(m.flows, m.links[source].running)
            prefetch(m.ranked, m.ranked[m.holder[source]].child)
    for place in range(m.tally[0].touched):
        source = m.touched[place]
        entry = m.ranked[m.holder[source]]
        sending.finish(m, entry)
        _hand(m, source, NOBODY)
        _hand(m, entry.sink, NOBODY)
        m.links[source].running = -1
        _note_freed(m, source)
        _note_freed(m, entry.sink)
