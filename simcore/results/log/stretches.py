"""From events to *stretches*: times in which a coflow kept the same flows and rate on a link.

There are far fewer of those than events when rates are shared. A coflow's last flow has stretches
of its own, since explanations follow it.
"""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.pieces import pieces
from simcore.results.record import RunRecord

# `rate` is that of `flows` flows together. `flow` sums their numbers, and so names a lone one.
STRETCH = np.dtype(
    [(name, np.float64) for name in ("start", "end", "rate")]
    + [(name, np.int64) for name in ("link", "flow")]
    + [(name, np.int32) for name in ("coflow", "flows")]
)


class LinkFollower:
    """Takes the log piece by piece, and keeps the stretches on `links` that end after `since`."""

    def __init__(self, flows: LoggedFlows, links: Ints | None = None, since: float = 0) -> None:
        is_followed = np.isin(flows.links, links) if links is not None else flows.links >= 0
        flow, side = np.nonzero(is_followed)
        owner, link = flows.owner[flow], flows.links[flow, side]
        keys = (link * len(flows.last) + owner) * 2 + (flows.last[owner] == flow)
        _, first, slot = np.unique(keys, return_index=True, return_inverse=True)
        self._slot_of = np.full(flows.links.shape, -1)
        self._slot_of[flow, side] = slot
        self._open = np.zeros(len(first), STRETCH)
        self._open["link"], self._open["coflow"] = link[first], owner[first]
        self._rates, self._since = np.zeros(len(flows.owner)), since
        self._closed: list[Array] = []

    def take(self, events: pl.DataFrame, numbers: Ints) -> None:
        """Follow the next events, which are those of the flows `numbers`."""
        time, rate = (events[name].to_numpy(writable=True) for name in ("time", "rate"))
        room = np.empty(2 * len(numbers), STRETCH)
        closed = room[: _follow(time, numbers, rate, self._slot_of, self._rates, self._open, room)]
        self._closed.append(closed[closed["end"] > self._since])

    def stretches(self, until: float) -> Array:
        """All of them, in the order of their ends. Those still under way end at `until`."""
        last = self._open[(self._open["flows"] > 0) & (self._open["start"] < until)]
        last["end"] = until
        parts, self._closed = [*self._closed, last], []
        return np.concatenate(parts)


def stretches_between(
    run: RunRecord, flows: LoggedFlows, since: float, until: float, links: Ints | None = None
) -> Array:
    """The stretches that reach into a span of time, on all links or on these."""
    follower, where = LinkFollower(flows, links, since), pl.col("time") <= until
    columns = ["time", "coflow", "flow", "rate"]
    if links is not None:
        inputs = 2 * flows.ports * pl.col("core").cast(pl.Int64)
        own = inputs + pl.col("src"), inputs + flows.ports + pl.col("dst")
        where &= pl.any_horizontal(link.is_in(links.tolist()) for link in own)
        columns += ["core", "src", "dst"]
    for events in pieces(run.tables.events().select(columns), where):
        follower.take(events, flows.numbers(events))
    return follower.stretches(until)


@lean_kernel
def _follow(
    time: Floats,
    numbers: Ints,
    rate: Floats,
    slot_of: Ints,
    rates: Floats,
    under_way: Array,
    closed: Array,
) -> int:
    """Returns how many stretches these events closed."""
    count = 0
    for event in range(len(numbers)):
        flow = numbers[event]
        before, rates[flow] = rates[flow], rate[event]
        joins = int(rate[event] > 0) - int(before > 0)
        for side in range(2):
            if slot_of[flow, side] < 0 or before == rate[event]:
                continue
            stretch = under_way[slot_of[flow, side]]
            if stretch.flows and time[event] > stretch.start:
                stretch.end = time[event]
                closed[count] = stretch
                count += 1
            stretch.start = time[event]
            stretch.flows += joins
            stretch.flow += joins * flow
            stretch.rate += rate[event] - before
            if stretch.flows < 2:  # a chance to be rid of rounding errors
                stretch.rate = rates[stretch.flow] * stretch.flows
    return count
