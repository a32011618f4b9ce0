"""A fabric inside a SimPy environment."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import attrs
import simpy
from simpy.rt import RealtimeEnvironment

from simcore.engine.driver import Driver
from simcore.engine.event_log import EventLog
from simcore.engine.scheduler import Scheduler, check_fabric
from simcore.engine.subscriptions import Notice
from simcore.errors import StuckError
from simcore.model.coflow import Coflow
from simcore.model.job import Job
from simcore.model.workload import SUBMITTED_LIVE, Workload, check_ports
from simcore.numerics.rounding import TIE
from simcore.policy import Policy, as_policy
from simcore.results.result import Result, result_of
from simcore.warm_up import warm_up
from topology import Fabric
from topology.checks import number
from topology.errors import CoflowlabError, quoted
from topology.fabric import WHOLE_CORES_ONLY
from topology.faults import place_name


class Network:
    """Transmits the coflows that processes of `env` submit, scheduling them online.

    With a `link_rate` (Gbit/s, or such as "400G"), sizes are MB and `env`'s times are ms. `jobs`
    are those that submitted coflows may name. `log`, `max_events` and `seed` are as in `simulate`.
    """

    def __init__(
        self,
        env: simpy.Environment,
        fabric: Fabric,
        policy: Policy | str,
        *,
        jobs: Iterable[Job] = (),
        link_rate: str | float | None = None,
        log: bool | str = True,
        max_events: int | None = None,
        seed: int = 0,
    ) -> None:
        check_fabric(fabric)
        policy = as_policy(policy)
        number(env.now, "the environment's time")
        if isinstance(env, RealtimeEnvironment):
            warm_up(env, policy)
        self._env, self._fabric = env, fabric
        self._blank = Workload([], jobs, fabric.ports, link_rate=link_rate, source=SUBMITTED_LIVE)
        self._scheduler = Scheduler(
            env,
            fabric,
            attrs.evolve(policy, online=True),
            jobs=self._blank.jobs,
            link_rate=self._blank.link_rate,
            log=EventLog(log, max_events),
            seed=seed,
        )
        self._driver = Driver.of(env)
        self._driver.schedulers.append(self._scheduler)

    def submit(self, coflow: Coflow) -> simpy.Event:
        """Release a coflow now, or at its `release` if that is later.

        Returns the event of its completion, whose value is the time.
        """
        if not isinstance(coflow, Coflow):
            raise CoflowlabError(f"only a Coflow can be submitted, not {quoted(coflow)}")
        self._check_clock()
        check_ports((coflow,), self._fabric.ports)
        done = self._scheduler.lifecycle.add_live(coflow)
        self._driver.wake()
        return done

    def set_speed(
        self, core: int | None, speed: float, *, port: int | None = None, rack: int | None = None
    ) -> None:
        """Change a core's speed from now on, or with None every core's. At 0, its flows wait.

        With a `port`, only its input and output run as on a core of that speed; with a `rack`,
        only its uplink and downlink. They follow later changes of the whole core in proportion.
        """
        self._fabric.check_place("a speed is set", core, port, rack)
        if port is not None and rack is not None:
            raise CoflowlabError("set the speed of a port or of a rack, not of both at once")
        if self._fabric.has_circuits and port is not None:
            raise CoflowlabError(f"the speed of port {port} cannot be set: {WHOLE_CORES_ONLY}")
        what = f"the speed of {place_name(core, port, rack)}"
        speed = number(speed, what, positive=bool(speed))
        self._check_clock()
        port, rack = (None if place is None else int(place) for place in (port, rack))
        for each in range(self._fabric.cores) if core is None else [int(core)]:
            self._scheduler.disturbances.ask(each, speed, port, rack)
        self._driver.wake()

    def subscribe(self, callback: Callable[[Notice], object], *, flows: bool = False) -> None:
        """Call `callback` as each coflow is released, is ready and completes.

        With `flows`, also as each flow starts, is preempted, moves, resumes, changes rate and ends.
        """
        self._scheduler.subscriptions.add(callback, flows)

    def result(self) -> Result:
        """The result for all that was submitted, which must be complete."""
        self._check_alive()
        scheduler = self._scheduler
        if scheduler.lifecycle.unfinished:
            raise StuckError(f"there is no result yet: {scheduler.describe_unfinished()}")
        return result_of(scheduler, attrs.evolve(self._blank, coflows=scheduler.lifecycle.coflows))

    def _check_alive(self) -> None:
        if (failure := self._scheduler.failure) is not None:
            raise StuckError(
                f"this network cannot go on after {type(failure).__name__}: {failure}"
            ) from failure

    def _check_clock(self) -> None:
        self._check_alive()
        if self._driver.horizon > self._env.now * (1 + TIE):
            raise CoflowlabError(
                f"the network has been simulated up to {self._driver.horizon:g}, so it cannot "
                f"change at {self._env.now:g}. Between calls of env.step() it runs ahead of the "
                "clock: change it from a process, or pause with env.run(until=...)"
            )
