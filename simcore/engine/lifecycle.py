"""Each coflow's way from submission through release and readiness to completion."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import simpy

from simcore.engine.flow_state import FlowState
from simcore.engine.subscriptions import Subscriptions
from simcore.model.coflow import Coflow
from simcore.model.job import Job
from simcore.model.workload import Workload, check_jobs
from simcore.numerics.arrays import Ints, offsets_of
from topology.errors import CoflowlabError, quoted

_MOST_NAMED = 10


class Lifecycle:
    """Coflows are known by their place in the order of submission.

    Releases are SimPy timeouts. When the last of its release and its predecessors' completions has
    come, a coflow is ready, or starts a timeout for its compute and the fabric's latency. One with
    no data completes as soon as it is ready, and so on down the chain.
    """

    def __init__(
        self,
        env: simpy.Environment,
        flow_state: FlowState,
        subscriptions: Subscriptions,
        jobs: tuple[Job, ...],
        latency: float,
    ) -> None:
        self._latency = latency
        self.jobs = {job.id: job for job in jobs}
        self.coflows: list[Coflow] = []
        self.unfinished = 0
        self.fresh: list[int] = []  # ready, and not yet given to the transmitter
        self.released: dict[str, int] = {}  # places by id
        self.pending: dict[str, None] = {}  # the ids of those that are released, but not ready
        self.latest_ready = 0.0
        self._live: dict[int, None] = {}  # with the transmitter, in order of readiness
        self._env, self._flow_state, self._subscriptions = env, flow_state, subscriptions
        self._place: dict[str, int] = {}
        self._done: dict[int, simpy.Event] = {}  # for those that a process may wait for
        self._successors: list[Any] = []  # each one's places, or None once it is complete
        self._has_data: list[bool] = []
        self._awaited: list[int] = []
        self._ready_at: list[float] = []
        self._completed: deque[tuple[float, Sequence[int]]] = deque()  # successors yet to be told

    def add_all(self, workload: Workload) -> None:
        """Begin with the coflows of a checked workload, which may name later ones in `after`."""
        size, (before, after) = len(workload.coflows), workload.edges.T
        self.coflows += workload.coflows
        self.unfinished, self._place = size, workload.index
        self._has_data, self._ready_at = workload.has_data.tolist(), [0.0] * size
        self._awaited = (1 + np.bincount(after, minlength=size)).tolist()
        # Slices of a tuple cost the garbage collector less than lists do.
        successors = tuple(after[before.argsort(kind="stable")].tolist())
        offsets = offsets_of(np.bincount(before, minlength=size)).tolist()
        self._successors = [successors[first:stop] for first, stop in pairwise(offsets)]
        released_at = defaultdict(list)
        for place, time in enumerate(workload.from_origin.releases.tolist()):
            released_at[time].append(place)
        for time, places in released_at.items():
            self._release_at(time, places)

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
        place = self._place[coflow.id] = len(self.coflows)
        self._flow_state.reserve(place + 1, 0)
        self.coflows.append(coflow)
        self.unfinished += 1
        self._successors.append([])
        self._has_data.append(bool(coflow.flows.size.any()))
        self._ready_at.append(0.0)
        self._awaited.append(1)
        for first in coflow.after:
            if (successors := self._successors[self._place[first]]) is not None:
                successors.append(place)
                self._awaited[place] += 1
        self._release_at(coflow.release, [place])
        self._done[place] = self._env.event()
        return self._done[place]

    @property
    def has_ready(self) -> bool:
        """Whether any coflow is ready and unfinished."""
        return bool(self._live or self.fresh)

    def ready_places(self) -> list[int]:
        """The ready, unfinished coflows in order of readiness."""
        return [*self._live, *sorted(self.fresh)]

    def live_places(self) -> Ints:
        """Those that the transmitter has."""
        return np.array(list(self._live), np.int64)

    def ready_times(self) -> dict[str, float]:
        """When those became ready on the user's clock, by id."""
        places = self.ready_places()
        times = self._flow_state.origin + self._flow_state.readies[places]
        return dict(zip((self.coflows[place].id for place in places), times.tolist(), strict=True))

    def start_fresh(self) -> list[int]:
        """Count the fresh coflows as live, and return them."""
        started, self.fresh = sorted(self.fresh), []
        for place in started:
            self._live[place] = None
        return started

    def complete(self, places: list[int]) -> None:
        """Announce completions at the times that the flow state holds, and then what follows."""
        for place in places:
            del self._live[place]
            self._complete(place, self._flow_state.ends.item(place))
        self._tell_successors()

    def describe(self, why_idle: Callable[[int], str]) -> str:
        """Say which coflows are unfinished and why. `why_idle` answers for those that are ready."""
        places = [place for place, after in enumerate(self._successors) if after is not None]
        places.sort(key=lambda place: place not in self._live)
        lines = [f"{len(places)} coflow{'s are' if len(places) > 1 else ' is'} unfinished"]
        for place in places[:_MOST_NAMED]:
            coflow = self.coflows[place]
            awaited = [id for id in coflow.after if self._successors[self._place[id]] is not None]
            if place in self._live:
                why = why_idle(place)
            elif awaited:
                why = f"waits for {', '.join(map(quoted, awaited[:_MOST_NAMED]))}"
            elif not self._awaited[place]:
                why = "is computing" if coflow.compute else "waits for the latency"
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

    def _release_at(self, time: float, places: list[int]) -> None:
        release = self._env.timeout(time - self._env.now)
        release.callbacks.append(partial(self._on_release, time, places))

    def _on_release(self, time: float, places: list[int], _: simpy.Event) -> None:
        for place in places:
            coflow = self.coflows[place]
            self.released[coflow.id], self.pending[coflow.id] = place, None
            if self._subscriptions.want_coflows:
                self._subscriptions.announce_coflow(coflow.release, "release", coflow.id)
            self._on_awaited(place, time)
        self._tell_successors()

    def _on_awaited(self, place: int, time: float) -> None:
        if time > self._ready_at[place]:
            self._ready_at[place] = time
        self._awaited[place] -= 1
        if self._awaited[place]:
            return
        if delay := self.coflows[place].compute + self._latency * self._has_data[place]:
            self._ready_at[place] += delay
            computed = self._env.timeout(max(0.0, self._ready_at[place] - self._env.now))
            computed.callbacks.append(partial(self._on_computed, place))
        else:
            self._on_ready(place)

    def _on_computed(self, place: int, _: simpy.Event) -> None:
        self._on_ready(place)
        self._tell_successors()

    def _on_ready(self, place: int) -> None:
        id, ready = self.coflows[place].id, self._ready_at[place]
        self._flow_state.readies[place] = ready
        del self.pending[id]
        if self._subscriptions.want_coflows:
            self._subscriptions.announce_coflow(ready, "ready", id)
        if self._has_data[place]:
            self.fresh.append(place)
            if ready > self.latest_ready:
                self.latest_ready = ready
        else:
            self._flow_state.ends[place] = ready
            self._complete(place, ready)

    def _complete(self, place: int, time: float) -> None:
        self.unfinished -= 1
        self._completed.append((time, self._successors[place]))
        self._successors[place] = None
        if place in self._done:
            self._done.pop(place).succeed(time)
        if self._subscriptions.want_coflows:
            self._subscriptions.announce_coflow(time, "complete", self.coflows[place].id)

    def _tell_successors(self) -> None:
        """A queue, since a chain of coflows with no data may be too long for recursion."""
        while self._completed:
            time, successors = self._completed.popleft()
            for place in successors:
                self._on_awaited(place, time)
