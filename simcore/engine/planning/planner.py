"""Asking a policy for an order and for cores, and checking its answers."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcore.engine.flow_state import FlowState
from simcore.engine.lifecycle import Lifecycle
from simcore.engine.planning import assignment_kernels
from simcore.engine.planning.ready_coflows import ReadyCoflows
from simcore.engine.planning.shortcuts import shortcut_of
from simcore.engine.planning.sight import Sight
from simcore.errors import PolicyError
from simcore.model.coflow import Coflow
from simcore.model.flow_priority import by_priority_in_turn
from simcore.model.flows import Flows
from simcore.model.workload import Workload
from simcore.numerics.arrays import Ints
from simcore.policy import Load, Order, Policy, name_of, planned
from topology import Fabric
from topology.errors import CoflowlabError, number, quoted


def refusal(policy: Policy, part: str, fault: str) -> PolicyError:
    """The error for a part of a policy that did wrong."""
    name = name_of(getattr(policy, part))
    return PolicyError(f"policy {quoted(policy.name)}: the {part} {quoted(name)} {fault}")


def consult(policy: Policy, part: str, call: Callable[..., Any], *arguments: Any) -> Any:
    """Call a part of a policy. If it raises, the exception says whose it was."""
    try:
        return call(*arguments)
    except CoflowlabError:
        raise
    except Exception as error:
        subject = f" on coflow {quoted(arguments[0].id)}" if part == "assignment" else ""
        raise refusal(policy, part, f"raised {type(error).__name__}{subject}: {error}") from error


class Planner:
    """Turns a policy's answers into ranks and cores in the flow state."""

    def __init__(
        self, policy: Policy, fabric: Fabric, flow_state: FlowState, sight: Sight | None = None
    ) -> None:
        self.policy, self._sight = policy, sight or Sight(policy, 0)
        self.flow_state = flow_state
        self._load, self._lent = np.zeros((2, 2, fabric.cores, fabric.ports))
        self._peak, self._lent_peak = np.zeros((2, 2, fabric.cores))
        self._order_ready = shortcut_of(policy.ordering)
        self._assign_flows = shortcut_of(policy.assignment)
        # A shortcut keeps the load itself. Any other assignment gets a copy, which it may spoil.
        self._view = Load(*(self._load if self._assign_flows else self._lent), *self._lent_peak)

    def plan_offline(self, workload: Workload, fabric: Fabric) -> tuple[list[int], float | None]:
        """Order and assign a whole workload. Returns the order, and its dual bound if any."""
        seen = self._sight.workload(workload)
        order, answer = self._order(seen, fabric)
        self.flow_state.reserve(len(order), workload.flow_count)
        if self._assign_flows:
            self._assign_all(workload, seen, np.array(order, np.int64), fabric, self._assign_flows)
        else:
            for place in order:
                self._assign(workload.coflows[place], place, fabric, answer.cores)
        return order, answer.dual_bound if self._sight.is_true else None

    def ready_coflows(self, lifecycle: Lifecycle, link_rate: float | None) -> ReadyCoflows:
        """The live coflows and then the fresh ones. What is left of the first becomes the load."""
        flow_state, places = self.flow_state, np.array(lifecycle.ready_places(), np.int64)
        fresh = [self._sight.coflow(lifecycle.coflows[place]) for place in sorted(lifecycle.fresh)]
        lengths = np.array([len(coflow.flows) for coflow in fresh], np.int64)
        self._load.fill(0)
        src, dst, left, offsets = assignment_kernels.remaining_flows(
            flow_state.flows, flow_state.coflows, places, lengths, self._load
        )
        weights = flow_state.coflows["weight"][places]
        for row, coflow in enumerate(fresh, len(places) - len(fresh)):
            own, flows = slice(offsets[row], offsets[row + 1]), coflow.flows
            src[own], dst[own], left[own] = flows.src, flows.dst, flows.size
            weights[row] = coflow.weight
        ports = self._load.shape[2]
        return ReadyCoflows(places, weights, Flows(src, dst, left), offsets, ports, link_rate)

    def plan_online(self, lifecycle: Lifecycle, link_rate: float | None, fabric: Fabric) -> Ints:
        """Order the ready coflows, and assign the fresh ones. Returns the order."""
        ready, cores = self.ready_coflows(lifecycle, link_rate), None
        if self._order_ready:
            turn = self._order_ready(ready, fabric)
        else:
            turn, answer = self._order(ready.as_workload(lifecycle.coflows, lifecycle.jobs), fabric)
            cores = answer.cores
        order, fresh = ready.places[turn], set(lifecycle.fresh)
        if not self._assign_flows:
            self._lent[:] = self._load
            self._lent_peak[:] = self._peak[:] = self._load.max(axis=2)
        for place in filter(fresh.__contains__, order.tolist()):
            self._assign(lifecycle.coflows[place], place, fabric, cores)
        assignment_kernels.rank_in_turn(self.flow_state.coflows, order)
        return order

    def _order(self, workload: Workload, fabric: Fabric) -> tuple[list[int], Order]:
        def ask() -> Any:
            answer: Any = self.policy.ordering(workload, fabric)
            lazy = isinstance(answer, Iterable) and not isinstance(answer, Order | str | set)
            return Order(answer) if lazy else answer

        answer = consult(self.policy, "ordering", ask)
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

    def _assign_all(
        self, workload: Workload, seen: Workload, order: Ints, fabric: Fabric, assign: Callable
    ) -> None:
        state, (flows, offsets) = self.flow_state, seen.joined_flows
        turn = by_priority_in_turn(flows.src, flows.dst, flows.size, offsets, order)
        turn.setflags(write=False)  # as a coflow's own is, so that one compiled kernel serves both
        cores = assign(flows, turn, fabric, self._view)
        columns = flows.src, flows.dst, workload.joined_flows[0].size, turn, cores
        assignment_kernels.enter_workload(state.flows, state.coflows, order, *columns, offsets)
        state.coflows["guess"] = list(map(self._sight.guess, workload.coflows))
        state.flow_count = len(turn)

    def _assign(
        self, coflow: Coflow, place: int, fabric: Fabric, chosen: Mapping[str, ArrayLike] | None
    ) -> None:
        state, flows = self.flow_state, coflow.flows
        first, stop = state.flow_count, state.flow_count + len(flows)
        if first == stop:
            return
        seen, guess = self._sight.coflow(coflow), self._sight.guess(coflow)
        turn = seen.flows.by_priority
        if self._assign_flows:
            cores = self._assign_flows(seen.flows, turn, fabric, self._view)
        else:
            cores = self._cores(self._ask_for_cores(seen, fabric, chosen), coflow, fabric.cores)
        state.reserve(place + 1, stop - first)
        record = state.coflows[place]
        record["guess"], record["weight"] = guess, coflow.weight
        columns = flows.src, flows.dst, flows.size, turn, cores
        assignment_kernels.enter_flows(state.flows, state.coflows, place, first, *columns, 0)
        state.flow_count = stop
        if not self._assign_flows:
            loads = self._load, self._peak, self._lent, self._lent_peak
            assignment_kernels.add_loads(state.flows, first, stop, guess, *loads)

    def _ask_for_cores(
        self, seen: Coflow, fabric: Fabric, chosen: Mapping[str, ArrayLike] | None
    ) -> Any:
        if chosen is not None and self.policy.assignment is planned:
            return chosen.get(seen.id)
        return consult(self.policy, "assignment", self.policy.assignment, seen, fabric, self._view)

    def _cores(self, answer: Any, coflow: Coflow, cores: int) -> Ints:
        flows = len(coflow.flows)
        if isinstance(answer, Iterable) and not isinstance(answer, np.ndarray | str | set | dict):
            answer = consult(self.policy, "assignment", lambda _: np.array(list(answer)), coflow)
        chosen = np.asarray(answer)
        if chosen.dtype.kind not in "iu" or chosen.shape not in ((), (flows,)):
            fault = (
                f"must return one core number for coflow {quoted(coflow.id)}, or one for each of "
                f"its {flows} flows, not {quoted(chosen.tolist())}"
            )
            raise refusal(self.policy, "assignment", fault)
        chosen = np.full(flows, chosen, np.int64)
        # As unsigned numbers, negative ones are too large as well.
        if (worst := chosen[chosen.view(np.uint64).argmax()]) >= cores or worst < 0:
            fault = (
                f"puts coflow {quoted(coflow.id)} on core {worst}, "
                f"but the cores are numbered 0 to {cores - 1}"
            )
            raise refusal(self.policy, "assignment", fault)
        return chosen
