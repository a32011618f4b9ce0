"""Where last flows were, from ready to complete."""

from typing import NamedTuple, Self

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.record import RunRecord


class Stays(NamedTuple):
    """A row for each span of time that a flow spent on one core, by coflow and then by time.

    `row` is the coflow's in the list that was asked for. `links` has the route, as
    `LoggedFlows.routes` gives it.
    """

    row: Ints
    flow: Ints
    core: Ints
    links: Ints
    begin: Floats
    end: Floats

    @classmethod
    def of(cls, run: RunRecord, flows: LoggedFlows, places: Ints) -> Self:
        """Those of these coflows' last flows. No coflow may be listed twice."""
        rows = np.flatnonzero(flows.last[places] >= 0)
        places, last = places[rows], flows.last[places[rows]]
        row_of = np.full(len(flows.last), -1)
        row_of[places] = rows
        moves = flows.moves.filter(np.isin(flows.moves["number"].to_numpy(), last))
        mover, time, left = (moves[name].to_numpy() for name in ("number", "time", "from_core"))
        moved = row_of[flows.owner[mover]]
        # Each move ends one stay, and begins another.
        by_begin = np.concatenate([rows, moved]).argsort(kind="stable")
        by_end = np.concatenate([moved, rows]).argsort(kind="stable")
        flow = np.concatenate([mover, last])[by_end]
        core = np.concatenate([left, flows.core[last]])[by_end]
        begin = np.concatenate([run.tables.ready[places], time])[by_begin]
        end = np.concatenate([time, run.tables.completion[places]])[by_end]
        stays = cls(row_of[flows.owner[flow]], flow, core, flows.routes(flow, core), begin, end)
        return stays.take(end > begin)

    def take(self, which: Array | slice) -> Self:
        """Some of them."""
        columns: list[Array] = [column[which] for column in self]
        return type(self)(*columns)
