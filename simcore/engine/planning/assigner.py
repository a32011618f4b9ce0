"""Asking a policy for cores, and entering the flows in the flow state."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcore.engine.flow_state import FlowState
from simcore.engine.planning import assignment_kernels
from simcore.engine.planning.policy_calls import call_part, refusal
from simcore.engine.planning.shortcuts import shortcut_of
from simcore.engine.planning.size_estimates import SizeEstimates
from simcore.model.coflow import Coflow
from simcore.model.flow_priority import by_priority_in_turn
from simcore.model.workload import Workload, unit_rate
from simcore.numerics.arrays import Floats, Ints
from simcore.policy import Load, Policy, planned
from topology import Fabric
from topology.errors import quoted


class Assigner:
    """Keeps the load that the assignment sees, and checks its answers."""

    def __init__(
        self,
        policy: Policy,
        fabric: Fabric,
        flow_state: FlowState,
        link_rate: float | None,
        estimates: SizeEstimates,
    ) -> None:
        self._policy, self._flow_state, self._estimates = policy, flow_state, estimates
        self._load, self._lent = np.zeros((2, fabric.cores, fabric.links.count))
        self._peak, self._lent_peak = np.zeros((2, 2, fabric.cores))
        self._unit_rate = unit_rate(link_rate)
        self._setups = self._setups_on(fabric)
        self._shortcut = shortcut_of(policy.assignment)
        # A shortcut keeps the load itself. Any other assignment gets a copy, which it may spoil.
        shown = self._load if self._shortcut else self._lent
        self._view = Load.within(shown, self._lent_peak, fabric.links, self._setups)

    def _setups_on(self, fabric: Fabric) -> Floats:
        return fabric.setup_times * fabric.speed_array * self._unit_rate

    def take_stock(
        self, places: Ints, fresh: Ints, fabric: Fabric
    ) -> tuple[Ints, Ints, Floats, Ints]:
        """Returns `remaining_flows`, which also become the load."""
        self._load.fill(0)
        if fabric.has_circuits:  # its speeds may have changed
            self._setups[:] = self._setups_on(fabric)
        state, links = self._flow_state, fabric.links
        remains = assignment_kernels.remaining_flows(
            state.flows, state.coflows, places, fresh, links.shape, self._setups, self._load
        )
        if not self._shortcut:
            self._lent[:] = self._load
            assignment_kernels.find_peaks(
                self._load, links.slowness, links.is_on_way_in, self._peak
            )
            self._lent_peak[:] = self._peak
        return remains

    def assign_all(
        self,
        workload: Workload,
        seen: Workload,
        order: list[int],
        fabric: Fabric,
        chosen: Mapping[str, ArrayLike] | None,
    ) -> None:
        """Assign a whole workload, which looks like `seen` to the policy."""
        state = self._flow_state
        state.reserve(len(order), workload.flow_count)
        if not self._shortcut:
            for place in order:
                self.assign(workload.coflows[place], place, fabric, chosen)
            return
        (flows, offsets), places = seen.joined_flows, np.array(order, np.int64)
        turn = by_priority_in_turn(flows.src, flows.dst, flows.size, offsets, places)
        turn.setflags(write=False)  # as a coflow's own is, so that one compiled kernel serves both
        cores = self._shortcut(flows, turn, fabric, self._view)
        columns = flows.src, flows.dst, workload.joined_flows[0].size, turn, cores
        assignment_kernels.enter_workload(state.flows, state.coflows, places, *columns, offsets)
        state.coflows["guess"] = list(map(self._estimates.guess, workload.coflows))
        state.flow_count = len(turn)

    def assign(
        self, coflow: Coflow, place: int, fabric: Fabric, chosen: Mapping[str, ArrayLike] | None
    ) -> None:
        """Assign one coflow. `chosen` holds the cores that the ordering chose, if it did."""
        state, flows = self._flow_state, coflow.flows
        first, stop = state.flow_count, state.flow_count + len(flows)
        if first == stop:
            return
        seen, guess = self._estimates.coflow(coflow), self._estimates.guess(coflow)
        turn = seen.flows.by_priority
        if self._shortcut:
            cores = self._shortcut(seen.flows, turn, fabric, self._view)
        else:
            cores = self._cores(self._ask_for_cores(seen, fabric, chosen), coflow, fabric.cores)
        state.reserve(place + 1, stop - first)
        record = state.coflows[place]
        record["guess"], record["weight"] = guess, coflow.weight
        columns = flows.src, flows.dst, flows.size, turn, cores
        assignment_kernels.enter_flows(state.flows, state.coflows, place, first, *columns, 0)
        state.flow_count = stop
        if not self._shortcut:
            loads = self._load, self._peak, self._lent, self._lent_peak
            links = fabric.links.shape, fabric.links.slowness, self._setups
            assignment_kernels.add_loads(state.flows, first, stop, guess, *links, *loads)

    def _ask_for_cores(
        self, seen: Coflow, fabric: Fabric, chosen: Mapping[str, ArrayLike] | None
    ) -> Any:
        if chosen is not None and self._policy.assignment is planned:
            return chosen.get(seen.id)
        return call_part(
            self._policy, "assignment", self._policy.assignment, seen, fabric, self._view
        )

    def _cores(self, answer: Any, coflow: Coflow, cores: int) -> Ints:
        flows = len(coflow.flows)
        if isinstance(answer, Iterable) and not isinstance(answer, np.ndarray | str | set | dict):
            answer = call_part(self._policy, "assignment", lambda _: np.array(list(answer)), coflow)
        chosen = np.asarray(answer)
        if chosen.dtype.kind not in "iu" or chosen.shape not in ((), (flows,)):
            fault = (
                f"must return one core number for coflow {quoted(coflow.id)}, or one for each of "
                f"its {flows} flows, not {quoted(chosen.tolist())}"
            )
            raise refusal(self._policy, "assignment", fault)
        chosen = np.full(flows, chosen, np.int64)
        # As unsigned numbers, negative ones are too large as well.
        if (worst := chosen[chosen.view(np.uint64).argmax()]) >= cores or worst < 0:
            fault = (
                f"puts coflow {quoted(coflow.id)} on core {worst}, "
                f"but the cores are numbered 0 to {cores - 1}"
            )
            raise refusal(self._policy, "assignment", fault)
        return chosen
