"""The transmitters for `greedy` and `shortest-flow`, which own the matching kernels' arrays."""

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.greedy import marks, matching
from simcore.engine.greedy.matching import Matching
from simcore.engine.greedy.time_grid import TimeGrid
from simcore.engine.link_pairs import LinkPairs
from simcore.engine.planning.sight import seen_sizes
from simcore.engine.transmitter import Transmitter
from simcore.numerics.arrays import Floats, Ints, with_room
from simcore.numerics.jit import pinned
from simcore.numerics.llvm_intrinsics import NOBODY
from topology import Fabric

# Few enough that Ctrl-C and the progress bar get their turn many times a second.
_FLOWS_PER_CALL = 10_000

_admit, _withdraw = pinned(matching.admit), pinned(matching.withdraw)
_advance, _update_left = pinned(matching.advance), pinned(matching.update_left)
_advance_to_mark = pinned(marks.advance_to_mark)


def empty_matching(
    flow_state: FlowState, log: EventLog, capacity: Floats, pairs: LinkPairs
) -> Matching:
    """A matching with no flows, and no room for any yet."""
    inputs, width = pairs.rows.inputs, pairs.rows.width
    links = np.zeros(2 * inputs, matching.LINK)
    numbers = np.arange(2 * inputs)
    links["running"] = -1
    links["core"] = numbers % inputs // width
    links["across"] = (numbers + inputs) % (2 * inputs) // width * width
    return Matching(
        tally=np.zeros(1, matching.TALLY),
        flows=flow_state.flows,
        coflows=flow_state.coflows,
        capacity=capacity,
        rows=pairs.rows,
        ranked=np.zeros(0, matching.RANKED),
        links=links,
        head=np.zeros(0, np.uint32),
        holder=np.full(2 * inputs, NOBODY, np.uint32),
        unhidden=np.full(2 * inputs, NOBODY, np.uint32),
        freed=np.zeros(2 * inputs + 1, np.uint32),
        touched=np.zeros(inputs + 1, np.uint32),
        # Within an instant, a link is noted as freed at most once and displaced at most once.
        offers=np.zeros(4 * inputs + 2, np.int64),
        ends=np.full(2 << (inputs - 1).bit_length(), np.inf),
        finished=np.zeros(inputs, np.uint32),
        own_rank=np.zeros(0, np.int64),
        logging=log.wanted,
        log=log.chunk,
    )


def use_grid(state: Matching, grid: TimeGrid) -> None:
    """Give the kernels a grid's present step."""
    state.tally["span"], state.tally["parts"] = grid.span, grid.parts
    state.tally["per_step"] = grid.parts / grid.span if grid.span else 0


def with_room_for(state: Matching, flow_state: FlowState, pairs: LinkPairs) -> Matching:
    """`state`, grown to hold all that the flow state and the pairs now do."""
    is_same = state.flows is flow_state.flows and state.coflows is flow_state.coflows
    if is_same and pairs.rows.dense and len(state.head):
        return state
    return state._replace(
        flows=flow_state.flows,
        coflows=flow_state.coflows,
        rows=pairs.rows,
        ranked=with_room(state.ranked, len(flow_state.flows)),
        head=with_room(state.head, pairs.count, NOBODY),
    )


class GreedyTransmitter(Transmitter):
    """Runs each flow at full speed or not at all."""

    def __init__(
        self, flow_state: FlowState, log: EventLog, capacity: Floats, fabric: Fabric
    ) -> None:
        super().__init__(flow_state, log, capacity)
        self._pairs = LinkPairs(fabric)
        self._state = empty_matching(flow_state, log, capacity, self._pairs)
        self._tally = self._state.tally[0]
        self._numbered = 0
        self._grid, self._step_in_use = TimeGrid(), (0.0, 0)
        self._last_moving = capacity.copy()
        self._meter: marks.Marks | None = None

    def catch_up(self, time: float) -> None:
        super().catch_up(time)
        self._tally["now"] = self.now

    def set_capacity(self, core: int, capacity: float) -> None:
        if capacity:
            step = self._grid.span / self._grid.parts
            self._fit_grid(self.now, step * self._last_moving[core] / capacity)
            self._last_moving[core] = capacity
        self.capacity[core] = capacity
        matching.touch_core(self._current(), core)

    def update_left(self) -> None:
        _update_left(self._current())

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        state = self._current()
        self._fit_grid(self.now)
        if reranked is not None:
            _withdraw(state, reranked)
        _admit(state, fresh if reranked is None else reranked)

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
        if outcome == matching.PAUSED:
            return None
        if outcome == marks.AT_MARK:
            return self.mark_due
        return limit if outcome == matching.AT_LIMIT else self.now

    def _advance(self, limit: float, flows: int) -> int:
        log, tally = self.log, self._tally
        if log.wanted:
            log.reserve(3 * self._pairs.rows.inputs)
            if self._state.log is not log.chunk:
                self._state = self._state._replace(logging=True, log=log.chunk)
        tally["logged"] = log.used
        if self._meter:
            outcome = _advance_to_mark(self._current(), self._meter, float(limit), flows)
            self.mark_due = float(self._meter.due[0])
        else:
            outcome = _advance(self._current(), float(limit), flows)
        self.now, *_, log.used, self.flows_done, finished = tally.item()
        if finished:
            self.finished += self._state.finished[:finished].tolist()
            tally["finished"] = 0
        return outcome

    def _fit_grid(self, *times: float) -> None:
        grid = self._grid
        if not all(map(grid.fits, times)):
            grid.include(np.array(times))
        if self._step_in_use != (grid.span, grid.parts):
            self._step_in_use = grid.span, grid.parts
            use_grid(self._state, grid)

    def _current(self) -> Matching:
        flow_state = self.flow_state
        if self._numbered < flow_state.flow_count or self._state.coflows is not flow_state.coflows:
            flows = flow_state.flows[self._numbered : flow_state.flow_count]
            self._pairs.number(flows)
            self._grid.include_flows(flows["size"], self._last_moving)
            self._numbered = flow_state.flow_count
            self._state = with_room_for(self._state, flow_state, self._pairs)
        return self._state


class ShortestFlowTransmitter(GreedyTransmitter):
    """Ranks flows by size, and only then by their coflows."""

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        records = self.flow_state.coflows
        if reranked is not None:
            self._rank(reranked)
        elif not len(self._state.own_rank):  # offline, all coflows have their ranks already
            self._rank(records["rank"].argsort(kind="stable"))
        super().admit(fresh, reranked)

    def _rank(self, coflows: Ints) -> None:
        places = self.flow_state.places(coflows)
        places = places[seen_sizes(self.flow_state, places).argsort(kind="stable")]
        ranks = with_room(self._state.own_rank, self.flow_state.flow_count)
        ranks[places] = np.arange(len(places))
        self._state = self._state._replace(own_rank=ranks)
