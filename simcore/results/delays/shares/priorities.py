"""Which flows had the higher priority, under the sharing rules that go by priority."""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.record import RunRecord


class Priorities:
    """`times` are those at which the policy gave an order, up to `until`."""

    def __init__(self, run: RunRecord, flows: LoggedFlows, until: float) -> None:
        self._flows, self._policy = flows, run.policy
        orders = run.tables.orders().filter(pl.col("time") <= until).collect()
        self.times, turn = np.unique(orders["time"].to_numpy(), return_inverse=True)
        keys = turn * len(flows.last) + flows.places(orders["coflow"])
        by_key = keys.argsort(kind="stable")
        self._keys, self._positions = keys[by_key], orders["position"].to_numpy()[by_key]

    def within(self, begin: Floats, end: Floats) -> tuple[Ints, Ints]:
        """The first and the count of the `times` in each of these spans."""
        first = self.times.searchsorted(begin)
        return first, self.times.searchsorted(end) - first

    def ranks(self, flows: Ints, when: Floats) -> Ints:
        """Of two rows with one time, the flow that had the higher priority gets the lower rank."""
        # A coflow is ready a rounding error before the order that first holds it, at most.
        turn = (self.times.searchsorted(when, "right") - 1).clip(0)
        ranks = np.empty(len(flows), np.int64)
        ranks[np.lexsort(self._sort_keys(flows, turn)[::-1])] = np.arange(len(flows))
        return ranks

    def _sort_keys(self, flow: Ints, turn: Ints) -> list[Array]:
        """The keys that flows are sorted by, the foremost first."""
        flows = self._flows
        keys = turn * len(flows.last) + flows.owner[flow]
        row = self._keys.searchsorted(keys, "right") - 1
        position = np.where(self._keys[row] == keys, self._positions[row], np.nan)
        size = np.ones(len(flow)) if self._policy.blind else flows.size[flow]
        first = (size, position) if self._policy.sharing == "shortest-flow" else (position, -size)
        return [*first, flows.src[flow], flows.dst[flow], flow]
