"""Repairing a greedy matching on equal links, whose state is `m`.

A flow's rank is its priority; lower wins. Of the flows on one pair of links only the best, the
pair's head, can run. The greedy rule gives the one matching in which no head outranks the holders
of both its links. When a link falls free it looks for its best such head. Candidates are settled
best first, and each flow that is displaced frees its other link in turn. Only then is the outcome
compared with what was running, so no flow starts and stops within one instant.

The candidates are in a heap; a tree of bitsets is no faster.
"""

from typing import Any

from simcore.engine.greedy.kernels import sending
from simcore.engine.greedy.kernels.heaps import best_head, pop_offer, push_offer
from simcore.engine.greedy.kernels.sending import PREEMPT, record
from simcore.numerics.arrays import Ints
from simcore.numerics.jit import step
from simcore.numerics.llvm_intrinsics import NOBODY, prefetch

_WAS_FREE = 1 << 31  # marks the offers of a link that was free when the instant began


@step
def note_freed(m: Any, link: int) -> None:
    tally = m.tally[0]
    m.freed[tally.freed] = link
    tally.freed += not m.links[link].freed
    m.links[link].freed = True


@step
def touch(m: Any, source: int) -> None:
    tally = m.tally[0]
    m.touched[tally.touched] = source
    tally.touched += not m.links[source].touched
    m.links[source].touched = True


@step
def repair(m: Any) -> None:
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
def hand(m: Any, link: int, rank: int) -> None:
    m.holder[link] = m.unhidden[link] = rank


@step
def _take_links(m: Any, rank: int) -> None:
    entry = m.ranked[rank]
    at_source, at_sink = m.holder[entry.source], m.holder[entry.sink]
    hand(m, entry.source, rank)
    hand(m, entry.sink, rank)
    prefetch(m.flows, entry.flow)
    touch(m, entry.source)
    if at_source == at_sink:
        return
    if at_source != NOBODY:
        prefetch(m.flows, m.ranked[at_source].flow)
        hand(m, m.ranked[at_source].sink, NOBODY)
        _offer(m, m.ranked[at_source].sink, m.holder, 0)
    if at_sink != NOBODY:
        prefetch(m.flows, m.ranked[at_sink].flow)
        hand(m, m.ranked[at_sink].source, NOBODY)
        touch(m, m.ranked[at_sink].source)
        _offer(m, m.ranked[at_sink].source, m.holder, 0)


@step
def _offer(m: Any, link: int, bars: Ints, mark: int) -> bool:
    """Offer a link to its best head that outranks the bar on its other link, if there is one."""
    best = best_head(m, link, bars, m.links[link].across)
    if best >= m.holder[link]:
        return False
    prefetch(m.ranked, best)
    push_offer(m, best << 32 | mark | link)
    return True


@step
def entitled(m: Any, source: int) -> int:
    if m.holder[source] == NOBODY or m.capacity[m.links[source].core] == 0:
        return -1
    return m.ranked[m.holder[source]].flow


@step
def preempt(m: Any, source: int) -> None:
    link = m.links[source]
    sending.catch_up(m, source)
    if m.logging:
        flow, cause = m.flows[link.running], -1
        if m.capacity[link.core] > 0:
            cause = m.ranked[min(m.holder[source], m.holder[link.across + flow.dst])].flow
        record(m, PREEMPT, link.running, 0.0, cause)
    link.running = -1
