"""A run that pauses for its caller's order whenever a coflow becomes ready or completes."""

from collections.abc import Sequence

import attrs
import simpy

from simcore.engine.driver import BEFORE_LINKS, Driver, Moment
from simcore.engine.event_log import EventLog
from simcore.engine.planning.context import Context
from simcore.engine.scheduler import Scheduler, check_fabric
from simcore.engine.subscriptions import Notice
from simcore.model.workload import Workload
from simcore.policy import Policy, named
from simcore.results.result import Result, result_of
from topology import Fabric


class SteppedRun:
    """The caller's orders take the place of the policy's ordering.

    `cost` is Σ weight × the time that each coflow has been released and unfinished.
    """

    def __init__(
        self, workload: Workload, fabric: Fabric, policy: Policy, log: bool, seed: int
    ) -> None:
        check_fabric(fabric)
        self._env, self._workload, self._rank = simpy.Environment(), workload, dict[str, int]()
        self.cost, self._waiting_weight, self._counted_until = 0.0, 0.0, 0.0
        self._pause: simpy.Event | None = None

        @named("agent")
        def as_told(seen: Workload, _: Fabric) -> list[str]:
            return sorted(seen.index, key=lambda id: self._rank.get(id, len(self._rank)))

        policy = attrs.evolve(policy, ordering=as_told, online=True)
        self._scheduler = Scheduler(
            self._env,
            fabric,
            policy,
            jobs=workload.jobs,
            link_rate=workload.link_rate,
            log=EventLog(log, None),
            seed=seed,
        )
        self._scheduler.subscriptions.add(self._hear, flows=False)
        driver = Driver.of(self._env)
        driver.schedulers.append(self._scheduler)
        self._scheduler.load(workload, None)
        driver.wake()
        self._run_to_pause()

    @property
    def is_over(self) -> bool:
        """Whether all coflows are complete."""
        return not self._scheduler.lifecycle.unfinished

    def look(self) -> tuple[Workload, Context]:
        """What an online ordering would be given now."""
        return self._scheduler.online_view(), Context(
            self._scheduler.state, ("ordering", 0), "agent"
        )

    def go_on(self, order: Sequence[str]) -> None:
        """Run to the next pause, with the ready coflows in this order."""
        ready = set(order)
        if list(order) != [id for id in self._rank if id in ready]:
            self._scheduler.wake()
        self._rank = {id: rank for rank, id in enumerate(order)}
        self._run_to_pause()

    def result(self) -> Result:
        """The result, once the run is over."""
        return result_of(self._scheduler, self._workload)

    def _run_to_pause(self) -> None:
        """With no coflow ready there is nothing to decide, so it runs on."""
        while not self.is_over:
            self._env.step()
            if self._pause is not None and self._pause.processed:
                self._pause = None
                if self._scheduler.lifecycle.has_ready:
                    break
        self._count_cost()

    def _hear(self, notice: Notice) -> None:
        self._count_cost()
        weight = self._workload.coflows[self._workload.index[notice.coflow]].weight
        if notice.kind == "release":
            self._waiting_weight += weight
            return
        if notice.kind == "complete":
            self._waiting_weight -= weight
        if self._pause is None:
            self._pause = Moment(self._env, self._env.now, BEFORE_LINKS)

    def _count_cost(self) -> None:
        self.cost += self._waiting_weight * (self._env.now - self._counted_until)
        self._counted_until = self._env.now
