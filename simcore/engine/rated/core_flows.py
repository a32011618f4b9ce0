"""The live flows of one core as compact columns, and the kernels that pass over them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints, offsets_of
from simcore.numerics.jit import lean_kernel


class CoreFlows(NamedTuple):
    """The flows of `coflows[k]` are the rows from `offsets[k]` up to `offsets[k + 1]`."""

    coflows: Ints
    offsets: Ints
    flow: Ints
    src: Ints
    dst: Ints
    left: Floats
    rate: Floats

    @classmethod
    def of(cls, flows: Array, places: Ints) -> "CoreFlows":
        """These flows of the flow state, which come coflow by coflow."""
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

    def extended(self, more: "CoreFlows") -> "CoreFlows":
        more = more._replace(offsets=more.offsets[1:] + self.offsets[-1])
        return CoreFlows._make(map(np.concatenate, zip(self, more, strict=True)))

    def sorted_by(self, ranks: Ints) -> "CoreFlows":
        """With its coflows by rank; `ranks` is indexed by coflow."""
        order = ranks[self.coflows].argsort()
        if (order[1:] > order[:-1]).all():
            return self
        lengths = np.diff(self.offsets)[order]
        offsets = offsets_of(lengths)
        rows = np.arange(offsets[-1]) + np.repeat(self.offsets[order] - offsets[:-1], lengths)
        return CoreFlows(self.coflows[order], offsets, *(column[rows] for column in self[2:]))

    def cut(self, coflows: int) -> "CoreFlows":
        """Its first coflows."""
        columns: Iterable[Array] = (column[: self.offsets[coflows]] for column in self[2:])
        return CoreFlows(self.coflows[:coflows], self.offsets[: coflows + 1], *columns)


@lean_kernel
def drain(
    live: CoreFlows,
    flows: Array,
    coflows: Array,
    since: float,
    now: float,
    leeway: float,
    done: Ints,
) -> tuple[int, int]:
    """Send at the present rates until `now`, and close the gaps that completed flows leave.

    Returns how many coflows remain, and how many flows it listed in `done`.
    """
    elapsed, earliest = now - since, np.nextafter(since, np.inf)
    kept, kept_coflows, ended, start = 0, 0, 0, 0
    for part in range(len(live.coflows)):
        coflow, stop, sent = coflows[live.coflows[part]], live.offsets[part + 1], 0.0
        for row in range(start, stop):
            left, rate = live.left[row], live.rate[row]
            if left > rate * (elapsed + leeway):
                live.left[kept] = left - rate * elapsed
                sent += rate * elapsed
                if kept < row:
                    live.flow[kept], live.rate[kept] = live.flow[row], rate
                    live.src[kept], live.dst[kept] = live.src[row], live.dst[row]
                kept += 1
                continue
            end = max(since + left / rate, earliest)
            flow = flows[live.flow[row]]
            flow.left, flow.end = 0, now if end >= now - leeway else end
            coflow.open, coflow.end = coflow.open - 1, max(coflow.end, flow.end)
            done[ended] = live.flow[row]
            ended, sent = ended + 1, sent + left
        coflow.sent, start = coflow.sent + sent, stop
        if kept > live.offsets[kept_coflows]:
            live.coflows[kept_coflows] = live.coflows[part]
            kept_coflows += 1
            live.offsets[kept_coflows] = kept
    return kept_coflows, ended


@lean_kernel
def set_rates(live: CoreFlows, rates: Floats, flows: Array, now: float, load: Floats) -> int:
    """Take on new rates and sum them into `load[side, port]`. Returns a bad one's row, or -1."""
    for row in range(len(rates)):
        rate = rates[row]
        if rate != 0:
            if not rate > 0:
                return row
            load[0, live.src[row]] += rate
            load[1, live.dst[row]] += rate
            if live.rate[row] == 0 and np.isnan(flows[live.flow[row]].start):
                flows[live.flow[row]].start = now
        live.rate[row] = rate
    return -1


@lean_kernel
def time_to_renewal(live: CoreFlows, each_flow: bool) -> float:
    """How long until a flow ends or, unless `each_flow`, until all flows of a coflow have."""
    wait = np.inf
    for part in range(len(live.coflows)):
        longest = 0.0
        for row in range(live.offsets[part], live.offsets[part + 1]):
            time = live.left[row] / live.rate[row]
            longest = max(longest, time)
            if each_flow:
                wait = min(wait, time)
            elif longest >= wait:
                break
        wait = min(wait, longest)
    return wait
