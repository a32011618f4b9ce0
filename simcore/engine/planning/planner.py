"""Asking a policy for an order and for cores, and checking its answers."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcore.engine.flow_state import FlowState
from simcore.engine.planning import assignment_kernels
from simcore.engine.planning.sight import Sight
from simcore.errors import PolicyError
from simcore.model.coflow import Coflow
from simcore.model.flows import Flows
from simcore.model.job import Job
from simcore.model.workload import Workload
from simcore.numerics.arrays import Ints, offsets_of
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
        self._view = Load(*self._lent, *self._lent_peak)

    def plan_offline(self, workload: Workload, fabric: Fabric) -> tuple[list[int], float | None]:
        """Order and assign a whole workload. Returns the order, and its dual bound if any."""
        order, answer = self._order(self._sight.workload(workload), fabric)
        self.flow_state.reserve(len(order), workload.flow_count)
        for place in order:
            self._assign(workload.coflows[place], place, fabric, answer.cores)
        return order, answer.dual_bound if self._sight.is_true else None

    def online_view(
        self,
        live: dict[int, Coflow],
        fresh: dict[int, Coflow],
        jobs: Mapping[str, Job],
        link_rate: float | None,
    ) -> Workload:
        """What seems left of `live`, and `fresh`. Both go by number."""
        left = self._remains(list(live)) + [self._sight.coflow(c).flows for c in fresh.values()]
        coflows = [
            Coflow(coflow.id, flows, coflow.weight, job=coflow.job, deadline=coflow.deadline)
            for coflow, flows in zip([*live.values(), *fresh.values()], left, strict=True)
        ]
        their_jobs = [jobs[id] for id in dict.fromkeys(c.job for c in coflows) if id is not None]
        ports = self._load.shape[2]
        return Workload.unchecked(tuple(coflows), tuple(their_jobs), ports, link_rate, "")

    def plan_online(
        self, seen: Workload, live: dict[int, Coflow], fresh: dict[int, Coflow], fabric: Fabric
    ) -> list[int]:
        """Order the latest `online_view`, and assign `fresh`."""
        places, answer = self._order(seen, fabric)
        numbers = [*live, *fresh]
        order = [numbers[place] for place in places]
        for place in order:
            if place in fresh:
                self._assign(fresh[place], place, fabric, answer.cores)
        records = self.flow_state.coflows
        records["rank"][order] = offsets_of(records["stop"][order] - records["first"][order])[:-1]
        return order

    def _remains(self, numbers: list[int]) -> list[Flows]:
        """What is left of these coflows, which also becomes the load."""
        self._load[:] = 0
        src, dst, left, offsets = assignment_kernels.remaining_flows(
            self.flow_state.flows, self.flow_state.coflows, np.array(numbers, np.int64), self._load
        )
        self._lent[:] = self._load
        self._lent_peak[:] = self._peak[:] = self._load.max(axis=2)
        return Flows(src, dst, left).split(offsets)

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
            if not isinstance(id, str) or id not in workload.index:
                fault = f"returned {quoted(id)}, which is no coflow of the workload"
                raise refusal(self.policy, "ordering", fault)
            if id not in missing:
                raise refusal(self.policy, "ordering", f"repeats coflow {quoted(id)}")
            order.append(missing.pop(id))
        if missing:
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise refusal(self.policy, "ordering", f"drops coflow {quoted(min(missing))}{more}")
        return order

    def _assign(
        self, coflow: Coflow, place: int, fabric: Fabric, chosen: Mapping[str, ArrayLike] | None
    ) -> None:
        policy, flow_state, flows = self.policy, self.flow_state, coflow.flows
        first, stop = flow_state.flow_count, flow_state.flow_count + len(flows)
        if first == stop:
            return
        seen, guess = self._sight.coflow(coflow), self._sight.guess(coflow)
        if chosen is not None and policy.assignment is planned:
            answer = chosen.get(coflow.id)
        else:
            answer = consult(policy, "assignment", policy.assignment, seen, fabric, self._view)
        cores = self._cores(answer, coflow, fabric.cores)
        flow_state.reserve(place + 1, len(flows))
        columns = flows.src, flows.dst, flows.size, seen.flows.by_priority
        flow_state.coflows["guess"][place] = guess
        assignment_kernels.enter_flows(
            flow_state.flows, flow_state.coflows, place, first, *columns, cores
        )
        assignment_kernels.add_loads(
            flow_state.flows,
            first,
            stop,
            guess,
            self._load,
            self._peak,
            self._lent,
            self._lent_peak,
        )
        flow_state.flow_count = stop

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
