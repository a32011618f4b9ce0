"""A Spark application's steps: each attempt of a stage is a shuffle, and then a compute step."""

import bisect
from collections import defaultdict

from scenarios.formats.spark.event_log import Attempt, Stage
from scenarios.formats.spark.shuffles import Shuffles
from scenarios.jobs.job_builder import Done, JobBuilder


class Application:
    """Takes the attempts that ran, in order of submission; the first was submitted at `origin`.

    `span_with_waits` is when the last would end if each shuffle took as long as its tasks waited.
    """

    def __init__(
        self, stages: dict[int, Stage], origin: float, shuffles: Shuffles, builder: JobBuilder
    ) -> None:
        self._stages, self._origin = stages, origin
        self._shuffles, self._builder = shuffles, builder
        self._done: dict[Attempt, Done] = {}
        self._ends: dict[Attempt, float] = {}
        self._attempts_of: dict[int, list[Attempt]] = defaultdict(list)
        self._by_completion: list[Attempt] = []
        self._writer_of_rdd: dict[int | None, int] = {}

    @property
    def span_with_waits(self) -> float:
        return max(self._ends.values())

    def add(self, attempt: Attempt) -> None:
        stage = self._stages[attempt.stage]
        name = f"stage{attempt.stage}" + (f".retry{attempt.number}" if attempt.number else "")
        parents = self._parents(attempt)
        awaited = [*parents, *self._drivers_order(attempt, parents)]
        since = max((other.completed for other in awaited), default=self._origin)
        pause = max(0.0, attempt.submitted - since)
        shuffled = self._builder.add(
            f"{name}.shuffle",
            (done for other in awaited for done in self._done[other]),
            compute=pause,
            flows=self._shuffles.into(attempt, parents, self._builder),
        )
        length = attempt.completed - attempt.submitted
        compute = length * (1 - attempt.waiting)
        self._done[attempt] = self._builder.add(name, shuffled, compute=compute)
        start = max((self._ends[other] for other in awaited), default=0.0) + pause
        self._ends[attempt] = start + length
        self._attempts_of[attempt.stage].append(attempt)
        bisect.insort(self._by_completion, attempt, key=lambda a: (a.completed, a.stage))
        if stage.last_rdd is not None and any(attempt.written.values()):
            self._writer_of_rdd[stage.last_rdd] = attempt.stage

    def _parents(self, attempt: Attempt) -> list[Attempt]:
        """Their attempts that had ended, or else those that had begun."""
        parents = []
        for id in dict.fromkeys(map(self._stand_in, self._stages[attempt.stage].parents)):
            begun = [] if id is None else self._attempts_of[id]
            parents += [other for other in begun if other.completed <= attempt.submitted] or begun
        return parents

    def _stand_in(self, parent: int) -> int | None:
        """A parent that never ran repeats an earlier stage, whose output Spark still had."""
        if parent in self._attempts_of:
            return parent
        known = self._stages.get(parent)
        return self._writer_of_rdd.get(known.last_rdd) if known else None

    def _drivers_order(self, attempt: Attempt, parents: list[Attempt]) -> list[Attempt]:
        """The step that ended last before it, unless the end of a parent in its job set it off.

        What makes the driver start a job, or try a stage again, is in no edge.
        """
        stage = self._stages[attempt.stage]
        follows_parent = any(
            parent.stage in stage.parents and parent.ended_at > (stage.listed_at or 0)
            for parent in parents
        )
        if follows_parent and not attempt.number:
            return []
        ended = bisect.bisect(self._by_completion, attempt.submitted, key=lambda a: a.completed)
        return [self._by_completion[ended - 1]] if ended else []
