"""A fabric inside a SimPy environment."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import attrs
import numpy as np
import simpy

from simcore.coflow import Coflow, Job
from simcore.engine.driver import Driver
from simcore.engine.ledger import Ledger
from simcore.engine.log import EventLog
from simcore.engine.notices import Notice, Subscriptions
from simcore.engine.roster import Roster
from simcore.errors import PolicyError, StuckError
from simcore.policy import Policy, name_of
from simcore.result import Result
from simcore.rounding import TIE
from simcore.sharing import fair, greedy
from simcore.tables import EngineTables
from simcore.workload import Workload, check_ports, unit_rate
from topology import Fabric
from topology.errors import CoflowlabError, count, number, quoted

if TYPE_CHECKING:
    from simcore.engine.transmitter import Transmitter

# A fabric's speeds are above 0, so policies see a stopped core as this much of its usual speed.
_CRAWL = 1e-12


class Network:
    """Transmits the coflows that processes of `env` submit, scheduling them online.

    With a `link_rate` (Gbit/s), sizes are MB and `env`'s times are ms. `jobs` are those that
    submitted coflows may name. `log` and `max_events` are as in `simulate`.
    """

    def __init__(
        self,
        env: simpy.Environment,
        fabric: Fabric,
        policy: Policy,
        *,
        jobs: Iterable[Job] = (),
        link_rate: float | None = None,
        log: bool | str = True,
        max_events: int | None = None,
    ) -> None:
        from simcore.engine.planner import Planner

        if not isinstance(fabric, Fabric):
            raise CoflowlabError(f"the fabric must be a Fabric, not {quoted(fabric)}")
        if not isinstance(policy, Policy):
            raise PolicyError(f"the policy must be a Policy, not {quoted(policy)}")
        number(env.now, "the environment's time")
        self._env, self._fabric, self._seen_fabric = env, fabric, fabric
        self._policy = attrs.evolve(policy, online=True)
        self._blank = Workload([], jobs, fabric.ports, link_rate=link_rate, source="submitted live")
        self._workload: Workload | None = None
        self._ledger, self._log = Ledger(), EventLog(log, max_events)
        self._subscriptions = Subscriptions(self._ledger, self._log)
        self._roster = Roster(env, self._ledger, self._subscriptions, self._blank.jobs)
        self._planner = Planner(policy, fabric, self._ledger)
        self._transmitter = self._make_transmitter()
        self._speeds = list(fabric.speeds)
        self._new_speeds: dict[int, float] = {}
        self._speed_changes: list[tuple[float, int, float]] = []
        self._orders: list[tuple[float, list[int]]] = []
        self._dual_bound: float | None = None
        self._progress: Callable[[int], object] | None = None
        self._driver = Driver.of(env)
        self._driver.networks.append(self)

    def submit(self, coflow: Coflow) -> simpy.Event:
        """Release a coflow now, or at its `release` if that is later.

        Returns the event of its completion, whose value is the time.
        """
        if not isinstance(coflow, Coflow):
            raise CoflowlabError(f"only a Coflow can be submitted, not {quoted(coflow)}")
        self._check_clock()
        check_ports((coflow,), self._fabric.ports)
        done = self._roster.add_live(coflow)
        self._driver.wake()
        return done

    def set_speed(self, core: int, speed: float) -> None:
        """Change a core's speed from now on. At 0, its flows wait there."""
        if count(core, "a core's number", least=0) >= self._fabric.cores:
            raise CoflowlabError(
                f"there is no core {core}: the cores are numbered 0 to {self._fabric.cores - 1}"
            )
        speed = number(speed, f"the speed of core {core}", positive=bool(speed))
        self._check_clock()
        self._new_speeds[int(core)] = speed
        self._driver.wake()

    def subscribe(self, callback: Callable[[Notice], object], *, flows: bool = False) -> None:
        """Call `callback` as each coflow is released, is ready and completes.

        With `flows`, also as each flow starts, is preempted, resumes, changes rate and completes.
        """
        self._subscriptions.add(callback, flows)

    def result(self) -> Result:
        """The result for all that was submitted, which must be complete."""
        if self._roster.unfinished:
            raise StuckError(f"there is no result yet: {self._roster.describe(self._why_idle)}")
        self._log.check_limit()
        coflows = self._roster.coflows
        workload = self._workload or attrs.evolve(self._blank, coflows=coflows)
        records = self._ledger.coflows[: len(coflows)].copy()
        order = np.argsort(records["ready"], kind="stable").tolist()
        tables = EngineTables(
            workload,
            records,
            self._ledger.flows[: self._ledger.flow_count],
            self._log.chunks() if self._log.kept else [],
            self._log.detail,
            list(self._orders),
        )
        return Result._of_run(
            workload,
            self._fabric,
            self._policy,
            order if self._policy.online else self._orders[0][1],
            tables,
            self._dual_bound,
            tuple(self._speed_changes),
        )

    # What `simulate` adds

    def _load(
        self, workload: Workload, online: bool, progress: Callable[[int], object] | None
    ) -> None:
        """Submit a whole workload. Unless `online`, the policy plans it all now."""
        check_ports(workload.coflows, self._fabric.ports)
        self._workload, self._progress = workload, progress
        self._policy = attrs.evolve(self._policy, online=online)
        if not online:
            order, self._dual_bound = self._planner.plan_offline(workload, self._fabric)
            self._orders.append((0.0, order))
        self._ledger.reserve(len(workload.coflows), workload.flow_count if online else 0)
        self._roster.add_all(workload.coflows)
        self._driver.wake()

    # What the driver calls

    def _is_busy(self) -> bool:
        return bool(self._roster.unfinished or self._new_speeds)

    def _is_watched(self) -> bool:
        return self._log.watched

    def _has_news(self) -> bool:
        return bool(self._transmitter.finished) or self._subscriptions.has_flow_news()

    def _announce(self) -> None:
        self._subscriptions.announce_flows(self._roster.coflows)
        finished, self._transmitter.finished = self._transmitter.finished, []
        for place in sorted(finished):
            self._roster.complete(place)

    def _apply_changes(self) -> None:
        """Give the transmitter this instant's new speeds and newly ready coflows."""
        begin_watch = self._subscriptions.want_flows and not self._log.watched
        if not (self._new_speeds or self._roster.fresh or begin_watch):
            return
        self._transmitter.catch_up(max(self._env.now, self._roster.latest_ready))
        if self._transmitter.finished:
            return
        if begin_watch:
            self._log.watch(*self._transmitter.shared_rates(), len(self._ledger.flows))
        if self._new_speeds:
            self._apply_speeds()
        if self._roster.fresh:
            self._admit()

    def _settle(self) -> float:
        return self._transmitter.settle()

    def _advance(self, limit: float) -> float:
        while True:
            reached = self._transmitter.advance(limit)
            if self._progress:
                self._progress(self._transmitter.flows_done)
            if reached is not None:
                # With nothing to wait for, only a change of speed was left to apply.
                return reached if reached < math.inf or self._is_busy() else self._env.now

    def _why_stuck(self) -> str:
        stuck = self._roster.describe(self._why_idle)
        return f"at time {self._env.now:g} nothing more can happen, but {stuck}"

    # Steps

    def _make_transmitter(self) -> Transmitter:
        shared = self._ledger, self._log, self._blank.rates(self._fabric), self._fabric
        if self._policy.sharing == greedy:
            from simcore.engine.greedy import GreedyTransmitter

            return GreedyTransmitter(*shared)
        if self._policy.sharing == fair:
            from simcore.engine.fair import FairTransmitter

            return FairTransmitter(*shared)
        from simcore.engine.rated import RatedTransmitter

        return RatedTransmitter(*shared, self._policy, self._roster.coflows)

    def _check_clock(self) -> None:
        if self._driver.horizon > self._env.now * (1 + TIE):
            raise CoflowlabError(
                f"the network has been simulated up to {self._driver.horizon:g}, so it cannot "
                f"change at {self._env.now:g}. Between calls of env.step() it runs ahead of the "
                "clock: change it from a process, or pause with env.run(until=...)"
            )

    def _apply_speeds(self) -> None:
        for core, speed in self._new_speeds.items():
            if speed != self._speeds[core]:
                self._speeds[core] = speed
                self._speed_changes.append((self._transmitter.now, core, speed))
                self._transmitter.set_capacity(core, speed * unit_rate(self._blank.link_rate))
        self._new_speeds = {}
        usual = self._fabric.speeds
        seen = [speed or _CRAWL * usual[core] for core, speed in enumerate(self._speeds)]
        self._seen_fabric = Fabric(self._fabric.ports, speeds=seen)

    def _admit(self) -> None:
        live, fresh = self._roster.start_fresh(copy_live=self._policy.online)
        records, reranked = self._ledger.coflows, None
        if self._policy.online:
            self._transmitter.update_left()
            order = self._planner.plan_online(
                live, fresh, self._roster.jobs, self._seen_fabric, self._blank.link_rate
            )
            reranked = np.array(order, np.int64)
            if self._log.kept:
                self._orders.append((self._transmitter.now, order))
        places = np.array(list(fresh), np.int64)
        self._transmitter.admit(places[records["rank"][places].argsort()], reranked)

    def _why_idle(self, place: int) -> str:
        record = self._ledger.coflows[place]
        flows = self._ledger.flows[record["first"] : record["stop"]]
        cores = np.unique(flows["core"][np.isnan(flows["end"])]).tolist()
        if stopped := [str(core) for core in cores if self._speeds[core] == 0]:
            return f"has flows on core {', '.join(stopped)}, whose speed is 0"
        if self._env.peek() < math.inf:
            return "is being transmitted"
        return f"has flows that get no rate from {quoted(name_of(self._policy.sharing))}"
