"""Asking a policy for an order, checking it, and having the coflows assigned in it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from simcore.engine.flow_state import FlowState
from simcore.engine.lifecycle import Lifecycle
from simcore.engine.planning import assignment_kernels
from simcore.engine.planning.assigner import Assigner
from simcore.engine.planning.policy_calls import call_part, refusal
from simcore.engine.planning.ready_coflows import ReadyCoflows
from simcore.engine.planning.shortcuts import shortcut_of
from simcore.engine.planning.size_estimates import SizeEstimates
from simcore.model.coflow import Coflow
from simcore.model.flows import Flows
from simcore.model.workload import Workload
from simcore.numerics.arrays import Ints
from simcore.policy import Order, Policy
from topology import Fabric
from topology.checks import number
from topology.errors import quoted


class Planner:
    """Turns a policy's answers into ranks and cores in the flow state."""

    def __init__(
        self,
        policy: Policy,
        fabric: Fabric,
        flow_state: FlowState,
        link_rate: float | None,
        estimates: SizeEstimates | None = None,
    ) -> None:
        self.policy, self._estimates = policy, estimates or SizeEstimates(policy, 0)
        self.flow_state, self._ports = flow_state, fabric.ports
        self._assigner = Assigner(policy, fabric, flow_state, link_rate, self._estimates)
        self._shortcut = shortcut_of(policy.ordering)

    def plan_offline(self, workload: Workload, fabric: Fabric) -> tuple[list[int], float | None]:
        """Order and assign a whole workload. Returns the order, and its dual bound if any."""
        seen = self._estimates.workload(workload)
        order, answer = self._order(seen, fabric)
        self._assigner.assign_all(workload, seen, order, fabric, answer.cores)
        return order, answer.dual_bound if self._estimates.is_true else None

    def ready_coflows(
        self, lifecycle: Lifecycle, link_rate: float | None, fabric: Fabric
    ) -> ReadyCoflows:
        """The live coflows and then the fresh ones. What is left of the first becomes the load."""
        flow_state, places = self.flow_state, np.array(lifecycle.ready_places(), np.int64)
        fresh = [
            self._estimates.coflow(lifecycle.coflows[place]) for place in sorted(lifecycle.fresh)
        ]
        lengths = np.array([len(coflow.flows) for coflow in fresh], np.int64)
        src, dst, left, offsets = self._assigner.take_stock(places, lengths, fabric)
        weights = flow_state.coflows["weight"][places]
        for row, coflow in enumerate(fresh, len(places) - len(fresh)):
            own, flows = slice(offsets[row], offsets[row + 1]), coflow.flows
            src[own], dst[own], left[own] = flows.src, flows.dst, flows.size
            weights[row] = coflow.weight
        return ReadyCoflows(places, weights, Flows(src, dst, left), offsets, self._ports, link_rate)

    def plan_online(self, lifecycle: Lifecycle, link_rate: float | None, fabric: Fabric) -> Ints:
        """Order the ready coflows, and assign the fresh ones. Returns the order."""
        ready, cores = self.ready_coflows(lifecycle, link_rate, fabric), None
        if self._shortcut:
            turn = self._shortcut(ready, fabric)
        else:
            rows, answer = self._order(ready.as_workload(lifecycle.coflows, lifecycle.jobs), fabric)
            turn, cores = np.array(rows, np.int64), answer.cores
        order, is_fresh = ready.places[turn], turn >= len(turn) - len(lifecycle.fresh)
        for place in order[is_fresh].tolist():
            self._assigner.assign(lifecycle.coflows[place], place, fabric, cores)
        assignment_kernels.rank_in_turn(self.flow_state.coflows, order)
        return order

    def _order(self, workload: Workload, fabric: Fabric) -> tuple[list[int], Order]:
        def ask() -> Any:
            answer: Any = self.policy.ordering(workload, fabric)
            lazy = isinstance(answer, Iterable) and not isinstance(answer, Order | str | set)
            return Order(answer) if lazy else answer

        answer = call_part(self.policy, "ordering", ask)
        if not isinstance(answer, Order):
            fault = f"must return a list of coflows, not {quoted(answer)}"
            raise refusal(self.policy, "ordering", fault)
        if answer.dual_bound is not None:
            number(answer.dual_bound, f"the dual bound of policy {quoted(self.policy.name)}")
        return self._places(answer.coflows, workload), answer

    def _places(self, items: Iterable[object], workload: Workload) -> list[int]:
        missing, order = dict(workload.index), []
        for item in items:
            id = item.id if isinstance(item, Coflow) else item
            if not isinstance(id, str) or id not in missing:
                fault = f"returned {quoted(id)}, which is no coflow of the workload"
                if isinstance(id, str) and id in workload.index:
                    fault = f"repeats coflow {quoted(id)}"
                raise refusal(self.policy, "ordering", fault)
            order.append(missing.pop(id))
        if missing:
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise refusal(self.policy, "ordering", f"drops coflow {quoted(min(missing))}{more}")
        return order
