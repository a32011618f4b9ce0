"""The transmitter for `fair`: it owns the arrays that the water-filling kernels work on."""

from typing import Any

import numpy as np

from simcore.engine.fair import max_min, routed
from simcore.engine.fair.max_min import MaxMin
from simcore.engine.links.ends import EndLinks
from simcore.engine.links.pairs import LinkPairs
from simcore.engine.setting import Setting
from simcore.engine.transmitter import SteppingTransmitter
from simcore.numerics.arrays import Floats, Ints, with_room
from simcore.numerics.jit import pinned
from topology.checks import LARGEST

# Few enough that Ctrl-C and the progress bar get their turn many times a second.
_INSTANTS_PER_CALL = 200

_admit, _complete = pinned(max_min.admit), pinned(max_min.complete)
_survey = pinned(max_min.survey)
_ON_EQUAL_LINKS: tuple[Any, Any] = pinned(max_min.settle), pinned(max_min.advance)
_ON_ANY_ROUTES: tuple[Any, Any] = pinned(routed.settle), pinned(routed.advance)


class FairTransmitter(SteppingTransmitter):
    """Renews max-min fair rates whenever a flow starts or ends."""

    def __init__(self, setting: Setting, are_equal: bool) -> None:
        super().__init__(setting)
        flow_state, self._links = self.flow_state, setting.fabric.links
        self._pairs = LinkPairs(setting.fabric)
        self._settle, self._advance = _ON_EQUAL_LINKS if are_equal else _ON_ANY_ROUTES
        self._routes = () if are_equal else (self._empty_routes(),)
        self._has_dead_links = not self.capacity.links.all()  # or may have
        self._numbered = 0
        self._due = np.inf
        self._stale = False
        self._disturbed = False  # by more than a completion, which only changes rates
        cores = np.zeros(setting.fabric.cores * self._pairs.planes, max_min.CORE)
        cores["due"] = np.inf
        by_link = ("users", "level", "pace", "soonest", "spare", "rising")
        self._state = MaxMin(
            tally=np.zeros(1, max_min.TALLY),
            flows=flow_state.flows,
            coflows=flow_state.coflows,
            capacity=self.capacity.cores if are_equal else np.full(len(cores), LARGEST**2),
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

    def running(self) -> tuple[Ints, Floats]:
        live, rates = _survey(self._current())
        by_place = live.argsort()
        return live[by_place], rates[by_place]

    def before_change(self, core: int, capacity: float) -> None:
        for plane in range(core * self._pairs.planes, (core + 1) * self._pairs.planes):
            max_min.interrupt(self._current(), plane)
        self._stale = self._disturbed = self._has_dead_links = True

    def move(self, places: Ints, cores: Ints, live: Ints) -> None:
        max_min.withdraw(self._current(), live)
        self._log_stops(places)
        self.flow_state.flows["core"][places] = cores
        self._pairs.renumber(self.flow_state.flows, places)
        self._grow()
        self.admit(live, None)

    def update_left(self) -> None:
        _survey(self._current())

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        _admit(self._current(), fresh, not self._has_dead_links)
        self._stale = self._disturbed = True

    def settle(self) -> float:
        if self._stale:
            self._due, self._stale = self._settle(self._current(), *self._routes), False
            if self._disturbed and self._has_dead_links:
                self._start_flows()
            if self.log.wants_rates or (self.log.wanted and self._disturbed):
                flows, (live, rates) = self.flow_state.flows, self.running()
                self.log.add_rates(self.now, flows, live, flows["left"][live], rates)
            self._disturbed = False
        return self._due

    def advance(self, limit: float) -> float | None:
        if self.log.wanted or len(self._marked):
            return super().advance(limit)
        if self._has_dead_links:
            self.settle()
        self._stale = True
        is_at_limit = self._advance(self._current(), *self._routes, limit, _INSTANTS_PER_CALL)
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

    def _start_flows(self) -> None:
        """Those that have their first rate."""
        flows, (live, rates) = self.flow_state.flows, _survey(self._current())
        flows["start"][live[(rates > 0) & np.isnan(flows["start"][live])]] = self.now
        self._has_dead_links = not self.capacity.links.all()

    def _empty_routes(self) -> routed.Routes:
        links, capacity = self._links, self.capacity.links
        kinds = np.array([(span.start, span.stop) for span in links.by_kind.values()], np.uint32)
        at_ends = EndLinks.of(self._pairs, links, len(capacity))
        scratch = np.zeros(links.count), np.zeros(len(kinds)), np.zeros(len(at_ends.links))
        return routed.Routes(at_ends, capacity, kinds, *scratch)

    def _current(self) -> MaxMin:
        flow_state = self.flow_state
        if self._numbered < flow_state.flow_count or self._state.coflows is not flow_state.coflows:
            self._pairs.number(flow_state.flows[self._numbered : flow_state.flow_count])
            self._numbered = flow_state.flow_count
            self._grow()
        self._tally["now"] = self.now
        return self._state

    def _grow(self) -> None:
        flow_state, pairs, state = self.flow_state, self._pairs, self._state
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
