"""What an event log says of each stage, and of each attempt to run it."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import attrs

from scenarios.formats.common.decoding import COMMENT_MARKS
from scenarios.formats.common.json_fields import field, list_of
from scenarios.formats.common.packing.unpacking import CutShortError
from scenarios.limits import Limits
from topology.errors import CoflowlabError

_FAILURES = {"ExceptionFailure", "ExecutorLostFailure", "FetchFailed", "Resubmitted"}
_FAILURES |= {"TaskCommitDenied", "TaskKilled", "TaskResultLost", "UnknownReason"}


class Executor(NamedTuple):
    """`id` is empty if the log has none."""

    host: str
    id: str


def _by_executor() -> dict[Executor, float]:
    return defaultdict(float)


@attrs.define
class Stage:
    """`listed_at` counts the events up to the start of the first job that has the stage."""

    parents: list[int] = attrs.field(factory=list)
    last_rdd: int | None = None
    listed_at: int | None = None


@attrs.define(eq=False)
class Attempt:
    """Times are Unix ms, and `ended_at` counts the events up to its end.

    `remote`, `local` and `written` are the shuffle bytes of each task's first success.
    """

    stage: int
    number: int
    submitted: float = math.inf
    completed: float = -math.inf
    ended_at: int = 0
    tasks: set[int] = attrs.field(factory=set)
    remote: dict[Executor, float] = attrs.field(factory=_by_executor)
    local: dict[Executor, float] = attrs.field(factory=_by_executor)
    written: dict[Executor, float] = attrs.field(factory=_by_executor)
    task_time: float = 0.0
    fetch_wait: float = 0.0

    @property
    def ran(self) -> bool:
        """Whether it was submitted and has ended."""
        return self.submitted < math.inf and self.completed > -math.inf

    @property
    def waiting(self) -> float:
        """The share of its tasks' time that they waited for fetches."""
        return min(1.0, self.fetch_wait / self.task_time) if self.task_time > 0 else 0.0


class EventLog:
    """Takes a log's lines. `rollovers` are the numbers that Databricks gives its parts.

    `remote_bytes` is what all tasks read from other executors, whether or not they count.
    """

    def __init__(self, limits: Limits) -> None:
        self.stages: dict[int, Stage] = defaultdict(Stage)
        self.attempts: dict[tuple[int, int], Attempt] = {}
        self.rollovers: list[int] = []
        self.unknown_reasons: set[str] = set()
        self.remote_bytes = 0.0
        self.version = ""
        self.has_started = self.has_ended = self.lists_parents = False
        self._limits, self._events = limits, 0

    def take(self, lines: Iterable[str], is_last: bool) -> int | None:
        """Returns the line at which the last part stops short, if it does."""
        number, broken = 0, ""
        try:
            for number, line in enumerate(lines, 1):
                if broken:
                    raise CoflowlabError(broken)
                if (line := line.strip("\ufeff\x1a \t")) and not line.startswith(COMMENT_MARKS):
                    broken = self._take_line(number, line)
        except CutShortError:
            if not is_last or broken:
                raise
            return number + 1
        if broken and not is_last:
            raise CoflowlabError(broken)
        return number if broken else None

    def _take_line(self, number: int, line: str) -> str:
        """Returns the fault of a line that is no JSON, which only the very last may be."""
        try:
            event = json.loads(line)
        except (ValueError, RecursionError) as error:
            return f"line {number}: not valid JSON: {getattr(error, 'msg', error)}"
        try:
            self._take_event(field(event, "Event", str), event)
            self._limits.check("coflows", max(len(self.stages), len(self.attempts)), "at least ")
        except CoflowlabError as error:
            raise CoflowlabError(f"line {number}: {error}") from None
        return ""

    def _take_event(self, kind: str, event: dict[str, Any]) -> None:
        self._events += 1
        if kind == "SparkListenerTaskEnd":
            self._take_task(event)
        elif kind == "SparkListenerJobStart":
            for info in field(event, "Stage Infos", list, []):
                stage = self._described(info)
                stage.listed_at = stage.listed_at or self._events
        elif kind == "SparkListenerStageSubmitted":
            self._attempt(field(event, "Stage Info", dict))
        elif kind == "SparkListenerStageCompleted":
            self._take_end(field(event, "Stage Info", dict))
        elif kind == "SparkListenerLogStart":
            self.version = field(event, "Spark Version", str, "")
        elif kind == "SparkListenerApplicationStart":
            if self.has_started:
                raise CoflowlabError("a second application starts; give one log at a time")
            self.has_started = True
        elif kind == "SparkListenerApplicationEnd":
            self.has_ended = True
        elif kind == "DBCEventLoggingListenerMetadata" and "Rollover Number" in event:
            self.rollovers.append(field(event, "Rollover Number", int))

    def _described(self, info: Any) -> Stage:
        stage = self.stages[field(info, "Stage ID", int)]
        stage.parents = list_of(info, "Parent IDs", int) or stage.parents
        self.lists_parents |= "Parent IDs" in info
        rdds = [field(rdd, "RDD ID", int) for rdd in field(info, "RDD Info", list, [])]
        stage.last_rdd = max(rdds, default=stage.last_rdd)
        return stage

    def _attempt(self, owner: dict[str, Any]) -> Attempt:
        key = field(owner, "Stage ID", int), field(owner, "Stage Attempt ID", int, 0)
        if key not in self.attempts:
            self.attempts[key] = Attempt(*key)
        return self.attempts[key]

    def _take_end(self, info: dict[str, Any]) -> None:
        self._described(info)
        if "Submission Time" not in info:
            return
        attempt = self._attempt(info)
        attempt.submitted = min(attempt.submitted, field(info, "Submission Time", int))
        attempt.completed = max(attempt.completed, field(info, "Completion Time", int))
        attempt.ended_at = self._events
        if attempt.completed < attempt.submitted:
            raise CoflowlabError("the stage completes before it is submitted")

    def _take_task(self, event: dict[str, Any]) -> None:
        reason = field(field(event, "Task End Reason", dict), "Reason", str)
        metrics = field(event, "Task Metrics", dict, {})
        read = field(metrics, "Shuffle Read Metrics", dict, {})
        remote = field(read, "Remote Bytes Read", float, 0)
        self.remote_bytes += remote
        if reason != "Success":
            if reason not in _FAILURES:
                self.unknown_reasons.add(reason)
            return
        attempt, info = self._attempt(event), field(event, "Task Info", dict)
        if (index := field(info, "Index", int)) in attempt.tasks:
            return  # a second run of the task, or a speculative copy
        attempt.tasks.add(index)
        executor = Executor(field(info, "Host", str), str(info.get("Executor ID", "")))
        written = field(metrics, "Shuffle Write Metrics", dict, {})
        attempt.written[executor] += field(written, "Shuffle Bytes Written", float, 0)
        attempt.remote[executor] += remote
        attempt.local[executor] += field(read, "Local Bytes Read", float, 0)
        attempt.fetch_wait += field(read, "Fetch Wait Time", float, 0)
        attempt.task_time += field(info, "Finish Time", float) - field(info, "Launch Time", float)
