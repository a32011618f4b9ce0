"""One fabric under one policy: the parts of the engine, put together."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import simpy

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.lifecycle import Lifecycle
from simcore.engine.planning.context import RunState
from simcore.engine.planning.sight import Sight
from simcore.engine.planning.wake_ups import MOST_IN_VAIN, WakeUps
from simcore.engine.subscriptions import Subscriptions
from simcore.model.job import Job
from simcore.model.workload import Workload, check_ports, unit_rate
from simcore.policy import Policy, name_of
from simcore.sharing import fair, greedy, shortest_flow
from topology import Fabric
from topology.errors import CoflowlabError, count, quoted

if TYPE_CHECKING:
    from simcore.engine.transmitter import Transmitter

# A fabric's speeds are above 0, so policies see a stopped core as this much of its usual speed.
_CRAWL = 1e-12


class Scheduler:
    """Takes coflows and changes of speed, and is stepped through time by a `Driver`.

    `orders` holds each order that the policy gave, with its time. `failure` is what ended this
    scheduler in mid-step, if anything did.
    """

    def __init__(
        self,
        env: simpy.Environment,
        fabric: Fabric,
        policy: Policy,
        jobs: tuple[Job, ...],
        link_rate: float | None,
        log: EventLog,
        seed: int = 0,
    ) -> None:
        from simcore.engine.planning.planner import Planner

        self.fabric, self.policy, self.log = fabric, policy, log
        self.flow_state = FlowState()
        self.subscriptions = Subscriptions(env, self.flow_state, log)
        self.lifecycle = Lifecycle(env, self.flow_state, self.subscriptions, jobs)
        self.orders: list[tuple[float, list[int]]] = []
        self.speed_changes: list[tuple[float, int, float]] = []
        self.dual_bound: float | None = None
        self.failure: BaseException | None = None
        self._env, self._link_rate, self._seen_fabric = env, link_rate, fabric
        sight = Sight(policy, count(seed, "the seed", least=0))
        self.state = RunState(self.lifecycle, sight, seed)
        informed = self.state.informed(policy)
        self._planner = Planner(informed, fabric, self.flow_state, sight)
        self._transmitter = self._make_transmitter(informed, sight)
        # A sharing rule's context leads back here, and a circle would keep large arrays alive.
        self.state.wake_ups = WakeUps(weakref.proxy(self._transmitter), self.lifecycle, policy)
        self._wake_ups = self.state.wake_ups if informed is not policy else None
        self._is_woken = False
        self._speeds = list(fabric.speeds)
        self._new_speeds: dict[int, float] = {}
        self._progress: Callable[[int], object] | None = None

    def load(self, workload: Workload, progress: Callable[[int], object] | None) -> None:
        """Submit a whole workload. An offline policy plans it all now."""
        if workload.ports > self.fabric.ports:
            check_ports(workload.coflows, self.fabric.ports)
        self._progress = progress
        self.flow_state.origin = workload.origin
        if self.policy.online:
            self.flow_state.reserve(len(workload.coflows), workload.flow_count)
        else:
            self.state.planned = workload
            order, self.dual_bound = self._planner.plan_offline(workload, self.fabric)
            self.state.planned = None
            self.orders.append((0.0, order))
        self.lifecycle.add_all(workload)

    def set_speed(self, core: int, speed: float) -> None:
        """Note a new speed, which takes effect at the end of this instant."""
        self._new_speeds[core] = speed

    def wake(self) -> None:
        """Have an online ordering run again at the end of this instant, and rates renewed."""
        self._is_woken = True

    def online_view(self) -> Workload:
        """The ready coflows as an online ordering would see them now."""
        self._catch_up()
        self._transmitter.update_left()
        ready = self._planner.ready_coflows(self.lifecycle, self._link_rate)
        return ready.as_workload(self.lifecycle.coflows, self.lifecycle.jobs)

    def describe_unfinished(self) -> str:
        """Which coflows are unfinished, and why."""
        return self.lifecycle.describe(self._why_idle)

    def is_busy(self) -> bool:
        """Whether any work is left."""
        return self.failure is None and bool(self.lifecycle.unfinished or self._new_speeds)

    def has_news(self) -> bool:
        """Whether `announce` has anything to say."""
        return bool(self._transmitter.finished) or (self.log.watched and self.log.has_unread)

    def announce(self) -> None:
        """Tell subscribers and waiting processes what has happened."""
        if self.log.watched and self.log.has_unread:
            self.subscriptions.announce_flows(self.lifecycle.coflows)
        finished, self._transmitter.finished = self._transmitter.finished, []
        self.lifecycle.complete(sorted(finished))

    def apply_changes(self) -> None:
        """Give the transmitter this instant's new speeds and newly ready coflows."""
        begin_watch = self.subscriptions.want_flows and not self.log.watched
        may_wake = self._is_woken or (self._wake_ups and self._wake_ups.may_be_due(self._env.now))
        if not (self._new_speeds or self.lifecycle.fresh or begin_watch or may_wake):
            return
        self._catch_up()
        if self._transmitter.finished:
            return
        if begin_watch:
            self.log.watch(*self._transmitter.shared_rates(), len(self.flow_state.flows))
        if self._new_speeds:
            self._apply_speeds()
        if self._wake_ups and self._wake_ups.take_met(self._env.peek() == math.inf):
            self.wake()
        reorders = self._is_woken and self.policy.online and self.lifecycle.has_ready
        if self.lifecycle.fresh or reorders:
            self._admit()
        if self._is_woken:
            self._transmitter.renew()
            self._is_woken = False

    def settle(self) -> float:
        """Hand out the links. Returns when `advance` would next have work."""
        return self._stop_before(self._transmitter.settle())

    def advance(self, limit: float) -> float:
        """Run on until a coflow completes, or up to `limit`. Returns the time reached."""
        while True:
            reached = self._transmitter.advance(self._stop_before(limit))
            if self._progress:
                self._progress(self._transmitter.flows_done)
            if reached is not None:
                # With nothing to wait for, only a change of speed was left to apply.
                return reached if reached < math.inf or self.is_busy() else self._env.now

    def why_stuck(self) -> str:
        """Why nothing more can happen, in words."""
        stuck = self.describe_unfinished()
        now = self.flow_state.origin + self._env.now
        if self._wake_ups and self._wake_ups.gave_up:
            return f"by time {now:g}, {MOST_IN_VAIN:,} wake-ups have moved nothing, and {stuck}"
        return f"at time {now:g} nothing more can happen, but {stuck}"

    def _catch_up(self) -> None:
        self._transmitter.catch_up(max(self._env.now, self.lifecycle.latest_ready))

    def _stop_before(self, limit: float) -> float:
        return self._wake_ups.stop_before(limit) if self._wake_ups else limit

    def _make_transmitter(self, informed: Policy, sight: Sight) -> Transmitter:
        capacity = self.fabric.speed_array * unit_rate(self._link_rate)
        shared = self.flow_state, self.log, capacity, self.fabric
        if self.policy.sharing == greedy:
            from simcore.engine.greedy.transmitter import GreedyTransmitter

            return GreedyTransmitter(*shared)
        if self.policy.sharing == shortest_flow:
            from simcore.engine.greedy.transmitter import ShortestFlowTransmitter

            return ShortestFlowTransmitter(*shared)
        if self.policy.sharing == fair:
            from simcore.engine.fair.transmitter import FairTransmitter

            return FairTransmitter(*shared)
        from simcore.engine.rated.transmitter import RatedTransmitter

        return RatedTransmitter(*shared, informed, self.lifecycle.coflows, sight)

    def _apply_speeds(self) -> None:
        for core, speed in self._new_speeds.items():
            if speed != self._speeds[core]:
                self._speeds[core] = speed
                self.speed_changes.append((self._transmitter.now, core, speed))
                self._transmitter.set_capacity(core, speed * unit_rate(self._link_rate))
        self._new_speeds = {}
        usual = self.fabric.speeds
        seen = [speed or _CRAWL * usual[core] for core, speed in enumerate(self._speeds)]
        self._seen_fabric = Fabric(self.fabric.ports, speeds=seen)

    def _admit(self) -> None:
        reranked = None
        if self.policy.online:
            self._transmitter.update_left()
            reranked = self._planner.plan_online(self.lifecycle, self._link_rate, self._seen_fabric)
            if self.log.kept:
                self.orders.append((self._transmitter.now, reranked.tolist()))
        fresh = self.lifecycle.start_fresh()
        fresh.sort(key=self.flow_state.ranks.item)
        self._transmitter.admit(np.array(fresh, np.int64), reranked)

    def _why_idle(self, place: int) -> str:
        record = self.flow_state.coflows[place]
        flows = self.flow_state.flows[record["first"] : record["stop"]]
        cores = np.unique(flows["core"][np.isnan(flows["end"])]).tolist()
        if stopped := [str(core) for core in cores if self._speeds[core] == 0]:
            return f"has flows on core {', '.join(stopped)}, whose speed is 0"
        if self._env.peek() < math.inf:
            return "is being transmitted"
        return f"has flows that get no rate from {quoted(name_of(self.policy.sharing))}"


def check_fabric(fabric: object) -> None:
    """Refuse a fabric that is none."""
    if not isinstance(fabric, Fabric):
        raise CoflowlabError(f"the fabric must be a Fabric, not {quoted(fabric)}")
