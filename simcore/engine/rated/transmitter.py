"""The transmitter for any sharing rule that is called for its rates."""

import math

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.planning.assignment_kernels import seen_left
from simcore.engine.planning.planner import consult, refusal
from simcore.engine.planning.sight import Sight, seen_sizes
from simcore.engine.rated import core_flows
from simcore.engine.rated.core_flows import CoreFlows
from simcore.engine.transmitter import SteppingTransmitter
from simcore.model.coflow import Coflow
from simcore.numerics.arrays import Floats, Ints, read_only
from simcore.numerics.rounding import leeway
from simcore.policy import Policy
from simcore.sharing import Backlog
from topology import Fabric
from topology.errors import quoted

# Sums of many rates may pass a link's capacity by rounding.
_OVERBOOKING = 1e-9


class RatedTransmitter(SteppingTransmitter):
    """Holds each core's rates until the rule is due to renew them."""

    def __init__(
        self,
        flow_state: FlowState,
        log: EventLog,
        capacity: Floats,
        fabric: Fabric,
        policy: Policy,
        coflows: list[Coflow],
        sight: Sight,
    ) -> None:
        super().__init__(flow_state, log, capacity)
        self._ports, self._policy, self._coflows = fabric.ports, policy, coflows
        self._sight = sight
        renew = getattr(policy.sharing, "renew", "flow")
        if renew not in ("flow", "coflow"):
            fault = f"has renew = {quoted(renew)}, which must be 'flow' or 'coflow'"
            raise refusal(policy, "sharing", fault)
        self._each_flow = renew == "flow"
        self._on_core = [CoreFlows.of(flow_state.flows, np.zeros(0, np.int64))] * fabric.cores
        self._stale: set[int] = set()
        self._due = np.full(fabric.cores, np.inf)

    def catch_up(self, time: float) -> None:
        if time > self.now:
            self._complete(time)

    def shared_rates(self) -> tuple[Ints, Floats]:
        flows, rates = zip(*((live.flow, live.rate) for live in self._on_core), strict=True)
        return np.concatenate(flows), np.concatenate(rates)

    def set_capacity(self, core: int, capacity: float) -> None:
        self.capacity[core] = capacity
        self._stale.add(core)

    def sent(self, coflows: Ints) -> Floats:
        return self.flow_state.coflows["sent"][coflows]

    def renew(self) -> None:
        self._stale.update(range(len(self._on_core)))

    def update_left(self) -> None:
        for live in self._on_core:
            self.flow_state.flows["left"][live.flow] = live.left

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        flows, records = self.flow_state.flows, self.flow_state.coflows
        places = self.flow_state.places(fresh)
        cores = flows["core"][places]
        for core in np.flatnonzero(np.bincount(cores)).tolist():
            self._on_core[core] = self._on_core[core].extended(
                CoreFlows.of(flows, places[cores == core])
            )
            self._stale.add(core)
        for core, live in enumerate(self._on_core):
            self._on_core[core] = live.sorted_by(records["rank"])
            if self._on_core[core] is not live:
                self._stale.add(core)

    def settle(self) -> float:
        for core in sorted(self._stale):
            self._renew(core)
        if self.log.watched:
            return min(self._find_due(live, each_flow=True) for live in self._on_core)
        return float(self._due.min())

    def _complete(self, time: float) -> None:
        flows, records = self.flow_state.flows, self.flow_state.coflows
        near, closed = leeway(time, time - self.now), set()
        for core, live in enumerate(self._on_core):
            if not len(live.coflows):
                continue
            before, done = live.coflows.copy(), np.empty(len(live.flow), np.int32)
            coflows, ended = core_flows.drain(live, flows, records, self.now, time, near, done)
            self._on_core[core] = live.cut(coflows)
            self.flows_done += ended
            closed.update(before[records["open"][before] == 0].tolist())
            if coflows < len(before) or (ended and self._each_flow):
                self._stale.add(core)
            elif self._due[core] <= time + near:
                self._due[core] = math.nan
            if ended and self.log.wanted:
                self.log.add_completions(flows, done[:ended])
        self.now = time
        self.finished += closed
        # Rounding can leave a flow just short of its end when it was due.
        for core in np.flatnonzero(np.isnan(self._due)).tolist():
            self._due[core] = self._find_due(self._on_core[core], self._each_flow)

    def _coflow_rates(self) -> Floats:
        rates = np.zeros(len(self.flow_state.coflows))
        for live in self._on_core:
            rates[live.coflows] += np.add.reduceat(live.rate, live.offsets[:-1])
        return rates

    def _find_due(self, live: CoreFlows, each_flow: bool) -> float:
        return max(
            self.now + core_flows.time_to_renewal(live, each_flow),
            math.nextafter(self.now, math.inf),
        )

    def _renew(self, core: int) -> None:
        live, capacity = self._on_core[core], self.capacity[core]
        rates = self._ask(core, live) if capacity and len(live.flow) else np.zeros(len(live.flow))
        load = np.zeros((2, self._ports))
        row = core_flows.set_rates(live, rates, self.flow_state.flows, self.now, load)
        if row >= 0:
            flow = self.flow_state.flows[live.flow[row]]
            name = f"flow {flow['listed']} of coflow {quoted(self._coflows[flow['coflow']].id)}"
            raise refusal(self._policy, "sharing", f"gives {name} the rate {rates[row]:g}")
        if load.max() > capacity * (1 + _OVERBOOKING):
            side, port = divmod(int(load.argmax()), self._ports)
            fault = (
                f"overbooks {('input', 'output')[side]} {port} of core {core} at time "
                f"{self.flow_state.origin + self.now:g}: its rates there add up to "
                f"{load.max():.10g}, but the link carries {capacity:g}"
            )
            raise refusal(self._policy, "sharing", fault)
        if self.log.wanted:
            self.log.add_rates(self.now, self.flow_state.flows, live.flow, live.left, live.rate)
        self._due[core] = self._find_due(live, self._each_flow)
        self._stale.discard(core)

    def _backlog(self, core: int) -> Backlog:
        live, state = self._on_core[core], self.flow_state
        coflows, left = [self._coflows[place] for place in live.coflows.tolist()], live.left
        if not self._sight.is_true:
            coflows = list(map(self._sight.coflow, coflows))
            left = (
                np.ones(len(left))
                if self._policy.blind
                else seen_left(state.flows, state.coflows, live.flow, left)
            )
        return Backlog(
            state.origin + self.now,
            core,
            float(self.capacity[core]),
            self._ports,
            tuple(coflows),
            read_only(live.offsets),
            state.coflows["sent"][live.coflows],
            read_only(live.src),
            read_only(live.dst),
            read_only(left),
            lambda: seen_sizes(state, live.flow),
            lambda: list(map(self._backlog, range(len(self._on_core)))),
        )

    def _ask(self, core: int, live: CoreFlows) -> Floats:
        backlog = self._backlog(core)
        answer = consult(self._policy, "sharing", lambda: np.asarray(self._policy.sharing(backlog)))
        if answer.dtype.kind not in "iuf" or answer.shape != live.left.shape:
            fault = (
                f"must return {len(live.left)} rates, one per flow, not {quoted(answer.tolist())}"
            )
            raise refusal(self._policy, "sharing", fault)
        return np.require(answer, np.float64, ["C", "W"])
