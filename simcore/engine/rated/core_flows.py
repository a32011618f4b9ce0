"""The live flows of each core as compact columns, and the kernels that pass over them."""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.flow_state import FlowState
from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, lean_kernel, step
from topology.links import Shape

ACCEPTED, OVERBOOKED = -1, -2
# Sums of many rates may pass a link's capacity by rounding.
OVERBOOKING = 1e-9


class CoreFlows(NamedTuple):
    """All the state. Its tables have a row for each core, which lists `parts[core]` coflows.

    The flows of the k-th are in the columns from `offsets[core, k]` up to `offsets[core, k + 1]`.
    """

    flows: Array
    coflows: Array
    capacity: Floats  # by core and link
    each_flow: bool  # whether rates are renewed when a flow ends, and not only a coflow
    parts: Ints
    stale: Array  # by core: its rates must be renewed before time moves
    due: Floats  # by core: when it will be stale
    load: Floats  # by link: the rates that were last set
    ended: Ints  # list: flows
    finished: Ints  # list: coflows
    owner: Ints
    offsets: Ints
    flow: Ints
    src: Ints
    dst: Ints
    left: Floats
    rate: Floats

    @classmethod
    def empty(cls, state: FlowState, capacity: Floats, each_flow: bool) -> "CoreFlows":
        """With no flows, and room for none."""
        cores = len(capacity)
        by_core = np.zeros(cores, np.int64), np.zeros(cores, bool), np.full(cores, np.inf)
        lists = np.zeros(0, np.int32), np.zeros(0, np.int64)
        types = np.int64, np.int64, np.int32, np.int32, np.int32, np.float64, np.float64
        tables = [np.zeros((cores, 1), dtype) for dtype in types]
        load = np.zeros(capacity.shape[1])
        return cls(state.flows, state.coflows, capacity, each_flow, *by_core, load, *lists, *tables)

    def widened(self, width: int) -> "CoreFlows":
        """With tables of this many columns."""
        tables: dict[str, Any] = {}
        for name in self._fields[self._fields.index("owner") :]:
            table = getattr(self, name)
            tables[name] = np.zeros((len(table), width), table.dtype)
            tables[name][:, : table.shape[1]] = table
        room = len(self.parts) * width
        ended, finished = np.empty(room, np.int32), np.empty(room, np.int64)
        return self._replace(ended=ended, finished=finished, **tables)


@kernel
def admit(c: CoreFlows, fresh: Ints, on_core: Array) -> int:
    """Add what coflows have left on some cores, and sort all by rank.

    Returns 0, or the width that the tables need first.
    """
    rows = np.zeros(len(c.parts), np.int64)
    for number in fresh:
        for index in range(c.coflows[number].first, c.coflows[number].stop):
            rows[c.flows[index].core] += on_core[c.flows[index].core]
    width = 0
    for core in range(len(rows)):
        width = max(width, c.offsets[core, c.parts[core]] + rows[core] + 1)
    if width > c.flow.shape[1]:
        return width
    for number in fresh:
        for index in range(c.coflows[number].first, c.coflows[number].stop):
            if on_core[c.flows[index].core] and np.isnan(c.flows[index].end):
                _append(c, number, index)
    for core in range(len(rows)):
        _sort(c, core)
    return 0


@lean_kernel
def drain(c: CoreFlows, since: float, now: float, leeway: float) -> tuple[int, int]:
    """Send at the present rates until `now`. Returns the lengths of `ended` and `finished`."""
    ended, finished = 0, 0
    for core in range(len(c.parts)):
        parts, before = c.parts[core], ended
        ended, finished = _drain_core(c, core, since, now, leeway, ended, finished)
        if c.parts[core] < parts or (c.each_flow and ended > before):
            c.stale[core] = True
        elif c.due[core] <= now + leeway:  # rounding left a flow just short of its end
            c.due[core] = find_due(c, core, now, c.each_flow)
    return ended, finished


@lean_kernel
def set_rates(c: CoreFlows, shape: Shape, core: int, rates: Floats, now: float) -> int:
    """Take on a core's new rates. Returns `ACCEPTED`, `OVERBOOKED` or the row of a bad one."""
    load, src, dst, rate = c.load, c.src[core], c.dst[core], c.rate[core]
    for link in range(len(load)):
        load[link] = 0
    for row in range(np.uint64(len(rates))):
        if rates[row] != 0:
            if not rates[row] > 0:
                return int(np.int64(row))
            for link in route(shape, src[row], dst[row]):
                load[link] += rates[row]
            if rate[row] == 0 and np.isnan(c.flows[c.flow[core, row]].start):
                c.flows[c.flow[core, row]].start = now
        rate[row] = rates[row]
    for link in range(len(load)):
        if load[link] > c.capacity[core, link] * (1 + OVERBOOKING):
            return OVERBOOKED
    c.due[core], c.stale[core] = find_due(c, core, now, c.each_flow), False
    return ACCEPTED


