"""The transmitter for `fair`: it owns the arrays that the water-filling kernels work on."""

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.fair import max_min
from simcore.engine.fair.max_min import MaxMin
from simcore.engine.flow_state import FlowState
from simcore.engine.link_pairs import LinkPairs
from simcore.engine.transmitter import SteppingTransmitter
from simcore.numerics.arrays import Floats, Ints, with_room
from topology import Fabric


class FairTransmitter(SteppingTransmitter):
    """Renews max-min fair rates whenever a flow starts or ends."""

    def __init__(
        self, flow_state: FlowState, log: EventLog, capacity: Floats, fabric: Fabric
    ) -> None:
        super().__init__(flow_state, log, capacity)
        self._pairs = LinkPairs(fabric)
        self._numbered = 0
        self._unstarted = np.zeros(0, np.int64)
        self._due = np.inf
        self._stale = False
        self._disturbed = False  # by more than a completion, which only changes rates
        cores = np.zeros(fabric.cores, max_min.CORE)
        cores["due"] = np.inf
        by_link = ("users", "level", "pace", "soonest", "spare", "rising")
        self._state = MaxMin(
            tally=np.zeros(1, max_min.TALLY),
            flows=flow_state.flows,
            coflows=flow_state.coflows,
            capacity=capacity,
            rows=self._pairs.rows,
            cores=cores,
            queued=np.zeros(0, max_min.QUEUED),
            ended=np.zeros(0, np.int32),
            finished=np.zeros(0, np.int32),
            first=np.zeros(0, np.int64),
            need=np.zeros(0),
            crowd=np.zeros(0),
            **{name: np.zeros(2 * self._pairs.rows.inputs) for name in by_link},
        )

    def shared_rates(self) -> tuple[Ints, Floats]:
        live, rates = max_min.survey(self._current())
        by_place = live.argsort()
        return live[by_place], rates[by_place]

    def set_capacity(self, core: int, capacity: float) -> None:
        max_min.interrupt(self._current(), core)
        self.capacity[core] = capacity
        self._stale = self._disturbed = True

    def update_left(self) -> None:
        max_min.survey(self._current())

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        max_min.admit(self._current(), fresh)
        self._unstarted = np.concatenate([self._unstarted, self.flow_state.places(fresh)])
        self._stale = self._disturbed = True

    def settle(self) -> float:
        if self._stale:
            self._due, self._stale = max_min.settle(self._current()), False
            self._note_starts()
            if self.log.wants_rates or (self.log.wanted and self._disturbed):
                flows, (live, rates) = self.flow_state.flows, self.shared_rates()
                self.log.add_rates(self.now, flows, live, flows["left"][live], rates)
            self._disturbed = False
        return self._due

    def _complete(self, time: float) -> None:
        self.now, self._stale = time, True
        state = self._current()
        max_min.complete(state)
        _, ended, finished = state.tally[0].item()
        state.tally[0] = time, 0, 0
        self.flows_done += ended
        self.finished += state.finished[:finished].tolist()
        if self.log.wanted:
            self.log.add_completions(self.flow_state.flows, state.ended[:ended])

    def _note_starts(self) -> None:
        """Under fair sharing, a flow starts as soon as it is ready on a core that moves."""
        if len(self._unstarted):
            moving = self.capacity[self.flow_state.flows["core"][self._unstarted]] > 0
            self.flow_state.flows["start"][self._unstarted[moving]] = self.now
            self._unstarted = self._unstarted[~moving]

    def _current(self) -> MaxMin:
        flow_state, pairs, state = self.flow_state, self._pairs, self._state
        if self._numbered < flow_state.flow_count or state.coflows is not flow_state.coflows:
            pairs.number(flow_state.flows[self._numbered : flow_state.flow_count])
            self._numbered = flow_state.flow_count
            self._state = state._replace(
                flows=flow_state.flows,
                coflows=flow_state.coflows,
                rows=pairs.rows,
                queued=with_room(state.queued, len(flow_state.flows)),
                ended=with_room(state.ended, len(flow_state.flows)),
                finished=with_room(state.finished, len(flow_state.coflows)),
                first=with_room(state.first, pairs.count, -1),
                need=with_room(state.need, pairs.count, np.inf),
                crowd=with_room(state.crowd, pairs.count),
            )
        state.tally[0]["now"] = self.now
        return self._state
