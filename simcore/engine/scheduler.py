"""One fabric under one policy: the parts of the engine, put together."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import simpy

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.lifecycle import Lifecycle
from simcore.engine.subscriptions import Subscriptions
from simcore.model.job import Job
from simcore.model.workload import Workload, check_ports, unit_rate
from simcore.policy import Policy, name_of
from simcore.sharing import fair, greedy
from topology import Fabric
from topology.errors import CoflowlabError, quoted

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
    ) -> None:
        from simcore.engine.planner import Planner

        self.fabric, self.policy, self.log = fabric, policy, log
        self.flow_state = FlowState()
        self.subscriptions = Subscriptions(env, self.flow_state, log)
        self.lifecycle = Lifecycle(env, self.flow_state, self.subscriptions, jobs)
        self.orders: list[tuple[float, list[int]]] = []
        self.speed_changes: list[tuple[float, int, float]] = []
        self.dual_bound: float | None = None
        self.failure: BaseException | None = None
        self._env, self._link_rate, self._seen_fabric = env, link_rate, fabric
        self._planner = Planner(policy, fabric, self.flow_state)
        self._transmitter = self._make_transmitter()
        self._speeds = list(fabric.speeds)
        self._new_speeds: dict[int, float] = {}
        self._progress: Callable[[int], object] | None = None

    def load(self, workload: Workload, progress: Callable[[int], object] | None) -> None:
        """Submit a whole workload. An offline policy plans it all now."""
        check_ports(workload.coflows, self.fabric.ports)
        self._progress = progress
        self.flow_state.origin = workload.origin
        if self.policy.online:
            self.flow_state.reserve(len(workload.coflows), workload.flow_count)
        else:
            order, self.dual_bound = self._planner.plan_offline(workload, self.fabric)
            self.orders.append((0.0, order))
        self.lifecycle.add_all(workload)

    def set_speed(self, core: int, speed: float) -> None:
        """Note a new speed, which takes effect at the end of this instant."""
        self._new_speeds[core] = speed

    def describe_unfinished(self) -> str:
        """Which coflows are unfinished, and why."""
        return self.lifecycle.describe(self._why_idle)

    def is_busy(self) -> bool:
        """Whether any work is left."""
        return self.failure is None and bool(self.lifecycle.unfinished or self._new_speeds)

    def is_watched(self) -> bool:
        """Whether a subscriber hears flows' events."""
        return self.log.watched

    def has_news(self) -> bool:
        """Whether `announce` has anything to say."""
        return bool(self._transmitter.finished) or self.subscriptions.has_flow_news()

    def announce(self) -> None:
        """Tell subscribers and waiting processes what has happened."""
        self.subscriptions.announce_flows(self.lifecycle.coflows)
        finished, self._transmitter.finished = self._transmitter.finished, []
        for place in sorted(finished):
            self.lifecycle.complete(place)

    def apply_changes(self) -> None:
        """Give the transmitter this instant's new speeds and newly ready coflows."""
        begin_watch = self.subscriptions.want_flows and not self.log.watched
        if not (self._new_speeds or self.lifecycle.fresh or begin_watch):
            return
        self._transmitter.catch_up(max(self._env.now, self.lifecycle.latest_ready))
        if self._transmitter.finished:
            return
        if begin_watch:
            self.log.watch(*self._transmitter.shared_rates(), len(self.flow_state.flows))
        if self._new_speeds:
            self._apply_speeds()
        if self.lifecycle.fresh:
            self._admit()

    def settle(self) -> float:
        """Hand out the links. Returns when `advance` would next have work."""
        return self._transmitter.settle()

    def advance(self, limit: float) -> float:
        """Run on until a coflow completes, or up to `limit`. Returns the time reached."""
        while True:
            reached = self._transmitter.advance(limit)
            if self._progress:
                self._progress(self._transmitter.flows_done)
            if reached is not None:
                # With nothing to wait for, only a change of speed was left to apply.
                return reached if reached < math.inf or self.is_busy() else self._env.now

    def why_stuck(self) -> str:
        """Why nothing more can happen, in words."""
        stuck = self.describe_unfinished()
        now = self.flow_state.origin + self._env.now
        return f"at time {now:g} nothing more can happen, but {stuck}"

    def _make_transmitter(self) -> Transmitter:
        capacity = self.fabric.speed_array * unit_rate(self._link_rate)
        shared = self.flow_state, self.log, capacity, self.fabric
        if self.policy.sharing == greedy:
            from simcore.engine.greedy.transmitter import GreedyTransmitter

            return GreedyTransmitter(*shared)
        if self.policy.sharing == fair:
            from simcore.engine.fair.transmitter import FairTransmitter

            return FairTransmitter(*shared)
        from simcore.engine.rated.transmitter import RatedTransmitter

        return RatedTransmitter(*shared, self.policy, self.lifecycle.coflows)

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
        live, fresh = self.lifecycle.start_fresh(copy_live=self.policy.online)
        records, reranked = self.flow_state.coflows, None
        if self.policy.online:
            self._transmitter.update_left()
            order = self._planner.plan_online(
                live, fresh, self.lifecycle.jobs, self._seen_fabric, self._link_rate
            )
            reranked = np.array(order, np.int64)
            if self.log.kept:
                self.orders.append((self._transmitter.now, order))
        places = np.array(list(fresh), np.int64)
        self._transmitter.admit(places[records["rank"][places].argsort()], reranked)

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
