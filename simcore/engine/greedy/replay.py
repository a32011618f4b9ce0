"""Scoring many orders and assignments of one workload with the engine's own kernel."""

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.greedy import matching
from simcore.engine.greedy.time_grid import TimeGrid
from simcore.engine.greedy.transmitter import empty_matching, use_grid, with_room_for
from simcore.engine.link_pairs import LinkPairs
from simcore.engine.planning.planner import Planner
from simcore.model.workload import Workload, objective
from simcore.numerics.arrays import Array, Ints, offsets_of
from simcore.numerics.jit import lean_kernel
from simcore.policy import Policy
from topology import Fabric


class Replay:
    """Greedy transmission with no clock process and no log.

    `flows` and `coflows` are flow state records, and hold the times of the last run. A plan is an
    order of coflows' places, and a core for each of `flows`.
    """

    def __init__(self, workload: Workload, fabric: Fabric) -> None:
        self._workload, self._fabric, size = workload, fabric, len(workload.coflows)
        self._flow_state, self._pairs = FlowState(), LinkPairs(fabric)
        as_listed = Policy(lambda *_: workload.coflows, lambda *_: 0)
        Planner(as_listed, fabric, self._flow_state).plan_offline(workload, fabric)
        self.flows, self.coflows = self._flow_state.flows, self._flow_state.coflows
        state = empty_matching(
            self._flow_state, EventLog(False, None), workload.rates(fabric), self._pairs
        )
        state = state._replace(finished=np.zeros(size + 1, np.uint32))
        self._state = with_room_for(state, self._flow_state, self._pairs)
        before, after = workload.edges.T
        release = workload.releases
        grid = TimeGrid()
        grid.include_flows(self.flows["size"], state.capacity)
        grid.include(np.sort(release))
        grid.include(np.unique(workload.computes))
        use_grid(self._state, grid)
        self._awaited = 1 + np.bincount(after, minlength=size)
        self._precedence = matching.Precedence(
            release.argsort(),
            np.append(np.sort(release), np.inf),
            offsets_of(np.bincount(before, minlength=size)),
            after[before.argsort()],
            self._awaited.copy(),
            workload.computes,
            np.full(2 << size.bit_length(), np.inf),
        )

    def plan_of(self, policy: Policy) -> tuple[Ints, Ints]:
        """The order and the cores that a policy gives."""
        flow_state = FlowState()
        order, _ = Planner(policy, self._fabric, flow_state).plan_offline(
            self._workload, self._fabric
        )
        return np.array(order), flow_state.flows["core"][
            flow_state.flows["coflow"].argsort(kind="stable")
        ]

    def cost(self, order: Ints, cores: Ints) -> float:
        """Run a plan, and return its objective."""
        _reset(self.flows, self.coflows, order, cores)
        self._pairs.number(self.flows)
        if not self._pairs.rows.dense:
            self._state = with_room_for(self._state, self._flow_state, self._pairs)
        self._precedence.awaited[:] = self._awaited
        matching.replay(self._state, self._precedence)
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
