"""The transmitter for any sharing rule that is called for its rates."""

import math

import numpy as np

from simcore.arrays import Floats, Ints, read_only
from simcore.coflow import Coflow
from simcore.engine import lane as kernels
from simcore.engine.lane import Lane
from simcore.engine.ledger import Ledger
from simcore.engine.log import EventLog
from simcore.engine.planner import consult, refusal
from simcore.engine.transmitter import SteppingTransmitter
from simcore.policy import Policy
from simcore.rounding import leeway
from simcore.sharing import Backlog
from topology import Fabric
from topology.errors import quoted

# Sums of many rates may pass a link's capacity by rounding.
_OVERBOOKING = 1e-9


class RatedTransmitter(SteppingTransmitter):
    """Holds each core's rates until the rule is due to renew them."""

    def __init__(
        self,
        ledger: Ledger,
        log: EventLog,
        capacity: Floats,
        fabric: Fabric,
        policy: Policy,
        coflows: list[Coflow],
    ) -> None:
        super().__init__(ledger, log, capacity)
        self._ports, self._policy, self._coflows = fabric.ports, policy, coflows
        renew = getattr(policy.sharing, "renew", "flow")
        if renew not in ("flow", "coflow"):
            fault = f"has renew = {quoted(renew)}, which must be 'flow' or 'coflow'"
            raise refusal(policy, "sharing", fault)
        self._each_flow = renew == "flow"
        self._lanes = [Lane.of(ledger.flows, np.zeros(0, np.int64))] * fabric.cores
        self._stale: set[int] = set()
        self._due = np.full(fabric.cores, np.inf)

    def catch_up(self, time: float) -> None:
        if time > self.now:
            self._complete(time)

    def shared_rates(self) -> tuple[Ints, Floats]:
        flows, rates = zip(*((lane.flow, lane.rate) for lane in self._lanes), strict=True)
        return np.concatenate(flows), np.concatenate(rates)

    def set_capacity(self, core: int, capacity: float) -> None:
        self.capacity[core] = capacity
        self._stale.add(core)

    def update_left(self) -> None:
        for lane in self._lanes:
            self.ledger.flows["left"][lane.flow] = lane.left

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        flows, records = self.ledger.flows, self.ledger.coflows
        places = self.ledger.places(fresh)
        cores = flows["core"][places]
        for core in np.flatnonzero(np.bincount(cores)).tolist():
            self._lanes[core] = self._lanes[core].extended(Lane.of(flows, places[cores == core]))
            self._stale.add(core)
        for core, lane in enumerate(self._lanes):
            self._lanes[core] = lane.sorted_by(records["rank"])
            if self._lanes[core] is not lane:
                self._stale.add(core)

    def settle(self) -> float:
        for core in sorted(self._stale):
            self._renew(core)
        if self.log.watched:
            return min(self._find_due(lane, each_flow=True) for lane in self._lanes)
        return float(self._due.min())

    def _complete(self, time: float) -> None:
        flows, records = self.ledger.flows, self.ledger.coflows
        near, closed = leeway(time, time - self.now), set()
        for core, lane in enumerate(self._lanes):
            if not len(lane.coflows):
                continue
            before, done = lane.coflows.copy(), np.empty(len(lane.flow), np.int32)
            coflows, ended = kernels.drain(lane, flows, records, self.now, time, near, done)
            self._lanes[core] = lane.cut(coflows)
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
            self._due[core] = self._find_due(self._lanes[core], self._each_flow)

    def _find_due(self, lane: Lane, each_flow: bool) -> float:
        return max(self.now + kernels.waits(lane, each_flow), math.nextafter(self.now, math.inf))

    def _renew(self, core: int) -> None:
        lane, capacity = self._lanes[core], self.capacity[core]
        rates = self._ask(core, lane) if capacity and len(lane.flow) else np.zeros(len(lane.flow))
        load = np.zeros((2, self._ports))
        row = kernels.adopt(lane, rates, self.ledger.flows, self.now, load)
        if row >= 0:
            flow = self.ledger.flows[lane.flow[row]]
            name = f"flow {flow['listed']} of coflow {quoted(self._coflows[flow['coflow']].id)}"
            raise refusal(self._policy, "sharing", f"gives {name} the rate {rates[row]:g}")
        if load.max() > capacity * (1 + _OVERBOOKING):
            side, port = divmod(int(load.argmax()), self._ports)
            fault = (
                f"overbooks {('input', 'output')[side]} {port} of core {core} at time "
                f"{self.now:g}: its rates there add up to {load.max():.10g}, "
                f"but the link carries {capacity:g}"
            )
            raise refusal(self._policy, "sharing", fault)
        if self.log.wanted:
            self.log.add_rates(self.now, self.ledger.flows, lane.flow, lane.left, lane.rate)
        self._due[core] = self._find_due(lane, self._each_flow)
        self._stale.discard(core)

    def _ask(self, core: int, lane: Lane) -> Floats:
        backlog = Backlog(
            self.now,
            core,
            float(self.capacity[core]),
            self._ports,
            tuple(self._coflows[place] for place in lane.coflows.tolist()),
            read_only(lane.offsets),
            self.ledger.coflows["sent"][lane.coflows],
            *map(read_only, (lane.src, lane.dst, lane.left)),
        )
        answer = consult(self._policy, "sharing", lambda: np.asarray(self._policy.sharing(backlog)))
        if answer.dtype.kind not in "iuf" or answer.shape != lane.left.shape:
            fault = (
                f"must return {len(lane.left)} rates, one per flow, not {quoted(answer.tolist())}"
            )
            raise refusal(self._policy, "sharing", fault)
        return np.require(answer, np.float64, ["C", "W"])
