"""The transmitter for `greedy` and `shortest-flow`, which owns a greedy kernel's arrays."""

from types import ModuleType
from typing import Any

import numpy as np

from simcore.engine.greedy.kernels import marks
from simcore.engine.greedy.kernels.either import AT_LIMIT, KERNELS, PAUSED, admit, advance
from simcore.engine.greedy.states import empty_state, use_grid, with_room_for, with_runners_for
from simcore.engine.greedy.time_grid import TimeGrid
from simcore.engine.links.pairs import LinkPairs
from simcore.engine.planning.size_estimates import seen_sizes
from simcore.engine.setting import Setting
from simcore.engine.transmitter import Transmitter
from simcore.model.setups import Setups
from simcore.numerics.arrays import Floats, Ints, with_room
from simcore.numerics.jit import pinned

# Few enough that Ctrl-C and the progress bar get their turn many times a second.
_FLOWS_PER_CALL = 10_000


class _Kernels:
    def __init__(self, module: ModuleType) -> None:
        self.module = module
        self.admit, self.withdraw = pinned(admit), pinned(module.withdraw)
        self.advance, self.update_left = pinned(advance), pinned(module.update_left)
        self.advance_to_mark, self.touch_core = pinned(marks.advance_to_mark), module.touch_core


_KERNELS = {state: _Kernels(module) for state, module in KERNELS.items()}


class GreedyTransmitter(Transmitter):
    """Gives each flow, by rank, all that its links have left.

    With `by_size`, flows are ranked by size, and only then by their coflows.
    """

    def __init__(self, setting: Setting, are_equal: bool, by_size: bool, preempt: str) -> None:
        super().__init__(setting)
        self._pairs, self._by_size = LinkPairs(setting.fabric), by_size
        self._state = empty_state(setting, self._pairs, are_equal, preempt)
        self._kernels, self._fabric = _KERNELS[type(self._state)], setting.fabric
        self._may_outgrow = not are_equal and preempt != "flow"
        self._tally = self._state.tally[0]
        self._numbered = 0
        self._grid, self._step_in_use = TimeGrid(), (0.0, 0)
        cores = self.capacity.cores
        self._last_moving = np.where(cores > 0, cores, setting.usual_rates)
        self._meter: marks.Marks | None = None

    def catch_up(self, time: float) -> None:
        super().catch_up(time)
        self._tally["now"] = self.now

    def running(self) -> tuple[Ints, Floats]:
        runners = self._state.runners[self._state.runners["running"] >= 0]
        return runners["running"].astype(np.int64), runners["rate"].copy()

    def setups(self) -> Setups | None:
        if not self._fabric.has_circuits:
            return None
        return Setups(*self._state.totals.item())

    def take_over(self, earlier: Transmitter, live: Ints) -> None:
        super().take_over(earlier, live)
        self._tally["done"] = self.flows_done
        self._kernels.module.adopt(self._current(), *earlier.running())

    def before_change(self, core: int, capacity: float) -> None:
        if capacity:
            step = self._grid.span / self._grid.parts
            self._fit_grid(self.now, step * self._last_moving[core] / capacity)
            self._last_moving[core] = capacity
        self._kernels.touch_core(self._current(), core)

    def update_left(self) -> None:
        self._kernels.update_left(self._current())

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        if self._by_size and reranked is not None:
            self._rank_by_size(reranked)
        elif self._by_size and not len(self._state.own_rank):  # offline, all have their ranks
            self._rank_by_size(self.flow_state.coflows["rank"].argsort(kind="stable"))
        state = self._current()
        self._fit_grid(self.now)
        if reranked is not None:
            self._kernels.withdraw(state, reranked)
        self._kernels.admit(state, fresh if reranked is None else reranked)

    def move(self, places: Ints, cores: Ints, live: Ints) -> None:
        self._prepare_log()
        self._kernels.withdraw(self._current(), live)
        self._kernels.module.stop(self._state, places)
        self.log.used = int(self._tally["logged"])
        self.flow_state.flows["core"][places] = cores
        self._pairs.renumber(self.flow_state.flows, places)
        self._state = with_room_for(self._state, self.flow_state, self._pairs)
        self._kernels.admit(self._state, live)

    def set_marks(self, coflows: Ints, data: Floats) -> None:
        order, self._meter, self.mark_due = coflows.argsort(), None, np.inf
        if len(coflows):
            need, times = (data - self.sent(coflows))[order], np.array([[self.now], [np.inf]])
            self._meter = marks.Marks(coflows[order], need, np.zeros(len(need)), *times)

    def find_mark_due(self) -> None:
        if self._meter:
            self.settle()

    def settle(self) -> float:
        self._advance(np.inf, 0)
        return float(self._state.ends[1])

    def advance(self, limit: float) -> float | None:
        outcome = self._advance(limit, _FLOWS_PER_CALL)
        if outcome == PAUSED:
            return None
        if outcome == marks.AT_MARK:
            return self.mark_due
        return limit if outcome == AT_LIMIT else self.now

    def _advance(self, limit: float, flows: int) -> int:
        if self._may_outgrow:
            self._state = with_runners_for(self._state, int(self._tally["touched"]))
        self._prepare_log()
        if self._meter:
            arguments = self._current(), self._meter, float(limit), flows
            outcome = self._kernels.advance_to_mark(*arguments)
            self.mark_due = float(self._meter.due[0])
        else:
            outcome = self._kernels.advance(self._current(), float(limit), flows)
        self.now, *_, self.log.used, self.flows_done, finished = self._tally.item()
        if finished:
            self.finished += self._state.finished[:finished].tolist()
            self._tally["finished"] = 0
        return outcome

    def _prepare_log(self) -> None:
        log = self.log
        if log.wanted:
            log.reserve(3 * len(self._state.finished))
            if self._state.log is not log.chunk:
                self._state = self._state._replace(logging=True, log=log.chunk)
            if getattr(self._state, "logging_rates", True) < log.wants_rates:
                self._state = self._state._replace(logging_rates=True)
        self._tally["logged"] = log.used

    def _rank_by_size(self, coflows: Ints) -> None:
        places = self.flow_state.places(coflows)
        places = places[seen_sizes(self.flow_state, places).argsort(kind="stable")]
        ranks = with_room(self._state.own_rank, self.flow_state.flow_count)
        ranks[places] = np.arange(len(places))
        self._state = self._state._replace(own_rank=ranks)

    def _fit_grid(self, *times: float) -> None:
        grid = self._grid
        if not all(map(grid.fits, times)):
            grid.include(np.array(times))
        if self._step_in_use != (grid.span, grid.parts):
            self._step_in_use = grid.span, grid.parts
            use_grid(self._state, grid)

    def _current(self) -> Any:
        flow_state = self.flow_state
        if self._numbered < flow_state.flow_count or self._state.coflows is not flow_state.coflows:
            flows = flow_state.flows[self._numbered : flow_state.flow_count]
            self._pairs.number(flows)
            self._grid.include_flows(flows["size"], self._last_moving)
            if self._fabric.has_circuits:
                self._grid.include(self._fabric.setup_times)
            self._numbered = flow_state.flow_count
            self._state = with_room_for(self._state, flow_state, self._pairs)
        return self._state