@lean_kernel
def find_due(c: CoreFlows, core: int, now: float, each_flow: bool) -> float:
    """When a flow ends on a core or, unless `each_flow`, when all of a coflow's there have."""
    left, rate, wait = c.left[core], c.rate[core], np.inf
    if each_flow:
        # Floats of at least 0 compare as their bits do, and a minimum of those becomes vector code.
        least = np.float64(wait).view(np.int64)
        for row in range(np.uint64(c.offsets[core, c.parts[core]])):
            least = min(least, np.float64(abs(left[row] / rate[row])).view(np.int64))
        wait = float(np.int64(least).view(np.float64))
    else:
        for part in range(c.parts[core]):
            longest = 0.0
            for row in _rows(c, core, part):
                longest = max(longest, left[row] / rate[row])
                if longest >= wait:
                    break
            wait = min(wait, longest)
    return max(now + wait, np.nextafter(now, np.inf))


@step
def _rows(c: CoreFlows, core: int, part: int) -> range:
    return range(np.uint64(c.offsets[core, part]), np.uint64(c.offsets[core, part + 1]))


@step
def _append(c: CoreFlows, number: int, index: int) -> None:
    flow = c.flows[index]
    core, parts = flow.core, c.parts[flow.core]
    row = c.offsets[core, parts]
    if parts == 0 or c.owner[core, parts - 1] != number:
        c.owner[core, parts] = number
        c.parts[core] += 1
    c.offsets[core, c.parts[core]], c.stale[core] = row + 1, True
    c.flow[core, row], c.src[core, row], c.dst[core, row] = index, flow.src, flow.dst
    c.left[core, row], c.rate[core, row] = flow.left, 0.0


@kernel
def _sort(c: CoreFlows, core: int) -> None:
    ranks, is_sorted = np.empty(c.parts[core], np.int64), True
    for part in range(len(ranks)):
        ranks[part] = c.coflows[c.owner[core, part]].rank
        is_sorted &= part == 0 or ranks[part] > ranks[part - 1]
    if is_sorted:
        return
    order = np.argsort(ranks)
    offsets, rows = np.empty(len(order), np.int64), np.empty(c.offsets[core, len(order)], np.int64)
    taken = 0
    for place, part in enumerate(order):
        for row in _rows(c, core, part):
            rows[taken] = row
            taken += 1
        offsets[place] = taken
    for place in range(len(order)):
        c.offsets[core, place + 1] = offsets[place]
    _permute(c.owner[core], order)
    for ints in (c.flow, c.src, c.dst):
        _permute(ints[core], rows)
    for floats in (c.left, c.rate):
        _permute(floats[core], rows)
    c.stale[core] = True


@kernel
def _permute(column: Array, order: Ints) -> None:
    before = column[: len(order)].copy()
    for place in range(len(order)):
        column[place] = before[order[place]]


@step
def _drain_core(
    c: CoreFlows, core: int, since: float, now: float, leeway: float, ended: int, finished: int
) -> tuple[int, int]:
    """Completed flows and coflows leave gaps, which are closed on the way."""
    elapsed, earliest = now - since, np.nextafter(since, np.inf)
    flow, src, dst, left, rate = c.flow[core], c.src[core], c.dst[core], c.left[core], c.rate[core]
    owner, offsets = c.owner[core], c.offsets[core]
    kept, start, kept_parts = np.uint64(0), np.uint64(0), 0
    for part in range(c.parts[core]):
        coflow, stop, sent = c.coflows[owner[part]], np.uint64(offsets[part + 1]), 0.0
        for row in range(start, stop):
            if left[row] > rate[row] * (elapsed + leeway):
                sent += rate[row] * elapsed
                left[kept] = left[row] - rate[row] * elapsed
                if kept < row:
                    flow[kept], rate[kept] = flow[row], rate[row]
                    src[kept], dst[kept] = src[row], dst[row]
                kept += np.uint64(1)
                continue
            end, record = max(since + left[row] / rate[row], earliest), c.flows[flow[row]]
            record.left, record.end = 0, now if end >= now - leeway else end
            coflow.open, coflow.end = coflow.open - 1, max(coflow.end, record.end)
            c.ended[ended] = flow[row]
            ended, sent = ended + 1, sent + left[row]
        coflow.sent, start = coflow.sent + sent, stop
        if coflow.open == 0:
            c.finished[finished] = owner[part]
            finished += 1
        if np.int64(kept) > offsets[kept_parts]:
            owner[kept_parts] = owner[part]
            kept_parts += 1
            offsets[kept_parts] = kept
    c.parts[core] = kept_parts
    return ended, finished
