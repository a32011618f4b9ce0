"""A run's flows as arrays, numbered as the workload lists them."""

from functools import cached_property

import numpy as np
import polars as pl

from simcore.numerics.arrays import Ints, offsets_of
from simcore.results.record import RunRecord

SIDES = ("input", "output")


class LoggedFlows:
    """`owner` is a flow's coflow, and `links` has its input link and its output link.

    A link's number is (2 × core + side) × ports + port.
    """

    def __init__(self, run: RunRecord) -> None:
        table = run.tables.flows().select("src", "dst", "core", "size", "completion").collect()
        self.src, self.dst, self.core, self.size, self.completion = (c.to_numpy() for c in table)
        self.offsets = offsets_of(len(coflow.flows) for coflow in run.workload.coflows)
        self.owner = np.arange(len(self.offsets) - 1).repeat(np.diff(self.offsets))
        self._ids = pl.Enum(list(run.workload.index))
        self.ports = run.fabric.ports
        inputs = 2 * self.core.astype(np.int64) * self.ports
        self.links = np.column_stack([inputs + self.src, inputs + self.ports + self.dst])

    def places(self, ids: pl.Series) -> Ints:
        """The places of these coflows in the workload."""
        return ids.cast(self._ids).to_physical().to_numpy().astype(np.int64)

    def numbers(self, events: pl.DataFrame) -> Ints:
        """The flow of each event."""
        return self.offsets[self.places(events["coflow"])] + events["flow"].to_numpy()

    @cached_property
    def last(self) -> Ints:
        """The flow with which each coflow completed, or -1 if it has no data."""
        return self.last_among(np.flatnonzero(self.size > 0))

    def last_among(self, flows: Ints) -> Ints:
        """For each coflow, the one of these flows that ended last; of equals, the last listed."""
        owner, completion = self.owner[flows], self.completion[flows]
        latest, last = np.zeros(len(self.offsets) - 1), np.full(len(self.offsets) - 1, -1)
        np.maximum.at(latest, owner, completion)
        is_latest = completion == latest[owner]
        np.maximum.at(last, owner[is_latest], flows[is_latest])
        return last
