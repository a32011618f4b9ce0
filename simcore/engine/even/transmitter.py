"""The transmitter for a sharing rule whose shortcut gives coflows their turns."""

import math
from collections.abc import Callable

import numpy as np

from simcore.engine.even import rows, turns
from simcore.engine.planning.shortcuts import CoflowsOnCore, Turns
from simcore.engine.setting import Setting
from simcore.engine.transmitter import RenewingTransmitter
from simcore.model.coflow import Coflow
from simcore.numerics.arrays import Floats, Ints, joined
from simcore.numerics.jit import pinned
from simcore.numerics.rounding import leeway

_enter, _drain, _survey = pinned(rows.enter), pinned(rows.drain), pinned(rows.survey)
_until_sent = pinned(rows.until_sent)
# Without racks and with them, since a shape then has another type.
_GIVE_TURNS = pinned(turns.give_turns), pinned(turns.give_turns)


class EvenTransmitter(RenewingTransmitter):
    """Renews a core's rates whenever a flow ends there, and its turns when they no longer hold."""

    def __init__(
        self, setting: Setting, ask: Callable[[CoflowsOnCore], Turns], coflows: list[Coflow]
    ) -> None:
        super().__init__(setting)
        links, cores = setting.fabric.links, setting.fabric.cores
        self._ask, self._coflows = ask, coflows
        self._give_turns = _GIVE_TURNS[bool(links.racks)]
        self._links = turns.Links.of(links.shape, self.capacity.links)
        self._rows = rows.Rows.empty(self.flow_state, cores)
        self._live = np.zeros(0, np.int64)  # by rank, as are each core's `_owners`
        self._owners, self._turns = [self._live] * cores, [self._live] * cores
        self._due = [math.inf] * cores
        self._stale: set[int] = set()
        self._limits: dict[int, Floats] = {}  # by core, while its turns are those of its owners

    def running(self) -> tuple[Ints, Floats]:
        flows, rates = zip(*map(self._running_on, range(len(self._owners))), strict=True)
        return joined(list(flows), np.int32), joined(list(rates), np.float64)

    def before_change(self, core: int, capacity: float) -> None:
        self._stale.add(core)

    def move(self, places: Ints, cores: Ints, live: Ints) -> None:
        """A core that neither loses nor gains an admitted flow keeps its turns."""
        flows = self.flow_state.flows
        is_admitted = np.isin(flows["coflow"][places], live)
        self._stale.update(flows["core"][places[is_admitted]].tolist(), cores[is_admitted].tolist())
        self._log_stops(places)
        flows["core"][places] = cores
        self._enter(np.unique(flows["coflow"][places[is_admitted]]))
        self._list_owners()
        for core in set(range(len(self._owners))) - self._stale:
            self._set_rates(core)

    def renew(self) -> None:
        self._stale.update(range(len(self._owners)))
        self._limits.clear()

    def update_left(self) -> None:
        for core, owners in enumerate(self._owners):
            _survey(self._current(), owners, core)

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        self._enter(fresh)
        live = np.concatenate([self._live, fresh])
        live = live[self.flow_state.coflows["open"][live] > 0]
        self._live = live[self.flow_state.ranks[live].argsort()]
        self._list_owners()

    def settle(self) -> float:
        for core in sorted(self._stale):
            self._renew(core)
        self._stale.clear()
        return min(self._due)

    def find_mark_due(self) -> None:
        self.mark_due = self.now + _until_sent(self._current(), self._marked, self._marks)

    def _enter(self, coflows: Ints) -> None:
        state = self.flow_state
        for number in coflows.tolist():
            first, stop = state.coflows[["first", "stop"]][number].item()
            flows = state.flows[first:stop]
            places = np.lexsort((flows["dst"], flows["core"]))
            _enter(self._current(), number, first + places[np.isnan(flows["end"][places])])

    def _list_owners(self) -> None:
        """A core is stale if its coflows, or their order, have changed."""
        for core, before in enumerate(self._owners):
            self._owners[core] = self._on_core(self._live, core)
            if not np.array_equal(self._owners[core], before):
                self._stale.add(core)
                self._limits.pop(core, None)

    def _on_core(self, coflows: Ints, core: int) -> Ints:
        parts = self._current().parts[coflows * len(self._owners) + core]
        return coflows[parts["start"] < parts["stop"]]

    def _complete(self, time: float) -> None:
        live, elapsed = self._current(), time - self.now
        near, self.now = leeway(time, elapsed), time
        for core, owners in enumerate(self._owners):
            ended, is_part_done = _drain(live, owners, core, time, elapsed, near)
            self.flows_done += ended
            if is_part_done:
                self.finished += owners[self.flow_state.coflows["open"][owners] == 0].tolist()
                self._owners[core] = self._on_core(owners, core)
                self._limits.pop(core, None)
            if ended and self.log.wanted:
                done = live.ended[:ended]
                self.log.add_completions(live.flows, done[self._by_priority(done)])
            if ended or self._due[core] <= time + near:  # rounding may leave a flow just short
                self._stale.add(core)

    def _renew(self, core: int) -> None:
        owners, limits = self._owners[core], self._limits.get(core)
        if not (len(owners) and self._is_alive[core]):
            self._turns[core] = owners
            self._limits.pop(core, None)
        elif limits is None or (self.sent(owners) > limits).any():
            ids = [self._coflows[place].id for place in owners.tolist()]
            order, self._limits[core] = self._ask(CoflowsOnCore(core, ids, self.sent(owners)))
            self._turns[core] = owners[order]
        self._set_rates(core)
        if self.log.wanted:
            flows, (live, rates) = self.flow_state.flows, self._running_on(core)
            self.log.add_rates(self.now, flows, live, flows["left"][live], rates)

    def _set_rates(self, core: int) -> None:
        arguments = self._current(), self._links, self._turns[core], core, self.now
        self._due[core] = self._give_turns(*arguments)

    def _running_on(self, core: int) -> tuple[Ints, Floats]:
        live, rates = _survey(self._current(), self._owners[core], core)
        order = self._by_priority(live)
        return live[order], rates[order]

    def _by_priority(self, places: Ints) -> Ints:
        state = self.flow_state
        return np.lexsort((places, state.ranks[state.flows["coflow"][places]]))

    def _current(self) -> rows.Rows:
        state = self.flow_state
        if self._rows.flows is not state.flows or self._rows.coflows is not state.coflows:
            self._rows = self._rows.grown(state)
        return self._rows
