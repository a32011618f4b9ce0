"""Sharing out the time of a coflow's last flow.

The flow's life is cut into pieces in which nothing changes on its two links. In each piece,
it transmits for the part rate / capacity. The rest goes to the coflows on the busier link, each by
its rate, and what is still left over is idle. If both links are equally busy, the one that holds
the flow of higher priority counts.
"""

from typing import NamedTuple

import numpy as np

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.delays.priorities import Priorities
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.record import RunRecord

_ROUNDING = 1e-9


class Shares(NamedTuple):
    """`blockers` are coflows' places. Each took its time on its side of the flow; longest first."""

    transmitting: float = 0.0
    idle: float = 0.0
    stopped: float = 0.0
    blockers: Ints = np.zeros(0, np.int64)
    sides: Ints = np.zeros(0, np.int64)
    times: Floats = np.zeros(0)


class Attribution:
    """`stretches` are in the order of their ends, and reach to `until`."""

    def __init__(self, run: RunRecord, flows: LoggedFlows, stretches: Array, until: float) -> None:
        self._run, self._flows = run, flows
        goes_by_priority = run.policy.sharing in ("greedy", "shortest-flow")
        self._priorities = Priorities(run, flows, until) if goes_by_priority else None
        by_link = stretches[stretches["link"].argsort(kind="stable")]
        parts = np.split(by_link, np.flatnonzero(np.diff(by_link["link"])) + 1)
        self._links = {part["link"][0]: _Link.of(part) for part in parts if len(part)}
        self._unused = _Link.of(stretches[:0])

    def shares(self, place: int) -> Shares:
        """Where the time of this coflow went, from ready to complete."""
        flow, tables = self._flows.last[place], self._run.tables
        begin, end = tables.ready[place], tables.completion[place]
        if flow < 0 or end <= begin:
            return Shares()
        links = [self._links.get(link, self._unused) for link in self._flows.links[flow]]
        changes = [
            (t, s) for t, core, s in self._run.speed_changes if core == self._flows.core[flow]
        ]
        others = [np.array([begin, end, *(time for time, _ in changes)])]
        if self._priorities:
            first, stop = self._priorities.times.searchsorted([begin, end])
            others.append(self._priorities.times[first:stop])
        pieces = _Pieces(links[0].between(begin, end), links[1].between(begin, end), others)
        return self._attribute(flow, pieces, self._capacity(flow, changes, pieces.cuts[:-1]))

    def _capacity(self, flow: int, changes: list[tuple[float, float]], when: Floats) -> Floats:
        usual = self._run.fabric.speeds[self._flows.core[flow]]
        speeds = np.array([usual, *(speed for _, speed in changes)])
        current = np.searchsorted([time for time, _ in changes], when, "right")
        return speeds[current] * unit_rate(self._run.workload.link_rate)

    def _attribute(self, flow: int, pieces: "_Pieces", capacity: Floats) -> Shares:
        length, is_input = np.diff(pieces.cuts), pieces.side == 0
        itself = (pieces.stretches["flow"] == flow) & (pieces.stretches["flows"] == 1)
        on_input, on_output = is_input & ~itself, ~is_input & ~itself
        pace = np.divide(1, capacity, out=np.zeros(len(length)), where=capacity > 0)
        own, input_load, output_load = (
            pieces.load(rows) * pace for rows in (itself & is_input, on_input, on_output)
        )
        by_output = output_load > input_load + _ROUNDING
        tied = np.flatnonzero((input_load > 0.5) & (output_load > 0.5))
        if self._priorities and len(tied):
            holders = pieces.holders(on_output, tied), pieces.holders(on_input, tied)
            by_output[tied] = self._priorities.outranks(*holders, pieces.cuts[tied])
        unused = 1 - own - np.where(by_output, output_load, input_load)
        times = pieces.use(length * pace * ~by_output) * on_input
        times += pieces.use(length * pace * by_output) * on_output
        return Shares(
            float((length * own).sum()),
            float((length * unused)[(unused > _ROUNDING) & (capacity > 0)].sum()),
            float(length[capacity == 0].sum()),
            *_longest_first(pieces.stretches["coflow"], pieces.side, times),
        )


def _longest_first(coflow: Ints, side: Ints, times: Floats) -> tuple[Ints, Ints, Floats]:
    """The times summed by coflow and side. Equal sums keep the order of their first stretches."""
    keys, first, key_of = np.unique(2 * coflow + side, return_index=True, return_inverse=True)
    sums = np.bincount(key_of, times, len(keys)).astype(np.float64)
    order = np.lexsort((first, -sums))[: np.count_nonzero(sums > 0)]
    return keys[order] // 2, keys[order] % 2, sums[order]


class _Link(NamedTuple):
    """A link's stretches by their `ends`. None from the k-th on starts before `starts[k]`."""

    stretches: Array
    ends: Floats
    starts: Floats

    @classmethod
    def of(cls, stretches: Array) -> "_Link":
        starts = np.minimum.accumulate(stretches["start"][::-1])[::-1]
        return cls(stretches, stretches["end"].copy(), starts.copy())

    def between(self, begin: float, end: float) -> Array:
        """In an order that does not depend on where the log was cut, so that sums do not."""
        near = self.stretches[
            self.ends.searchsorted(begin, "right") : self.starts.searchsorted(end)
        ]
        order = np.lexsort((near["flow"], near["coflow"], near["start"]))
        return near[order[near["start"][order] < end]]


class _Pieces:
    """`cuts` are the pieces' bounds. A stretch covers the pieces from `first` up to `stop`.

    `others` are further cuts, and begin with the bounds of the whole.
    """

    def __init__(self, on_input: Array, on_output: Array, others: list[Floats]) -> None:
        self.stretches = np.concatenate([on_input, on_output], dtype=on_input.dtype)
        self.side = np.repeat([0, 1], [len(on_input), len(on_output)])
        begin, end = others[0][:2]
        starts, ends = (self.stretches[bound].clip(begin, end) for bound in ("start", "end"))
        self.cuts = np.unique(np.concatenate([starts, ends, *others]).clip(begin, end))
        self.first, self.stop = self.cuts.searchsorted(starts), self.cuts.searchsorted(ends)
        self.rate = self.stretches["rate"]

    def load(self, rows: Array) -> Floats:
        """The sum of these stretches' rates in each piece."""
        rises, falls = (
            np.bincount(bound[rows], self.rate[rows], len(self.cuts))
            for bound in (self.first, self.stop)
        )
        return (rises - falls).cumsum()[:-1]

    def holders(self, rows: Array, pieces: Ints) -> Ints:
        """The flow of these stretches that has their link in each piece; only one at a time can."""
        return self.stretches["flow"][rows][self.first[rows].searchsorted(pieces, "right") - 1]

    def use(self, weights: Floats) -> Floats:
        """Each stretch's use of its link, where a unit of rate in a piece counts as its weight."""
        total = np.concatenate([[0], weights.cumsum()])
        return self.rate * (total[self.stop] - total[self.first])
