"""The live flows in rows: those of one coflow on one core that have the same output.

A coflow's first turn on an output mostly fills it, so whole rows of the later ones are passed over.
A coflow's slots, and its rows, lie in the range that its flows have in the flow state.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.flow_state import FlowState
from simcore.numerics.arrays import Array, Floats, Ints, with_room
from simcore.numerics.jit import kernel, lean_kernel, step

# The slots from `start` up to `stop`. Their rates count only if the row `sends`.
ROW = np.dtype(
    [(name, np.uint32) for name in ("start", "stop", "dst", "users")]
    + [(name, np.bool_) for name in ("sends", "has_unstarted")],
    align=True,
)
# A coflow on a core: its rows from `start` up to `stop`, and the sum of their rates.
PART = np.dtype([("start", np.uint32), ("stop", np.uint32), ("rate", np.float64)])


class Rows(NamedTuple):
    """All the state."""

    flows: Array
    coflows: Array
    cores: int
    parts: Array  # by coflow and core, flat
    rows: Array
    flow: Ints  # by slot, as are the next three
    src: Ints
    left: Floats
    rate: Floats
    ended: Ints  # list: flows

    @classmethod
    def empty(cls, state: FlowState, cores: int) -> "Rows":
        """With room for nothing."""
        types = PART, ROW, np.int32, np.int32, np.float64, np.float64, np.int32
        return cls(state.flows, state.coflows, cores, *(np.zeros(0, dtype) for dtype in types))

    def grown(self, state: FlowState) -> "Rows":
        """With room for all that the flow state has."""
        by_slot: dict[str, Any] = {
            name: with_room(getattr(self, name), len(state.flows))
            for name in ("rows", "flow", "src", "left", "rate", "ended")
        }
        parts = with_room(self.parts, len(state.coflows) * self.cores)
        return self._replace(flows=state.flows, coflows=state.coflows, parts=parts, **by_slot)


@lean_kernel
def enter(r: Rows, number: int, places: Ints) -> None:
    """Lay a coflow out afresh, with no rates. `places` has its live flows by core and output."""
    for core in range(r.cores):
        part = part_of(r, number, core)
        part.start, part.stop, part.rate = 0, 0, 0.0
    slot = rows = r.coflows[number].first
    for index in places:
        flow = r.flows[index]
        part = part_of(r, number, flow.core)
        if part.stop == 0:
            part.start = rows
        if part.stop == 0 or r.rows[rows - 1].dst != flow.dst:
            row = r.rows[rows]
            row.start, row.dst, row.sends, row.has_unstarted = slot, flow.dst, False, True
            rows += 1
        r.flow[slot], r.src[slot], r.left[slot] = index, flow.src, flow.left
        slot += 1
        r.rows[rows - 1].stop, part.stop = slot, rows


@lean_kernel
def drain(
    r: Rows, owners: Ints, core: int, now: float, elapsed: float, leeway: float
) -> tuple[int, bool]:
    """Send on a core until `now`. Returns the length of `ended`, and whether a part is done."""
    ended, is_part_done = 0, False
    for number in owners:
        part = part_of(r, number, core)
        r.coflows[number].sent += part.rate * elapsed
        for place in range(np.int64(part.stop) - 1, np.int64(part.start) - 1, -1):
            row = r.rows[place]
            if row.sends and _send(r, row, elapsed, leeway):
                ended = _end_flows(r, row, now, leeway, ended)
                if row.start == row.stop:
                    part.stop -= 1
                    r.rows[place] = r.rows[part.stop]
        if part.start == part.stop:
            part.rate, is_part_done = 0.0, True
    return ended, is_part_done


@lean_kernel
def until_sent(r: Rows, coflows: Ints, data: Floats) -> float:
    """How long it is, at the present rates, until one of these coflows has sent so much."""
    wait = np.inf
    for place, number in enumerate(coflows):
        rate = 0.0
        for core in range(r.cores):
            rate += part_of(r, number, core).rate
        if rate > 0:
            wait = min(wait, (data[place] - r.coflows[number].sent) / rate)
    return wait


@kernel
def survey(r: Rows, owners: Ints, core: int) -> tuple[Ints, Floats]:
    """Make `left` current for these coflows' flows on a core. Returns those, and their rates."""
    most = 0
    for number in owners:
        most += r.coflows[number].open
    live, rates, found = np.empty(most, np.int32), np.empty(most), 0
    for number in owners:
        for place in rows_of(r, number, core):
            row = r.rows[place]
            for slot in range(row.start, row.stop):
                r.flows[r.flow[slot]].left = r.left[slot]
                live[found], rates[found] = r.flow[slot], r.rate[slot] if row.sends else 0.0
                found += 1
    return live[:found], rates[:found]


@step
def part_of(r: Rows, number: int, core: int) -> Any:
    """A coflow's record for a core."""
    return r.parts[number * r.cores + core]


@step
def rows_of(r: Rows, number: int, core: int) -> range:
    """Where a coflow's rows on a core are."""
    part = part_of(r, number, core)
    return range(part.start, part.stop)


@step
def _send(r: Rows, row: Any, elapsed: float, leeway: float) -> bool:
    """Returns whether any flow ends. With no branch, this becomes vector code."""
    left, rate, ending = r.left[row.start : row.stop], r.rate[row.start : row.stop], 0
    for place in range(len(left)):
        left[place] -= rate[place] * elapsed
        ending += left[place] <= rate[place] * leeway
    return ending > 0


@step
def _end_flows(r: Rows, row: Any, now: float, leeway: float, ended: int) -> int:
    """The row's last flow takes the slot of each that ends."""
    for slot in range(np.int64(row.stop) - 1, np.int64(row.start) - 1, -1):
        if r.left[slot] <= r.rate[slot] * leeway:
            flow = r.flows[r.flow[slot]]
            flow.left, flow.end = 0, now
            coflow = r.coflows[flow.coflow]
            coflow.open, coflow.end, coflow.sent = coflow.open - 1, now, coflow.sent + r.left[slot]
            r.ended[ended] = r.flow[slot]
            ended += 1
            row.stop -= 1
            r.flow[slot], r.src[slot] = r.flow[row.stop], r.src[row.stop]
            r.left[slot], r.rate[slot] = r.left[row.stop], r.rate[row.stop]
    return ended
