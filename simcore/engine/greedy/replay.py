"""Scoring many orders and assignments of one workload with the engine's own kernel."""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.greedy.kernels import either
from simcore.engine.greedy.states import (
    empty_state,
    take_circuits_down,
    use_grid,
    with_room_for,
    with_runners_for,
)
from simcore.engine.greedy.time_grid import TimeGrid
from simcore.engine.links.capacity import Capacity
from simcore.engine.links.pairs import LinkPairs
from simcore.engine.planning.planner import Planner
from simcore.engine.setting import Setting
from simcore.model.workload import Workload, objective, unit_rate
from simcore.numerics.arrays import Array, Floats, Ints, offsets_of
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.rounding import GRAIN
from simcore.numerics.selection import least_leaf, set_leaf
from simcore.policy import Policy
from topology import Fabric


class _Precedence(NamedTuple):
    """A coflow's successors are `after[offsets[k] : offsets[k + 1]]`."""

    by_release: Ints
    releases: Floats  # in that order, and then infinity
    offsets: Ints
    after: Ints
    awaited: Ints  # scratch: a coflow's release and predecessors that are still to come
    compute: Floats
    computed: Floats  # scratch: a tree of minima, whose leaves say when each coflow's compute ends


class Replay:
    """Greedy transmission with no clock process, no log and no faults.

    `flows` and `coflows` are flow state records, and hold the times of the last run. A plan is an
    order of coflows' places, and a core for each of `flows`.
    """

    def __init__(self, workload: Workload, fabric: Fabric, preempt: str = "flow") -> None:
        self._workload, self._fabric, size = workload, fabric, len(workload.coflows)
        self._flow_state, self._pairs = FlowState(), LinkPairs(fabric)
        as_listed = Policy(lambda *_: workload.coflows, lambda *_: 0)
        Planner(as_listed, fabric, self._flow_state, workload.link_rate).plan_offline(
            workload, fabric
        )
        self.flows, self.coflows = self._flow_state.flows, self._flow_state.coflows
        capacity = Capacity.of(fabric, unit_rate(workload.link_rate))
        setting = Setting(fabric, self._flow_state, EventLog(False, None), capacity, capacity.cores)
        state = empty_state(setting, self._pairs, fabric.links.are_equal, preempt)
        state = with_runners_for(state, 2 * workload.flow_count)
        state = state._replace(finished=np.zeros(size + 1, np.uint32))
        self._state = with_room_for(state, self._flow_state, self._pairs)
        before, after = workload.edges.T
        release = workload.releases
        grid = TimeGrid()
        grid.include_flows(self.flows["size"], capacity.cores)
        grid.include(fabric.setup_times)
        grid.include(np.sort(release))
        grid.include(np.unique(workload.delays(fabric)))
        use_grid(self._state, grid)
        self._awaited = 1 + np.bincount(after, minlength=size)
        self._precedence = _Precedence(
            release.argsort(),
            np.append(np.sort(release), np.inf),
            offsets_of(np.bincount(before, minlength=size)),
            after[before.argsort()],
            self._awaited.copy(),
            workload.delays(fabric),
            np.full(2 << size.bit_length(), np.inf),
        )

    def plan_of(self, policy: Policy) -> tuple[Ints, Ints]:
        """The order and the cores that a policy gives."""
        flow_state = FlowState()
        planner = Planner(policy, self._fabric, flow_state, self._workload.link_rate)
        order, _ = planner.plan_offline(self._workload, self._fabric)
        return np.array(order, np.int64), flow_state.flows["core"][
            flow_state.flows["coflow"].argsort(kind="stable")
        ]

    def cost(self, order: Ints, cores: Ints) -> float:
        """Run a plan, and return its objective."""
        _reset(self.flows, self.coflows, order, cores)
        self._pairs.number(self.flows)
        if not self._pairs.rows.dense:
            self._state = with_room_for(self._state, self._flow_state, self._pairs)
        take_circuits_down(self._state)
        self._precedence.awaited[:] = self._awaited
        _replay(self._state, self._precedence)
        return objective(self._workload, self.coflows["end"])

    def cores_by_id(self, cores: Ints) -> dict[str, Ints]:
        """A plan's cores as an assignment returns them."""
        listed = cores[np.lexsort((self.flows["listed"], self.flows["coflow"]))]
        ends = self._workload.joined_flows[1][1:]
        return dict(zip(self._workload.index, np.split(listed, ends), strict=False))


@lean_kernel
def _reset(flows: Array, coflows: Array, order: Ints, cores: Ints) -> None:
    rank = 0
    for number in order:
        coflow = coflows[number]
        coflow.rank, coflow.open = rank, coflow.stop - coflow.first
        rank += coflow.open
    for index in range(len(flows)):
        flow = flows[index]
        flow.core, flow.left, flow.start, flow.end = cores[index], flow.size, np.nan, np.nan


@lean_kernel
def _replay(m: Any, p: _Precedence) -> None:
    """Run all coflows from time 0, doing SimPy's part as well."""
    tally, released = m.tally[0], 0
    tally.now = tally.done = 0
    while True:
        while p.releases[released] <= tally.now * (1 + GRAIN):
            _arrive(m, p, p.by_release[released])
            released += 1
        while p.computed[1] <= tally.now * (1 + GRAIN):
            number = least_leaf(p.computed)
            set_leaf(p.computed, number, np.inf)
            _become_ready(m, number)
        while tally.finished:
            tally.finished -= 1
            number = m.finished[tally.finished]
            for edge in range(p.offsets[number], p.offsets[number + 1]):
                _arrive(m, p, p.after[edge])
        limit = min(p.releases[released], p.computed[1])
        if (
            limit > tally.now * (1 + GRAIN)
            and either.advance(m, limit, len(m.flows) + 1) == either.AT_LIMIT
        ):
            if limit == np.inf:
                return
            tally.now = max(tally.now, limit)


@step
def _arrive(m: Any, p: _Precedence, number: int) -> None:
    p.awaited[number] -= 1
    if p.awaited[number] == 0:
        if p.compute[number] > 0:
            set_leaf(p.computed, number, m.tally[0].now + p.compute[number])
        else:
            _become_ready(m, number)


@step
def _become_ready(m: Any, number: int) -> None:
    tally, coflow = m.tally[0], m.coflows[number]
    coflow.ready = coflow.end = tally.now
    either.admit_coflow(m, number)
    m.finished[tally.finished] = number
    tally.finished += coflow.open == 0
