"""The transmitter for `fair`: it owns the arrays that the water-filling kernels work on."""

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.fair import max_min
from simcore.engine.fair.max_min import MaxMin
from simcore.engine.flow_state import FlowState
from simcore.engine.link_pairs import LinkPairs
from simcore.engine.transmitter import SteppingTransmitter
from simcore.numerics.arrays import Floats, Ints, with_room
from simcore.numerics.jit import pinned
from topology import Fabric

# Few enough that Ctrl-C and the progress bar get their turn many times a second.
_INSTANTS_PER_CALL = 200

_admit, _advance, _settle = pinned(max_min.admit), pinned(max_min.advance), pinned(max_min.settle)
_complete, _survey = pinned(max_min.complete), pinned(max_min.survey)


class FairTransmitter(SteppingTransmitter):
    """Renews max-min fair rates whenever a flow starts or ends."""

    def __init__(
        self, flow_state: FlowState, log: EventLog, capacity: Floats, fabric: Fabric
    ) -> None:
        super().__init__(flow_state, log, capacity)
        self._pairs = LinkPairs(fabric)
        self._numbered = 0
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
        self._tally = self._state.tally[0]

    def shared_rates(self) -> tuple[Ints, Floats]:
        live, rates = _survey(self._current())
        by_place = live.argsort()
        return live[by_place], rates[by_place]

    def set_capacity(self, core: int, capacity: float) -> None:
        max_min.interrupt(self._current(), core)
        if capacity and not self.capacity[core]:
            self._start_flows_on(core)
        self.capacity[core] = capacity
        self._stale = self._disturbed = True

    def update_left(self) -> None:
        _survey(self._current())

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        _admit(self._current(), fresh)
        self._stale = self._disturbed = True

    def settle(self) -> float:
        if self._stale:
            self._due, self._stale = _settle(self._current()), False
            if self.log.wants_rates or (self.log.wanted and self._disturbed):
                flows, (live, rates) = self.flow_state.flows, self.shared_rates()
                self.log.add_rates(self.now, flows, live, flows["left"][live], rates)
            self._disturbed = False
        return self._due

    def advance(self, limit: float) -> float | None:
        if self.log.wanted or len(self._marked):
            return super().advance(limit)
        self._stale = True
        is_at_limit = _advance(self._current(), limit, _INSTANTS_PER_CALL)
        self._take_completions()
        return limit if is_at_limit else self.now if self.finished else None

    def _complete(self, time: float) -> None:
        self.now, self._stale = time, True
        _complete(self._current())
        ended = self._take_completions()
        if self.log.wanted:
            self.log.add_completions(self.flow_state.flows, self._state.ended[:ended])

    def _take_completions(self) -> int:
        """Returns how many flows have ended."""
        self.now, ended, finished = self._tally.item()
        self._tally["ended"] = self._tally["finished"] = 0
        self.flows_done += ended
        self.finished += self._state.finished[:finished].tolist()
        return ended

    def _start_flows_on(self, core: int) -> None:
        flows, (live, _) = self.flow_state.flows, _survey(self._current())
        waiting = (flows["core"][live] == core) & np.isnan(flows["start"][live])
        flows["start"][live[waiting]] = self.now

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
        self._tally["now"] = self.now
        return self._state
