"""Each coflow's way from submission through release and readiness to completion."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import simpy

from simcore.engine.flow_state import FlowState
from simcore.engine.subscriptions import Subscriptions
from simcore.model.coflow import Coflow
from simcore.model.job import Job
from simcore.model.workload import Workload, check_jobs
from topology.errors import CoflowlabError, quoted

_MOST_NAMED = 10


class Lifecycle:
    """Coflows are known by their place in the order of submission.

    Releases and completions are SimPy events. When the last of those that a coflow waits for is
    processed, it is ready, or starts a timeout for its compute. One with no data completes as soon
    as it is ready, and so on down the chain.
    """

    def __init__(
        self,
        env: simpy.Environment,
        flow_state: FlowState,
        subscriptions: Subscriptions,
        jobs: tuple[Job, ...],
    ) -> None:
        self.jobs = {job.id: job for job in jobs}
        self.coflows: list[Coflow] = []
        self.unfinished = 0
        self.fresh: list[int] = []  # ready, and not yet given to the transmitter
        self.released: dict[str, int] = {}  # places by id
        self.pending: dict[str, None] = {}  # the ids of those that are released, but not ready
        self.latest_ready = 0.0
        self._live: dict[int, Coflow] = {}  # with the transmitter, in order of readiness
        self._env, self._flow_state, self._subscriptions = env, flow_state, subscriptions
        self._place: dict[str, int] = {}
        self._done: list[simpy.Event] = []
        self._awaited: list[int] = []
        self._ready_at: list[float] = []

    def add_all(self, workload: Workload) -> None:
        """Add the coflows of a checked workload, which may name later ones in `after`."""
        for coflow in workload.coflows:
            self._register(coflow)
        for place, coflow in enumerate(workload.from_origin.coflows):
            self._await(place, coflow.release)

    def add_live(self, coflow: Coflow) -> simpy.Event:
        """Check and add one coflow. Returns its completion event."""
        name = f"coflow {quoted(coflow.id)}"
        if coflow.id in self._place:
            raise CoflowlabError(f"the coflow id {quoted(coflow.id)} is repeated")
        for first in coflow.after:
            if first not in self._place:
                raise CoflowlabError(f"{name} runs after {quoted(first)}, not yet submitted")
        if coflow.release < self._env.now:
            coflow = attrs.evolve(coflow, release=self._env.now)
        if self.jobs or coflow.job:
            self._check_job(coflow)
        self._flow_state.reserve(len(self.coflows) + 1, 0)
        self._register(coflow)
        self._await(len(self.coflows) - 1, coflow.release)
        return self._done[-1]

    @property
    def has_ready(self) -> bool:
        """Whether any coflow is ready and unfinished."""
        return bool(self._live or self.fresh)

    def ready_places(self) -> list[int]:
        """The ready, unfinished coflows in order of readiness."""
        return [*self._live, *sorted(self.fresh)]

    def ready_times(self) -> dict[str, float]:
        """When those became ready on the user's clock, by id."""
        places = self.ready_places()
        times = self._flow_state.origin + self._flow_state.coflows["ready"][places]
        return dict(zip((self.coflows[place].id for place in places), times.tolist(), strict=True))

    def live_and_fresh(self) -> tuple[dict[int, Coflow], dict[int, Coflow]]:
        """The ready coflows that the transmitter has, and those that it has not."""
        return self._live, {place: self.coflows[place] for place in sorted(self.fresh)}

    def start_fresh(self) -> None:
        """Count the fresh coflows as live."""
        self._live.update(self.live_and_fresh()[1])
        self.fresh = []

    def complete(self, place: int) -> None:
        """Announce a completion at the time that the flow state holds."""
        time = float(self._flow_state.coflows[place]["end"])
        self._live.pop(place, None)
        self.unfinished -= 1
        self._done[place].succeed(time)
        self._subscriptions.announce_coflow(time, "complete", self.coflows[place].id)

    def describe(self, why_idle: Callable[[int], str]) -> str:
        """Say which coflows are unfinished and why. `why_idle` answers for those that are ready."""
        places = [place for place, done in enumerate(self._done) if not done.triggered]
        places.sort(key=lambda place: place not in self._live)
        lines = [f"{len(places)} coflow{'s are' if len(places) > 1 else ' is'} unfinished"]
        for place in places[:_MOST_NAMED]:
            coflow = self.coflows[place]
            awaited = [id for id in coflow.after if not self._done[self._place[id]].triggered]
            if place in self._live:
                why = why_idle(place)
            elif awaited:
                why = f"waits for {', '.join(map(quoted, awaited[:_MOST_NAMED]))}"
            elif not self._awaited[place]:
                why = "is computing"
            else:
                why = f"has not begun; its release is {coflow.release:g}"
            lines.append(f"  coflow {quoted(coflow.id)} {why}")
        if len(places) > _MOST_NAMED:
            lines.append(f"  and {len(places) - _MOST_NAMED} more")
        return "\n".join(lines)

    def _check_job(self, coflow: Coflow) -> None:
        kin = [self.coflows[self._place[id]] for id in coflow.after]
        by_id = {other.id: attrs.evolve(other, after=()) for other in kin}
        check_jobs(by_id | {coflow.id: coflow}, tuple(self.jobs.values()))

    def _register(self, coflow: Coflow) -> None:
        self._place[coflow.id] = len(self.coflows)
        self.coflows.append(coflow)
        self._done.append(self._env.event())
        self._awaited.append(1)
        self._ready_at.append(0.0)
        self.unfinished += 1

    def _await(self, place: int, time: float) -> None:
        coflow = self.coflows[place]
        release = self._env.timeout(time - self._env.now, time)
        release.callbacks.append(partial(self._on_release, place))
        for first in coflow.after:
            done = self._done[self._place[first]]
            if not done.processed:
                self._awaited[place] += 1
                done.callbacks.append(partial(self._on_awaited, place))

    def _on_release(self, place: int, event: simpy.Event) -> None:
        coflow = self.coflows[place]
        self.released[coflow.id], self.pending[coflow.id] = place, None
        self._subscriptions.announce_coflow(coflow.release, "release", coflow.id)
        self._on_awaited(place, event)

    def _on_awaited(self, place: int, event: Any) -> None:
        ready = self._ready_at[place] = max(self._ready_at[place], event.value)
        self._awaited[place] -= 1
        if self._awaited[place]:
            return
        if compute := self.coflows[place].compute:
            computed = self._env.timeout(max(0.0, ready + compute - self._env.now))
            computed.callbacks.append(lambda _: self._on_ready(place, ready + compute))
        else:
            self._on_ready(place, ready)

    def _on_ready(self, place: int, ready: float) -> None:
        coflow, record = self.coflows[place], self._flow_state.coflows[place]
        record["ready"] = ready
        del self.pending[coflow.id]
        self._subscriptions.announce_coflow(ready, "ready", coflow.id)
        if coflow.flows.size.any():
            self.fresh.append(place)
            self.latest_ready = max(self.latest_ready, ready)
        else:
            record["end"] = ready
            self.complete(place)
