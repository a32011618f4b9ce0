"""The one SimPy process that moves every network of an environment through time."""

from __future__ import annotations

import math
from collections.abc import Generator

import simpy
from simpy.events import URGENT, EventPriority
from simpy.rt import RealtimeEnvironment

from simcore.engine.scheduler import Scheduler
from simcore.engine.subscriptions import raise_from_run
from simcore.errors import StuckError
from simcore.numerics.rounding import GRAIN

# After SimPy's URGENT and NORMAL: links are handed out when all else at an instant has happened.
BEFORE_LINKS, _LAST = EventPriority(2), EventPriority(3)


class Moment(simpy.Event):
    """A timeout with a place among the events of its instant, which never lands after `time`."""

    def __init__(self, env: simpy.Environment, time: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        delay = max(0.0, time - env.now)
        while delay and env.now + delay > time:
            delay = math.nextafter(delay, 0)
        env.schedule(self, priority, delay)


class Driver:
    """Lets the kernels run ahead to the next coflow completion or the next event of any kind.

    It never sets a timeout beyond the next event, so it never has to cancel one, and the final
    clock is that of a real event.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.schedulers: list[Scheduler] = []
        self.horizon = -math.inf  # the kernels have run up to here
        self._woken = env.event()
        env.process(self._run())

    @classmethod
    def of(cls, env: simpy.Environment) -> Driver:
        """The environment's driver. Two would each wait for the other to go first."""
        if "_coflow_driver" not in vars(env):
            vars(env)["_coflow_driver"] = cls(env)
        return vars(env)["_coflow_driver"]

    def wake(self) -> None:
        """There is work to do."""
        if not self._woken.triggered:
            self._woken.succeed()

    def _run(self) -> Generator[simpy.Event, None, None]:
        env = self.env
        step = self._step_in_real_time if isinstance(env, RealtimeEnvironment) else self._step
        while True:
            yield self._woken
            yield Moment(env, env.now, _LAST)
            while busy := list(filter(Scheduler.is_busy, self.schedulers)):
                reached = step(busy)
                if reached == math.inf:
                    env.event().fail(
                        StuckError("\n".join(scheduler.why_stuck() for scheduler in busy))
                    )
                    break
                self.horizon = reached
                if any(map(Scheduler.has_news, busy)):
                    yield Moment(env, reached, URGENT)
                    self._announce(busy)
                    if env.now == reached < env.peek():
                        continue  # nothing else happens at this instant
                yield Moment(env, reached, _LAST)
            self._woken = env.event()

    def _announce(self, busy: list[Scheduler]) -> None:
        # Apart from `_run`, whose variables live as long as the environment does.
        for scheduler in busy:
            scheduler.announce()

    def _step(self, busy: list[Scheduler]) -> float:
        """End this instant and run ahead. Returns the time of the next instant."""
        env, now = self.env, self.env.now
        if env.peek() - now <= GRAIN * now:
            return env.peek()
        try:
            for acting in busy:
                acting.apply_changes()
            limit = math.inf
            if len(busy) > 1 or busy[0].log.watched:
                for acting in busy:
                    limit = min(limit, acting.settle())
            if any(map(Scheduler.has_news, busy)):
                return env.now
            limit = min(limit, env.peek())
            reached = math.inf
            for acting in busy:
                reached = min(reached, acting.advance(limit))
        except BaseException as error:
            # That network cannot go on, but the others and any new one can.
            acting.failure = error
            busy.remove(acting)
            raise_from_run(env, error)
            return env.now
        return reached

    def _step_in_real_time(self, busy: list[Scheduler]) -> float:
        """The wall clock stands still while numba loads or compiles what a policy first calls."""
        from numba.core import event

        def excuse(seconds: float) -> None:
            assert isinstance(self.env, RealtimeEnvironment)
            self.env.real_start += seconds

        with event.install_timer("numba:compiler_lock", excuse):
            return self._step(busy)
