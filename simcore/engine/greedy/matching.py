"""Greedy transmission, as a matching of links that is repaired and never rebuilt.

A flow's rank is its priority; lower wins. Of the flows on one pair of links only the best, the
pair's head, can run. The greedy rule gives the one matching in which no head outranks the holders
of both its links. When a link falls free it looks for its best such head. Candidates are settled
best first, and each flow that is displaced frees its other link in turn. Only then is the outcome
compared with what was running, so no flow starts and stops within one instant.

`& NOBODY` on an index keeps its low 31 bits. That also shows the compiler that it is not negative,
which removes numba's wraparound from the hot loops.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.event_log import EventColumns, EventKind
from simcore.engine.link_pairs import PairRows
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import NOBODY, least_below, prefetch
from simcore.numerics.rounding import GRAIN, SHAVE, TIE

AT_LIMIT, AT_COFLOW_END, PAUSED = range(3)
_WAS_FREE = 1 << 31  # marks the offers of a link that was free when the instant began
_START, _PREEMPT, _RESUME, _RATE, _COMPLETE = (int(kind) for kind in list(EventKind)[2:7])

# By rank. Each pair's flows form a pairing heap through `child` and `sibling`.
RANKED = np.dtype(
    [(name, np.uint32) for name in ("flow", "source", "sink", "pair", "mirror", "child", "sibling")]
)
# `across` is the first link on the other side of the core. Only inputs use `running` and `rate`.
LINK = np.dtype(
    [("rate", np.float64), ("running", np.int32), ("across", np.uint32), ("core", np.uint32)]
    + [(name, np.bool_) for name in ("freed", "touched")],
    align=True,
)
TALLY = np.dtype(
    [(name, np.float64) for name in ("now", "span", "parts", "per_step")]
    + [(name, np.uint32) for name in ("freed", "touched", "offers", "logged", "done", "finished")]
)


class Matching(NamedTuple):
    """All the state. `tally[0]` holds the clock, its `TimeGrid`, and the lengths of the lists."""

    tally: Array
    flows: Array
    coflows: Array
    capacity: Floats
    rows: PairRows
    ranked: Array
    links: Array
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
        _admit_coflow(m, coflows[place])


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
                source, sink, mirror = _route(m, flow)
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
            _update_left(m, source)


@lean_kernel
def advance(m: Matching, limit: float, flows: int) -> int:
    """Settle, then go from instant to instant. Pause once this many flows have completed."""
    tally = m.tally[0]
    pause = tally.done + flows
    while True:
        if m.logging and tally.logged + 3 * m.rows.inputs > len(m.log.time):
            return PAUSED
        _repair(m)
        _commit(m)
        if tally.done >= pause:
            return PAUSED
        due = m.ends[1]
        leeway = (
            _leeway(m, _least_leaf(m.ends), due) if abs(due - limit) <= TIE * due < np.inf else 0
        )
        if due > limit + leeway or due == np.inf:
            return AT_LIMIT
        tally.now = due
        _complete_flows(m)
        if due >= limit - leeway:
            return AT_LIMIT
        if tally.finished:
            return AT_COFLOW_END


class Precedence(NamedTuple):
    """For `replay`. A coflow's successors are `after[offsets[k] : offsets[k + 1]]`."""

    by_release: Ints
    releases: Floats  # in that order, and then infinity
    offsets: Ints
    after: Ints
    awaited: Ints  # scratch: a coflow's release and predecessors that are still to come
    compute: Floats
    computed: Floats  # scratch: a tree of minima, whose leaves say when each coflow's compute ends


@lean_kernel
def replay(m: Matching, p: Precedence) -> None:
    """Run all coflows from time 0, doing SimPy's part as well. For policies that search."""
    tally, released = m.tally[0], 0
    tally.now = tally.done = 0
    while True:
        while p.releases[released] <= tally.now * (1 + GRAIN):
            _arrive(m, p, p.by_release[released])
            released += 1
        while p.computed[1] <= tally.now * (1 + GRAIN):
            number = _least_leaf(p.computed)
            _set_leaf(p.computed, number, np.inf)
            _become_ready(m, number)
        while tally.finished:
            tally.finished -= 1
            number = m.finished[tally.finished]
            for edge in range(p.offsets[number], p.offsets[number + 1]):
                _arrive(m, p, p.after[edge])
        limit = min(p.releases[released], p.computed[1])
        if limit > tally.now * (1 + GRAIN) and advance(m, limit, len(m.flows) + 1) == AT_LIMIT:
            if limit == np.inf:
                return
            tally.now = max(tally.now, limit)


