"""Checking that flows keep off dead links, and leave them only as failover allows."""

import numpy as np
import polars as pl

from simcore.errors import ScheduleError
from simcore.numerics.arrays import Array, joined
from simcore.results.record import RunRecord
from simcore.results.verification.flow_piece import FlowPiece
from simcore.results.verification.given_flows import GivenFlows, leeway, require
from simcore.results.verification.timelines import Outages


class DeadLinks:
    """Takes the log piece by piece."""

    def __init__(self, result: RunRecord, flows: GivenFlows) -> None:
        self._fabric, self._flows, self._outages = result.fabric, flows, Outages(result)
        self._moves: list[Array] = []

    def take(self, piece: FlowPiece) -> None:
        """Check the next events."""
        if self._outages:
            self._check_sending(piece)
        if (moves := piece.has("move")).any():
            self._check_moves(piece, np.flatnonzero(moves))

    def finish(self, table: pl.DataFrame) -> None:
        """The run's table of moves has those of the log."""
        columns = table.select("time", "from_core", "core", "left").to_numpy()
        listed = np.column_stack([self._flows.numbers(table["coflow"], table["flow"]), columns])
        logged = joined([part.ravel() for part in self._moves], np.float64).reshape(-1, 5)
        if not np.array_equal(listed[np.lexsort(listed.T)], logged[np.lexsort(logged.T)]):
            raise ScheduleError("the table of moves does not list the log's moves")

    def _check_sending(self, piece: FlowPiece) -> None:
        """No outage reaches into the time from a flow's last event to this one, if it sent."""
        since, until = piece.before["time"], piece.now["time"]
        rows = np.flatnonzero((piece.before["rate"] > 0) & (until > since))
        flow, core = piece.flow[rows], piece.now["core"][rows]
        since, until = since[rows], until[rows]
        routes = self._flows.routes[flow]
        starts, ends = self._outages.latest(core, routes, until - leeway(until))
        is_dead = ends > (since + leeway(since))[:, None]

        def fault(row: int) -> str:
            link = is_dead[row].argmax()
            return (
                f"{self._flows.name(flow[row])} is sent over "
                f"{self._fabric.links.name(routes[row, link], core[row])}, which is dead, "
                f"at time {max(since[row], starts[row, link]):g}"
            )

        require(~_on_route(is_dead), fault)

    def _check_moves(self, piece: FlowPiece, rows: Array) -> None:
        flow, time, failover = piece.flow[rows], piece.now["time"][rows], self._fabric.failover
        source, core = piece.before["core"][rows], piece.now["core"][rows]
        routes, doubt = self._flows.routes[flow], leeway(time)

        def each(holds: Array, fault: str) -> None:
            require(holds, lambda k: f"{self._flows.name(flow[k])} moves at {time[k]:g} {fault}")

        if failover is None:
            return each(np.zeros(len(rows), bool), "on a fabric with no failover")
        # The outage that was under way a failover time ago must still be.
        _, ends = self._outages.latest(source, routes, time + doubt - failover)
        is_due = _on_route(ends > (time - doubt)[:, None])
        each(is_due, f"before a link of its route has been dead for {failover:g}")
        _, ends = self._outages.latest(core, routes, time)
        each(~_on_route(ends > (time + doubt)[:, None]), "to a route with a dead link")
        self._moves.append(np.column_stack([flow, time, source, core, piece.now["left"][rows]]))


def _on_route(of_links: Array) -> Array:
    """Whether it holds for any link of each route."""
    return np.logical_or.reduce(of_links, axis=1)
