"""What an event log says of each stage."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import attrs

from scenarios.formats.common.decoding import COMMENT_MARKS
from scenarios.formats.common.input import CutShortError
from scenarios.formats.common.json_fields import field, list_of
from scenarios.limits import Limits
from topology.errors import CoflowlabError

_FAILURES = {"ExceptionFailure", "ExecutorLostFailure", "FetchFailed", "Resubmitted"}
_FAILURES |= {"TaskCommitDenied", "TaskKilled", "TaskResultLost", "UnknownReason"}


@attrs.define
class Stage:
    """Times are Unix ms. `read` and `written` are shuffle bytes by host."""

    parents: list[int] = attrs.field(factory=list)
    last_rdd: int | None = None
    submitted: float = math.inf
    completed: float = -math.inf
    tasks: set[int] = attrs.field(factory=set)
    read: dict[str, float] = attrs.field(factory=lambda: defaultdict(float))
    written: dict[str, float] = attrs.field(factory=lambda: defaultdict(float))
    task_time: float = 0.0
    fetch_wait: float = 0.0

    @property
    def ran(self) -> bool:
        """Whether it was submitted and has completed."""
        return self.submitted < math.inf and self.completed > -math.inf


class EventLog:
    """Takes a log's lines. `rollovers` are the numbers that Databricks gives its parts."""

    def __init__(self, limits: Limits) -> None:
        self.stages: dict[int, Stage] = defaultdict(Stage)
        self.rollovers: list[int] = []
        self.unknown_reasons: set[str] = set()
        self.has_started = self.has_ended = False
        self._limits = limits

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
            self._limits.check("coflows", len(self.stages), "at least ")
        except CoflowlabError as error:
            raise CoflowlabError(f"line {number}: {error}") from None
        return ""

    def _take_event(self, kind: str, event: dict[str, Any]) -> None:
        if kind == "SparkListenerTaskEnd":
            self._take_task(event)
        elif kind == "SparkListenerJobStart":
            for info in field(event, "Stage Infos", list, []):
                self._described(info)
        elif kind == "SparkListenerStageCompleted":
            stage = self._described(info := field(event, "Stage Info", dict))
            if "Submission Time" in info:
                stage.submitted = min(stage.submitted, field(info, "Submission Time", int))
                stage.completed = max(stage.completed, field(info, "Completion Time", int))
                if stage.completed < stage.submitted:
                    raise CoflowlabError("the stage completes before it is submitted")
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
        rdds = [field(rdd, "RDD ID", int) for rdd in field(info, "RDD Info", list, [])]
        stage.last_rdd = max(rdds, default=stage.last_rdd)
        return stage

    def _take_task(self, event: dict[str, Any]) -> None:
        if (reason := field(field(event, "Task End Reason", dict), "Reason", str)) != "Success":
            if reason not in _FAILURES:
                self.unknown_reasons.add(reason)
            return
        stage, info = self.stages[field(event, "Stage ID", int)], field(event, "Task Info", dict)
        if (index := field(info, "Index", int)) in stage.tasks:
            return  # a retry or a speculative copy
        stage.tasks.add(index)
        host, metrics = field(info, "Host", str), field(event, "Task Metrics", dict, {})
        read = field(metrics, "Shuffle Read Metrics", dict, {})
        written = field(metrics, "Shuffle Write Metrics", dict, {})
        stage.written[host] += field(written, "Shuffle Bytes Written", float, 0)
        for key in ("Remote Bytes Read", "Local Bytes Read"):
            stage.read[host] += field(read, key, float, 0)
        stage.fetch_wait += field(read, "Fetch Wait Time", float, 0)
        stage.task_time += field(info, "Finish Time", float) - field(info, "Launch Time", float)
