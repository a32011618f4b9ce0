"""A run's flows as arrays, numbered as the workload lists them."""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from simcore.numerics.arrays import Ints
from simcore.results.record import RunRecord


class LoggedFlows:
    """`owner` is a flow's coflow, and `core` its last. `moves` has each flow's `number`.

    A *leg* is a flow on one core. The first legs are the flows on their last cores, under the
    flows' own numbers; those on the cores that they left follow. Here a link's number counts
    through all cores: it is core × `links.count` + its number in the core.
    """

    def __init__(self, run: RunRecord) -> None:
        table = run.tables.flows().select("src", "dst", "core", "size", "completion").collect()
        self.src, self.dst, self.core, self.size, self.completion = (c.to_numpy() for c in table)
        self.offsets = run.workload.joined_flows[1]
        self.owner = np.arange(len(self.offsets) - 1).repeat(np.diff(self.offsets))
        self._ids = pl.Enum(list(run.workload.index))
        self.links, self._cores = run.fabric.links, run.fabric.cores
        moves = run.tables.moves().collect()
        self.moves = moves.with_columns(number=self.numbers(moves))
        left = self.moves["number"] * self._cores + moves["from_core"]
        self._earlier_legs = np.unique(left.to_numpy())

    @property
    def legs(self) -> tuple[Ints, Ints]:
        """Each leg's flow and core."""
        flow, core = np.divmod(self._earlier_legs, self._cores)
        parts = (np.arange(len(self.owner), dtype=np.int32), flow), (self.core, core)
        return np.concatenate(parts[0], dtype=np.int32), np.concatenate(parts[1], dtype=np.int32)

    def legs_of(self, events: pl.DataFrame, numbers: Ints) -> Ints:
        """The leg of each event. The events need a `core` only if any flow moved."""
        if self.moves.is_empty():
            return numbers
        core = events["core"].to_numpy()
        earlier = len(self.owner) + self._earlier_legs.searchsorted(numbers * self._cores + core)
        return np.where(core == self.core[numbers], numbers, earlier)

    def routes(self, flows: Ints, cores: Ints) -> Ints:
        """A row of links for each of these flows on these cores, with -1 for the filler."""
        routes = self.links.routes(self.src[flows], self.dst[flows])
        is_filler = routes >= self.links.real.stop
        routes += cores[:, None] * self.links.count
        routes[is_filler] = -1
        return routes

    def route(self, flow: int) -> list[int]:
        """A flow's links, by their numbers in a core."""
        route = self.links.route_between(int(self.src[flow]), int(self.dst[flow]))
        return [link for link in route if link < self.links.real.stop]

    def moves_of(self, place: int) -> list[dict[str, Any]]:
        """The rows of `moves` that are a coflow's."""
        return self._moves_by_place.get(place, [])

    @cached_property
    def _moves_by_place(self) -> dict[int, list[dict[str, Any]]]:
        found: dict[int, list[dict[str, Any]]] = {}
        for move in self.moves.iter_rows(named=True):
            found.setdefault(int(self.owner[move["number"]]), []).append(move)
        return found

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
