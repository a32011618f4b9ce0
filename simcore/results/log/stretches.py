"""From events to *stretches*: times in which a coflow kept the same flows and rate on a link.

There are far fewer of those than events when rates are shared. A coflow's last flow has stretches
of its own, since explanations follow it. So has every flow where flows share links by priority,
since explanations ask for their ranks.
"""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.pieces import pieces
from simcore.results.record import RunRecord

BY_PRIORITY = ("greedy", "shortest-flow")

# `rate` is that of `flows` flows together. `flow` sums their numbers, and so names a lone one.
STRETCH = np.dtype(
    [(name, np.float64) for name in ("start", "end", "rate")]
    + [(name, np.int64) for name in ("link", "flow")]
    + [(name, np.int32) for name in ("coflow", "flows")]
)


class LinkFollower:
    """Takes the log piece by piece, and keeps the stretches on `links` that end after `since`."""

    def __init__(
        self, run: RunRecord, flows: LoggedFlows, links: Ints | None = None, since: float = 0
    ) -> None:
        self._flows, (flow, core) = flows, flows.legs
        routes = flows.routes(flow, core)
        leg, side = np.nonzero(routes >= 0 if links is None else np.isin(routes, links))
        flow, link = flow[leg], routes[leg, side].astype(np.int64)
        owner = flows.owner[flow]
        # On a plain fabric such a rule gives a link to one flow at a time, which needs no more.
        if run.policy.sharing in BY_PRIORITY and not run.on_plain_fabric:
            first = slot = np.arange(len(leg))
        else:
            keys = (link * len(flows.last) + owner) * 2 + (flows.last[owner] == flow)
            _, first, slot = np.unique(keys, return_index=True, return_inverse=True)
        self._slot_of = np.full(routes.shape, -1)
        self._slot_of[leg, side] = slot
        self._open = np.zeros(len(first), STRETCH)
        self._open["link"], self._open["coflow"] = link[first], owner[first]
        self._rates, self._since = np.zeros(len(flows.owner)), since
        self._closed: list[Array] = []

    def take(self, events: pl.DataFrame, numbers: Ints) -> None:
        """Follow the next events, which are those of the flows `numbers`."""
        time, rate = (events[name].to_numpy(writable=True) for name in ("time", "rate"))
        legs = self._flows.legs_of(events, numbers)
        room = np.empty(len(self._flows.links.by_kind) * len(numbers), STRETCH)
        state = self._slot_of, self._rates, self._open
        closed = room[: _follow(time, numbers, legs, rate, *state, room)]
        self._closed.append(closed.compress(closed["end"] > self._since))

    def stretches(self, until: float) -> Array:
        """All of them, in the order of their ends. Those still under way end at `until`."""
        last = self._open[(self._open["flows"] > 0) & (self._open["start"] < until)]
        last["end"] = until
        parts, self._closed = [*self._closed, last], []
        return np.concatenate(parts, dtype=STRETCH)


def stretches_between(
    run: RunRecord, flows: LoggedFlows, since: float, until: float, links: Ints | None = None
) -> Array:
    """The stretches that reach into a span of time, on all links or on these."""
    follower, where = LinkFollower(run, flows, links, since), pl.col("time") <= until
    columns = ["time", "coflow", "flow", "rate"]
    if links is not None:
        route = flows.links.route_between(pl.col("src"), pl.col("dst"))
        first = flows.links.count * pl.col("core").cast(pl.Int64)
        where &= pl.any_horizontal((first + link).is_in(links.tolist()) for link in route)
        columns += ["src", "dst"]
    if links is not None or flows.moves.height:
        columns.append("core")
    for events in pieces(run.tables.events().select(columns), where):
        follower.take(events, flows.numbers(events))
    return follower.stretches(until)


@lean_kernel
def _follow(
    time: Floats,
    numbers: Ints,
    legs: Ints,
    rate: Floats,
    slot_of: Ints,
    rates: Floats,
    under_way: Array,
    closed: Array,
) -> int:
    """Returns how many stretches these events closed."""
    count = 0
    for event in range(len(numbers)):
        flow, leg = numbers[event], legs[event]
        before, rates[flow] = rates[flow], rate[event]
        joins = int(rate[event] > 0) - int(before > 0)
        for side in range(slot_of.shape[1]):
            if slot_of[leg, side] < 0 or before == rate[event]:
                continue
            stretch = under_way[slot_of[leg, side]]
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
