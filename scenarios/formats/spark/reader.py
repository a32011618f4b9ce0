"""A Spark application as one job: each stage is a shuffle, and then a compute step."""

import bisect
import os
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from scenarios.formats.common.decoding import at, natural_order
from scenarios.formats.common.format import ReadOptions, job_name
from scenarios.formats.common.input import Input
from scenarios.formats.spark import log_parts
from scenarios.formats.spark.event_log import EventLog, Stage
from scenarios.jobs.job_builder import Done, JobBuilder
from simcore import Workload
from simcore.model.flows import Flows
from simcore.printing.text import counted
from topology.errors import CoflowlabError, quoted


def read_spark(source: Input, options: ReadOptions) -> Workload:
    """Read one file, or a folder of rolled parts."""
    log = _read_log(source, options)
    ran = {id: stage for id, stage in log.stages.items() if stage.ran}
    if not ran:
        raise CoflowlabError("no stage has completed in this log")
    if unfinished := sum(bool(stage.tasks) and not stage.ran for stage in log.stages.values()):
        options.doubts.append(f"left out {counted(unfinished, 'stage')} that had not completed")
    hosts = natural_order({host for stage in ran.values() for host in stage.read})
    options.limits.check("ports", len(hosts))
    job = _Application(log.stages, hosts, JobBuilder(job_name(source.path), options.limits))
    for id in sorted(ran, key=lambda id: (ran[id].submitted, id)):
        job.add(id)
    if job.untraced:
        options.doubts.append(
            f"left out {job.untraced / 1e6:,.3f} MB of shuffle that no stage of this log wrote"
        )
    remarks = (
        f"{counted(len(ran), 'stage')} on {counted(len(hosts), 'host')}; a shuffle's matrix is "
        "estimated from each host's totals; no broadcasts or storage traffic; fetching does not "
        "overlap computing"
    )
    return job.builder.workload(len(hosts), remarks)


def _read_log(source: Input, options: ReadOptions) -> EventLog:
    is_folder, parts = source.path != "-" and os.path.isdir(source.path), [source]
    if is_folder:
        parts = [options.open(path) for path in log_parts.in_folder(Path(source.path))]
    log = EventLog(options.limits)
    for part in parts:
        with at(Path(part.path).name) if is_folder else nullcontext():
            stop = log.take(part.lines(options.encoding), is_last=part is parts[-1])
        if stop is not None:
            options.doubts.append(
                f"the log stops short in line {stop}, so only its finished stages are read"
            )
    for reason in sorted(log.unknown_reasons)[:3]:
        options.doubts.append(f"tasks that ended with the unknown {quoted(reason)} count as failed")
    names = [log_parts.number_of(Path(part.path)) for part in parts]
    numbers = log.rollovers or [number - 1 for number in names if number]
    if numbers != list(range(len(numbers))):
        options.doubts.append(
            "parts of this rolled log are missing or repeated; give the folder with each part once"
        )
    elif numbers and not is_folder and not log.has_ended:
        options.doubts.append(
            "this may be only the first part of a rolled log; if so, give its folder"
        )
    return log


class _Application:
    """Takes the stages that ran, in order of submission."""

    def __init__(self, stages: dict[int, Stage], hosts: list[str], builder: JobBuilder) -> None:
        self.builder, self.untraced = builder, 0.0
        self._stages, self._port = stages, {host: port for port, host in enumerate(hosts)}
        self._origin = min(stage.submitted for stage in stages.values())
        self._done: dict[int, Done] = {}
        self._by_completion: list[tuple[float, int]] = []
        self._writer_of_rdd: dict[int | None, int] = {}

    def add(self, id: int) -> None:
        stage = self._stages[id]
        stand_ins = (self._stand_in(parent) for parent in stage.parents)
        parents = list(dict.fromkeys(parent for parent in stand_ins if parent is not None))
        # The driver's own order is in no edge, so a stage also waits for the last to end before it.
        ended = bisect.bisect(self._by_completion, stage.submitted, key=lambda entry: entry[0])
        awaited = [*parents, self._by_completion[ended - 1][1]] if ended else parents
        since = max((self._stages[other].completed for other in awaited), default=self._origin)
        shuffled = self.builder.add(
            f"stage{id}.shuffle",
            (done for other in awaited for done in self._done[other]),
            compute=max(0.0, stage.submitted - since),
            flows=self._shuffle(stage, parents),
        )
        waiting = min(1.0, stage.fetch_wait / stage.task_time) if stage.task_time > 0 else 0.0
        compute = (stage.completed - stage.submitted) * (1 - waiting)
        self._done[id] = self.builder.add(f"stage{id}", shuffled, compute=compute)
        bisect.insort(self._by_completion, (stage.completed, id))
        if stage.last_rdd is not None and any(stage.written.values()):
            self._writer_of_rdd[stage.last_rdd] = id

    def _stand_in(self, parent: int) -> int | None:
        """A parent that never ran repeats an earlier stage, whose output Spark still had."""
        if parent in self._done:
            return parent
        known = self._stages.get(parent)
        return self._writer_of_rdd.get(known.last_rdd) if known else None

    def _shuffle(self, stage: Stage, parents: list[int]) -> Flows | None:
        written, read = np.zeros((2, len(self._port)))
        for host, amount in stage.read.items():
            read[self._port[host]] = amount
        for parent in parents:
            for host, amount in self._stages[parent].written.items():
                written[self._port[host]] += amount
        if not written.any():
            self.untraced += read.sum()
            return None
        senders, receivers = np.flatnonzero(written), np.flatnonzero(read)
        self.builder.expect(len(senders) * len(receivers))
        src, dst = senders.repeat(len(receivers)), np.tile(receivers, len(senders))
        src, dst = src[src != dst], dst[src != dst]
        return Flows.checked(src, dst, read[dst] * written[src] / written.sum() / 1e6)
