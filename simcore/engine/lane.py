"""The live flows of one core as compact columns, and the kernels that pass over them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simcore.arrays import Array, Floats, Ints, offsets_of
from simcore.compiled import lean_kernel


class Lane(NamedTuple):
    """The flows of `coflows[k]` are the rows from `offsets[k]` up to `offsets[k + 1]`."""

    coflows: Ints
    offsets: Ints
    flow: Ints
    src: Ints
    dst: Ints
    left: Floats
    rate: Floats

    @classmethod
    def of(cls, flows: Array, places: Ints) -> "Lane":
        """A lane of these flows of the ledger, which come coflow by coflow."""
        owner = flows["coflow"][places]
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        return cls(
            owner[starts].astype(np.int64),
            np.append(starts, len(places)),
            places.astype(np.int32),
            flows["src"][places],
            flows["dst"][places],
            flows["left"][places],
            np.zeros(len(places)),
        )

    def extended(self, more: "Lane") -> "Lane":
        more = more._replace(offsets=more.offsets[1:] + self.offsets[-1])
        return Lane._make(map(np.concatenate, zip(self, more, strict=True)))

    def sorted_by(self, ranks: Ints) -> "Lane":
        """With its coflows by rank; `ranks` is indexed by coflow."""
        order = ranks[self.coflows].argsort()
        if (order[1:] > order[:-1]).all():
            return self
        lengths = np.diff(self.offsets)[order]
        offsets = offsets_of(lengths)
        rows = np.arange(offsets[-1]) + np.repeat(self.offsets[order] - offsets[:-1], lengths)
        return Lane(self.coflows[order], offsets, *(column[rows] for column in self[2:]))

    def cut(self, coflows: int) -> "Lane":
        """Its first coflows."""
        columns: Iterable[Array] = (column[: self.offsets[coflows]] for column in self[2:])
        return Lane(self.coflows[:coflows], self.offsets[: coflows + 1], *columns)


@lean_kernel
def drain(
    lane: Lane, flows: Array, coflows: Array, since: float, now: float, leeway: float, done: Ints
) -> tuple[int, int]:
    """Send at the lane's rates until `now`, and close the gaps that completed flows leave.

    Returns how many coflows remain, and how many flows it listed in `done`.
    """
    elapsed, earliest = now - since, np.nextafter(since, np.inf)
    kept, kept_coflows, ended, start = 0, 0, 0, 0
    for part in range(len(lane.coflows)):
        coflow, stop, sent = coflows[lane.coflows[part]], lane.offsets[part + 1], 0.0
        for row in range(start, stop):
            left, rate = lane.left[row], lane.rate[row]
            if left > rate * (elapsed + leeway):
                lane.left[kept] = left - rate * elapsed
                sent += rate * elapsed
                if kept < row:
                    lane.flow[kept], lane.rate[kept] = lane.flow[row], rate
                    lane.src[kept], lane.dst[kept] = lane.src[row], lane.dst[row]
                kept += 1
                continue
            end = max(since + left / rate, earliest)
            flow = flows[lane.flow[row]]
            flow.left, flow.end = 0, now if end >= now - leeway else end
            coflow.open, coflow.end = coflow.open - 1, max(coflow.end, flow.end)
            done[ended] = lane.flow[row]
            ended, sent = ended + 1, sent + left
        coflow.sent, start = coflow.sent + sent, stop
        if kept > lane.offsets[kept_coflows]:
            lane.coflows[kept_coflows] = lane.coflows[part]
            kept_coflows += 1
            lane.offsets[kept_coflows] = kept
    return kept_coflows, ended


@lean_kernel
def adopt(lane: Lane, rates: Floats, flows: Array, now: float, load: Floats) -> int:
    """Take on new rates and sum them into `load[side, port]`. Returns a bad one's row, or -1."""
    for row in range(len(rates)):
        rate = rates[row]
        if rate != 0:
            if not rate > 0:
                return row
            load[0, lane.src[row]] += rate
            load[1, lane.dst[row]] += rate
            if lane.rate[row] == 0 and np.isnan(flows[lane.flow[row]].start):
                flows[lane.flow[row]].start = now
        lane.rate[row] = rate
    return -1


@lean_kernel
def waits(lane: Lane, each_flow: bool) -> float:
    """How long until a flow ends or, unless `each_flow`, until all flows of a coflow have."""
    wait = np.inf
    for part in range(len(lane.coflows)):
        longest = 0.0
        for row in range(lane.offsets[part], lane.offsets[part + 1]):
            time = lane.left[row] / lane.rate[row]
            longest = max(longest, time)
            if each_flow:
                wait = min(wait, time)
            elif longest >= wait:
                break
        wait = min(wait, longest)
    return wait
