"""One fabric under one policy: the parts of the engine, put together."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from functools import partial

import numpy as np
import simpy

from simcore.engine.choice import keeps_equal_links, make_transmitter
from simcore.engine.event_log import EventLog
from simcore.engine.faults.dead_ends import why_dead
from simcore.engine.faults.disturbances import Disturbances
from simcore.engine.flow_state import FlowState
from simcore.engine.lifecycle import Lifecycle
from simcore.engine.links.capacity import Capacity
from simcore.engine.planning.context import RunState
from simcore.engine.planning.size_estimates import SizeEstimates
from simcore.engine.planning.wake_ups import MOST_IN_VAIN, WakeUps
from simcore.engine.setting import Setting
from simcore.engine.subscriptions import Subscriptions
from simcore.model.job import Job
from simcore.model.setups import Setups
from simcore.model.workload import Workload, check_ports, unit_rate
from simcore.numerics.rounding import GRAIN
from simcore.policy import Policy, name_of
from simcore.sharing import fair, preemption_of
from topology import Fabric
from topology.checks import count
from topology.errors import CoflowlabError, quoted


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
        *,
        jobs: tuple[Job, ...],
        link_rate: float | None,
        log: EventLog,
        seed: int = 0,
    ) -> None:
        from simcore.engine.planning.planner import Planner

        self.fabric, self.policy, self.log = fabric, policy, log
        self.flow_state = FlowState()
        self.subscriptions = Subscriptions(env, self.flow_state, log)
        self.lifecycle = Lifecycle(env, self.flow_state, self.subscriptions, jobs, fabric.latency)
        self.orders: list[tuple[float, list[int]]] = []
        self.dual_bound: float | None = None
        self.failure: BaseException | None = None
        self._env, self._link_rate = env, link_rate
        self.disturbances = Disturbances(fabric, unit_rate(link_rate))
        estimates = SizeEstimates(policy, count(seed, "the seed", least=0))
        self.state = RunState(policy, self.lifecycle, estimates, seed)
        informed = self.state.informed()
        self._planner = Planner(informed, fabric, self.flow_state, link_rate, estimates)
        capacity = Capacity.of(fabric, unit_rate(link_rate))
        setting = Setting(fabric, self.flow_state, log, capacity, capacity.cores.copy())
        self._make = partial(make_transmitter, setting, informed, self.lifecycle.coflows, estimates)
        self._are_links_equal = keeps_equal_links(fabric)
        self._transmitter = self._make(self._are_links_equal)
        # A sharing rule's context leads back here, and a circle would keep large arrays alive.
        self.state.wake_ups = WakeUps(weakref.proxy(self._transmitter), self.lifecycle, policy)
        self._wake_ups = self.state.wake_ups if informed is not policy else None
        self._is_woken = False
        self._progress: Callable[[int], object] | None = None

    def load(self, workload: Workload, progress: Callable[[int], object] | None) -> None:
        """Submit a whole workload. An offline policy plans it all now."""
        if workload.ports > self.fabric.ports:
            check_ports(workload.coflows, self.fabric.ports)
        self._progress = progress
        self.flow_state.origin = workload.origin
        if workload.origin and self.fabric.faults:
            fabric = self.fabric.counted_from(workload.origin)
            self.disturbances = Disturbances(fabric, unit_rate(self._link_rate))
        if self.policy.online:
            self.flow_state.reserve(len(workload.coflows), workload.flow_count)
        else:
            self.state.planned = workload
            order, self.dual_bound = self._planner.plan_offline(workload, self.disturbances.seen)
            self.state.planned = None
            self.orders.append((0.0, order))
        self.lifecycle.add_all(workload)

    def wake(self) -> None:
        """Have an online ordering run again at the end of this instant, and rates renewed."""
        self._is_woken = True

    @property
    def setups(self) -> Setups | None:
        """What circuits have cost so far."""
        return self._transmitter.setups()

    def online_view(self) -> Workload:
        """The ready coflows as an online ordering would see them now."""
        self._catch_up()
        self._transmitter.update_left()
        ready = self._planner.ready_coflows(self.lifecycle, self._link_rate, self.disturbances.seen)
        return ready.as_workload(self.lifecycle.coflows, self.lifecycle.jobs)

    def describe_unfinished(self) -> str:
        """Which coflows are unfinished, and why."""
        return self.lifecycle.describe(self._why_idle)

    def is_busy(self) -> bool:
        """Whether any work is left."""
        return self.failure is None and bool(self.lifecycle.unfinished or self.disturbances.asked)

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
        """Give the transmitter this instant's new speeds, moves and newly ready coflows."""
        begin_watch = self.subscriptions.want_flows and not self.log.watched
        may_wake = self._is_woken or (self._wake_ups and self._wake_ups.may_be_due(self._env.now))
        is_due = self.disturbances.due <= max(self._env.now, self._transmitter.now) * (1 + GRAIN)
        is_disturbed = is_due or bool(self.disturbances.asked)
        if not (is_disturbed or self.lifecycle.fresh or begin_watch or may_wake):
            return
        self._catch_up(self.disturbances.due if is_due else 0.0)
        if self._transmitter.finished:
            return
        if begin_watch:
            self.log.watch(*self._transmitter.running(), len(self.flow_state.flows))
        if is_disturbed:
            self._apply_disturbances()
        is_alone = min(self._env.peek(), self.disturbances.due) == math.inf
        if self._wake_ups and self._wake_ups.take_met(is_alone):
            self.wake()
        reorders = self._is_woken and self.policy.online and self.lifecycle.has_ready
        if self.lifecycle.fresh or reorders:
            self._admit()
        elif is_disturbed:
            self._fail_over()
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

    def _catch_up(self, at_least: float = 0.0) -> None:
        self._transmitter.catch_up(max(self._env.now, self.lifecycle.latest_ready, at_least))

    def _stop_before(self, limit: float) -> float:
        if self.disturbances.due < limit and self.lifecycle.unfinished:
            limit = self.disturbances.due
        return self._wake_ups.stop_before(limit) if self._wake_ups else limit

    def _apply_disturbances(self) -> None:
        splits_links = any(at != [None, None] for _, *at in self.disturbances.asked)
        if splits_links and self._are_links_equal:
            self._are_links_equal = False
            if self.policy.sharing == fair or preemption_of(self.policy.sharing):
                earlier, self._transmitter = self._transmitter, self._make(False)
                live = self.lifecycle.live_places()
                self._transmitter.take_over(earlier, live[self.flow_state.ranks[live].argsort()])
                self.state.wake_ups.follow(weakref.proxy(self._transmitter))
        self.disturbances.apply(self._transmitter)

    def _admit(self) -> None:
        reranked = None
        if self.policy.online:
            self._transmitter.update_left()
            seen = self.disturbances.seen
            reranked = self._planner.plan_online(self.lifecycle, self._link_rate, seen)
            if self.log.kept:
                self.orders.append((self._transmitter.now, reranked.tolist()))
        self._fail_over()
        fresh = self.lifecycle.start_fresh()
        fresh.sort(key=self.flow_state.ranks.item)
        self._transmitter.admit(np.array(fresh, np.int64), reranked)

    def _fail_over(self) -> None:
        if (overdue := self.disturbances.overdue) is not None:
            from simcore.engine.faults.failover import fail_over

            live, fresh = self.lifecycle.live_places(), np.array(self.lifecycle.fresh, np.int64)
            fail_over(self._transmitter, self.fabric, overdue, live, fresh)

    def _why_idle(self, place: int) -> str:
        record = self.flow_state.coflows[place]
        flows = self.flow_state.flows[record["first"] : record["stop"]]
        capacity, now = self._transmitter.capacity.links, self.flow_state.origin + self._env.now
        if why := why_dead(flows[np.isnan(flows["end"])], self.fabric, capacity, now):
            return why
        if self._env.peek() < math.inf:
            return "is being transmitted"
        return f"has flows that get no rate from {quoted(name_of(self.policy.sharing))}"


def check_fabric(fabric: object) -> None:
    """Refuse a fabric that is none."""
    if not isinstance(fabric, Fabric):
        raise CoflowlabError(f"the fabric must be a Fabric, not {quoted(fabric)}")
