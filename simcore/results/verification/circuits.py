"""Checking that on a circuit core a flow is sent only over its circuit, once that is up."""

import numpy as np
import polars as pl

from simcore.errors import ScheduleError
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.record import RunRecord
from simcore.results.verification.flow_piece import FlowPiece
from simcore.results.verification.given_flows import GivenFlows, leeway, require
from simcore.results.verification.timelines import Timeline


class Circuits:
    """Knows all the log's set-ups, and then takes the log piece by piece."""

    def __init__(self, result: RunRecord, flows: GivenFlows, log: pl.LazyFrame) -> None:
        self._flows, self._fabric = flows, result.fabric
        is_setup = pl.col("kind").cast(pl.String) == "setup"
        setups = log.filter(is_setup).select("time", "coflow", "flow", "core").collect()
        self._numbers = flows.numbers(setups["coflow"], setups["flow"])
        self._times, cores = setups["time"].to_numpy(), setups["core"].to_numpy()
        require(
            np.isin(cores, np.flatnonzero(self._fabric.setup_times)),
            lambda k: f"{flows.name(self._numbers[k])} has a set-up on a core with no circuits",
        )
        if len(cores) != (stated := result.setups.number if result.setups else 0):
            raise ScheduleError(
                f"the run states {stated:,} set-ups, but its log has {len(cores):,}"
            )
        self._by_side = [Timeline(link, self._times) for link in self._links(self._numbers, cores)]

    def take(self, piece: FlowPiece) -> None:
        """Check the time from each flow's last event to its next, if it was sent meanwhile."""
        if not self._fabric.has_circuits:
            return
        delays = self._fabric.setup_times[piece.now["core"]]
        since, until = piece.before["time"], piece.now["time"]
        rows = np.flatnonzero((piece.before["rate"] > 0) & (until > since) & (delays > 0))
        flow, core, since = piece.flow[rows], piece.now["core"][rows], since[rows]
        at_input, at_output = self._latest(flow, core, np.nextafter(until[rows], 0))

        def each(holds: Array, fault: str) -> None:
            require(
                holds,
                lambda k: (
                    f"{self._flows.name(flow[k])} is sent from {since[k]:g} on core "
                    f"{core[k]}, {fault}"
                ),
            )

        # One set-up is the last on both its links, so that circuit is its own and still stands.
        each((at_input == at_output) & (at_input >= 0), "where its links are not in one circuit")
        up = self._times[at_input] + delays[rows]
        each(since >= up - leeway(up), "during the set-up of its circuit")

    def _links(self, numbers: Ints, cores: Ints) -> list[Ints]:
        first = cores.astype(np.int64) * self._fabric.ports
        return [first + self._flows.src[numbers], first + self._flows.dst[numbers]]

    def _latest(self, numbers: Ints, cores: Ints, times: Floats) -> list[Array]:
        links = self._links(numbers, cores)
        return [side.last(link, times) for side, link in zip(self._by_side, links, strict=True)]