@step
def _arrive(m: Matching, p: Precedence, number: int) -> None:
    p.awaited[number] -= 1
    if p.awaited[number] == 0:
        if p.compute[number] > 0:
            _set_leaf(p.computed, number, m.tally[0].now + p.compute[number])
        else:
            _become_ready(m, number)


@step
def _become_ready(m: Matching, number: int) -> None:
    tally, coflow = m.tally[0], m.coflows[number]
    coflow.ready = coflow.end = tally.now
    _admit_coflow(m, number)
    m.finished[tally.finished] = number
    tally.finished += coflow.open == 0


# Queues


@step
def _route(m: Matching, flow: Any) -> tuple[int, int, int]:
    """A flow's input, its output, and its pair's entry in the output's row."""
    source = flow.core * m.rows.width + flow.src
    sink = m.rows.inputs + flow.core * m.rows.width + flow.dst
    return source, sink, sink * m.rows.width + flow.src if m.rows.dense else flow.pair


@step
def _admit_coflow(m: Matching, number: int) -> None:
    """Worst first, each flow becomes the root of its heap, which makes removal O(1)."""
    coflow = m.coflows[number]
    shift = coflow.rank - coflow.first
    for index in range(coflow.stop - 1, coflow.first - 1, -1):
        flow = m.flows[index & NOBODY]
        if np.isnan(flow.end):
            rank = (m.own_rank[index] if len(m.own_rank) else shift + index) & NOBODY
            entry = m.ranked[rank]
            entry.source, entry.sink, entry.mirror = _route(m, flow)
            entry.flow, entry.pair = index, flow.pair
            entry.child = entry.sibling = NOBODY
            if rank < m.head[entry.pair]:
                entry.child = m.head[entry.pair]
                m.head[entry.pair] = m.head[entry.mirror] = rank
            else:
                _meld(m, rank, m.head[entry.pair])
            if not m.links[entry.source].freed:
                _note_freed(m, entry.source)


@step
def _withdraw_all(m: Matching) -> None:
    for pair in range(len(m.head)):
        m.head[pair] = NOBODY
    for link in range(len(m.links)):
        _hand(m, link, NOBODY)
    for source in range(m.rows.inputs):
        if m.links[source].running >= 0:
            _touch(m, source)


@step
def _meld(m: Matching, one: int, other: int) -> int:
    root, below = min(one, other), max(one, other)
    if below != NOBODY:
        m.ranked[below].sibling = m.ranked[root].child
        m.ranked[root].child = below
    return root


@step
def _meld_children(m: Matching, child: int) -> int:
    """The two passes of a pairing heap: meld neighbours, then fold the results together."""
    if child == NOBODY or m.ranked[child].sibling == NOBODY:
        return child
    stack = NOBODY
    while child != NOBODY:
        second = m.ranked[child].sibling
        rest = NOBODY if second == NOBODY else m.ranked[second].sibling
        root = _meld(m, child, second)
        m.ranked[root].sibling, stack, child = stack, root, rest
    root = NOBODY
    while stack != NOBODY:
        rest = m.ranked[stack].sibling
        m.ranked[stack].sibling = NOBODY
        root, stack = _meld(m, root, stack), rest
    return root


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
        offer = _pop_offer(m)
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
    rows, best = m.rows, NOBODY
    if rows.dense:
        best = least_below(m.head, link * rows.width, bars, m.links[link].across, rows.width)
    else:
        for entry in range(rows.start[link], rows.start[link] + rows.length[link]):
            rank = m.head[rows.pair[entry]]
            best = min(best, rank if rank < bars[rows.other[entry]] else NOBODY)
    if best >= m.holder[link]:
        return False
    prefetch(m.ranked, best)
    _push_offer(m, best << 32 | mark | link)
    return True


@step
def _push_offer(m: Matching, offer: int) -> None:
    tally = m.tally[0]
    tally.offers += 1
    _sift_up(m, tally.offers & NOBODY, offer)


@step
def _pop_offer(m: Matching) -> int:
    """The heap starts at 1. The hole sinks to a leaf first, which needs no unpredictable branch."""
    tally = m.tally[0]
    best, last, hole = m.offers[1], m.offers[tally.offers], 1
    tally.offers -= 1
    while 2 * hole <= tally.offers:
        left = 2 * hole & NOBODY
        child = left + (m.offers[left + 1] < m.offers[left])
        m.offers[hole], hole = m.offers[child], child
    _sift_up(m, hole, last)
    return best


@step
def _sift_up(m: Matching, hole: int, offer: int) -> None:
    while m.offers[hole >> 1] > offer:
        m.offers[hole], hole = m.offers[hole >> 1], hole >> 1
    m.offers[hole] = offer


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
            _set_leaf(m.ends, source, np.inf)
        elif link.running < 0 or link.rate != m.capacity[link.core]:
            _run(m, source, index)
    tally.touched = 0


