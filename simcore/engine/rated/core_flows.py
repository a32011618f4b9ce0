"""The live flows of each core as compact columns, and the kernels that list them."""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.flow_state import FlowState
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, step


class CoreFlows(NamedTuple):
    """All the state. Its tables have a row for each core, which lists `parts[core]` coflows.

    The flows of the k-th are in the columns from `offsets[core, k]` up to `offsets[core, k + 1]`.
    Often most have no rate, so `senders` lists those that do, divided by `sender_offsets`.
    """

    flows: Array
    coflows: Array
    capacity: Floats  # by core and link
    each_flow: bool  # whether rates are renewed when a flow ends, and not only a coflow
    parts: Ints
    stale: Array  # by core: its rates must be renewed before time moves
    are_senders_listed: Array  # by core: whether `senders` is current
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
    sender_offsets: Ints
    senders: Array  # list: rows
    gaps: Array  # list: the rows of flows that have just ended

    @classmethod
    def empty(cls, state: FlowState, capacity: Floats, each_flow: bool) -> "CoreFlows":
        """With no flows, and room for none."""
        cores = len(capacity)
        flags = np.zeros(cores, bool), np.zeros(cores, bool)
        by_core = np.zeros(cores, np.int64), *flags, np.full(cores, np.inf)
        lists = np.zeros(0, np.int32), np.zeros(0, np.int64)
        types = np.int64, np.int64, np.int32, np.int32, np.int32, np.float64, np.float64
        row_lists = np.int64, np.uint32, np.uint32
        tables = [np.zeros((cores, 1), dtype) for dtype in (*types, *row_lists)]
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
        c.are_senders_listed[core] = False
    return 0


@step
def list_senders(c: CoreFlows, core: int, rates: Floats) -> None:
    """List the rows whose rate is not 0. They are scattered, so a branch would often miss."""
    senders, count = c.senders[core], np.uint64(0)
    for part in range(c.parts[core]):
        for row in rows_of(c, core, part):
            senders[count] = row
            count += np.uint64(rates[row] != 0)
        c.sender_offsets[core, part + 1] = count
    c.are_senders_listed[core] = True


@step
def rows_of(c: CoreFlows, core: int, part: int) -> range:
    """Where a core's flows of one coflow are."""
    return range(np.uint64(c.offsets[core, part]), np.uint64(c.offsets[core, part + 1]))


@step
def copy_forwards(source: Array, target: Array) -> None:
    """Copy to the start of `target`, which may overlap `source` from before it."""
    for place in range(np.uint64(len(source))):
        target[place] = source[place]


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
        for row in rows_of(c, core, part):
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
