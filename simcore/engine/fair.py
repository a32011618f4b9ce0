"""The transmitter for `fair`: it owns the arrays that the water-filling kernels work on."""

import numpy as np

from simcore.arrays import Floats, Ints, with_room
from simcore.engine import filling
from simcore.engine.filling import Filling
from simcore.engine.ledger import Ledger
from simcore.engine.log import EventLog
from simcore.engine.pairs import Pairs
from simcore.engine.transmitter import SteppingTransmitter
from topology import Fabric


class FairTransmitter(SteppingTransmitter):
    """Renews max-min fair rates whenever a flow starts or ends."""

    def __init__(self, ledger: Ledger, log: EventLog, capacity: Floats, fabric: Fabric) -> None:
        super().__init__(ledger, log, capacity)
        self._pairs = Pairs(fabric)
        self._numbered = 0
        self._unstarted = np.zeros(0, np.int64)
        self._surveyed = np.zeros(0, np.int32)
        self._due = np.inf
        self._stale = False
        cores = np.zeros(fabric.cores, filling.CORE)
        cores["due"] = np.inf
        self._state = Filling(
            np.zeros(1, filling.TALLY),
            ledger.flows,
            ledger.coflows,
            capacity,
            self._pairs.rows,
            cores,
            np.zeros(0, filling.QUEUED),
            np.zeros(0, np.int32),
            np.zeros(0, np.int64),
            *np.zeros((2, 0)),
            *np.zeros((6, 2 * self._pairs.rows.inputs)),
        )

    def shared_rates(self) -> tuple[Ints, Floats]:
        live, rates = filling.survey(self._current())
        by_place = live.argsort()
        self._surveyed = live[by_place]
        return self._surveyed, rates[by_place]

    def set_capacity(self, core: int, capacity: float) -> None:
        filling.interrupt(self._current(), core)
        self.capacity[core], self._stale = capacity, True

    def update_left(self, coflows: Ints) -> None:
        filling.survey(self._current())

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        filling.admit(self._current(), fresh)
        spans = self.ledger.coflows[["first", "stop"]][fresh].tolist()
        self._unstarted = np.concatenate([self._unstarted, *(np.arange(*span) for span in spans)])
        self._stale = True

    def settle(self) -> float:
        if self._stale:
            self._due, self._stale = filling.settle(self._current()), False
            self._note_starts()
            if self.log.wanted:
                flows, (live, rates) = self.ledger.flows, self.shared_rates()
                self.log.add_rates(self.now, flows, live, flows["left"][live], rates)
        return self._due

    def _complete(self, time: float) -> None:
        self.now, self._stale = time, True
        state = self._current()
        filling.complete(state)
        _, self.flows_done, finished = state.tally[0].item()
        if finished:
            self.finished += state.finished[:finished].tolist()
            state.tally["finished"] = 0
        if self.log.wanted:
            flows = self.ledger.flows
            self.log.add_completions(flows, self._surveyed[flows["end"][self._surveyed] == time])

    def _note_starts(self) -> None:
        """Under fair sharing, a flow starts as soon as it is ready on a core that moves."""
        if len(self._unstarted):
            moving = self.capacity[self.ledger.flows["core"][self._unstarted]] > 0
            self.ledger.flows["start"][self._unstarted[moving]] = self.now
            self._unstarted = self._unstarted[~moving]

    def _current(self) -> Filling:
        ledger, pairs, state = self.ledger, self._pairs, self._state
        if self._numbered < ledger.flow_count or state.coflows is not ledger.coflows:
            pairs.number(ledger.flows[self._numbered : ledger.flow_count])
            self._numbered = ledger.flow_count
            self._state = state._replace(
                flows=ledger.flows,
                coflows=ledger.coflows,
                rows=pairs.rows,
                queued=with_room(state.queued, len(ledger.flows)),
                finished=with_room(state.finished, len(ledger.coflows)),
                first=with_room(state.first, pairs.count, -1),
                need=with_room(state.need, pairs.count, np.inf),
                crowd=with_room(state.crowd, pairs.count),
            )
        state.tally[0]["now"] = self.now
        return self._state