@step
def _entitled(m: Matching, source: int) -> int:
    if m.holder[source] == NOBODY or m.capacity[m.links[source].core] == 0:
        return -1
    return m.ranked[m.holder[source]].flow


@step
def _preempt(m: Matching, source: int) -> None:
    link = m.links[source]
    _update_left(m, source)
    if m.logging:
        flow, cause = m.flows[link.running], -1
        if m.capacity[link.core] > 0:
            cause = m.ranked[min(m.holder[source], m.holder[link.across + flow.dst])].flow
        _record(m, _PREEMPT, link.running, 0.0, cause)
    link.running = -1


@step
def _run(m: Matching, source: int, index: int) -> None:
    link, flow, now = m.links[source], m.flows[index], m.tally[0].now
    kind = _START if np.isnan(flow.start) else _RESUME
    flow.start = now if kind == _START else flow.start
    if link.running >= 0:
        _update_left(m, source)
        kind = _RATE
    link.running, link.rate = index, m.capacity[link.core]
    end = now + flow.left / link.rate
    end = _on_grid(m, end, end)
    _set_leaf(m.ends, source, end if end > now else np.nextafter(now, np.inf))
    if m.logging:
        _record(m, kind, index, link.rate, -1)


@step
def _update_left(m: Matching, source: int) -> None:
    link, end = m.links[source], m.ends[len(m.ends) // 2 + source]
    m.flows[link.running].left = max(0.0, _on_grid(m, end - m.tally[0].now, end)) * link.rate


@step
def _on_grid(m: Matching, time: float, clock: float) -> float:
    """The grid point that `time` misses only by the rounding of `clock`, or else `time`."""
    tally = m.tally[0]
    point = np.rint(time * tally.per_step) * tally.span / tally.parts
    return point if point > 0 and abs(point - time) <= 2 * GRAIN * clock else time


@step
def _set_leaf(tree: Floats, leaf: int, value: float) -> None:
    node = (len(tree) // 2 + leaf) & NOBODY
    tree[node] = value
    while node > 1:
        value = min(value, tree[node ^ 1])
        node >>= 1
        tree[node] = value


@step
def _least_leaf(tree: Floats) -> int:
    node, leaves = 1, len(tree) // 2
    while node < leaves:
        node = 2 * node + (tree[2 * node] > tree[node])
    return node - leaves


@step
def _leeway(m: Matching, source: int, time: float) -> float:
    """`rounding.leeway` for the flow that runs on an input."""
    link = m.links[source]
    return min(TIE * time, SHAVE * m.flows[link.running].size / link.rate + GRAIN * time)


@step
def _complete_flows(m: Matching) -> None:
    """Walk the tree to every flow that ends now, and complete them once their records are near."""
    now, node, leaves = m.tally[0].now, 1, len(m.ends) // 2
    near = now * (1 + TIE)
    while node:
        while node < leaves and m.ends[node] <= near:
            node = 2 * node + (m.ends[2 * node] > near)
        end, source = m.ends[node], node - leaves
        if end == now or (end <= near and end <= now + _leeway(m, source, now)):
            _touch(m, source)
            prefetch(m.flows, m.links[source].running)
            prefetch(m.ranked, m.ranked[m.holder[source]].child)
        while node & 1 or (node and m.ends[node + 1] > near):
            node >>= 1
        node += node > 0
    for place in range(m.tally[0].touched):
        _complete(m, m.touched[place])


@step
def _complete(m: Matching, source: int) -> None:
    tally, entry = m.tally[0], m.ranked[m.holder[source]]
    flow = m.flows[entry.flow]
    flow.left, flow.end = 0, tally.now
    m.head[entry.pair] = m.head[entry.mirror] = _meld_children(m, entry.child)
    _hand(m, source, NOBODY)
    _hand(m, entry.sink, NOBODY)
    m.links[source].running = -1
    _note_freed(m, source)
    _note_freed(m, entry.sink)
    if m.logging:
        _record(m, _COMPLETE, entry.flow, 0.0, -1)
    tally.done += 1
    coflow = m.coflows[flow.coflow]
    coflow.open -= 1
    if coflow.open == 0:
        coflow.end = tally.now
        m.finished[tally.finished] = flow.coflow
        tally.finished += 1


@step
def _record(m: Matching, kind: int, index: int, rate: float, cause: int) -> None:
    tally, log = m.tally[0], m.log
    row = tally.logged
    log.time[row], log.left[row], log.rate[row] = tally.now, m.flows[index].left, rate
    log.flow[row], log.cause[row], log.kind[row] = index, cause, kind
    tally.logged += 1
