"""A Spark application as one job."""

import os
from contextlib import nullcontext
from pathlib import Path

from scenarios.formats.common.decoding import at
from scenarios.formats.common.format import ReadOptions, job_name
from scenarios.formats.common.input import Input
from scenarios.formats.common.self_check import Total, free_span, silence
from scenarios.formats.spark import log_parts
from scenarios.formats.spark.application import Application
from scenarios.formats.spark.event_log import Attempt, EventLog
from scenarios.formats.spark.shuffles import Shuffles
from scenarios.jobs.job_builder import JobBuilder
from simcore import Workload
from simcore.printing.text import counted
from topology.errors import CoflowlabError, quoted


def read_spark(source: Input, options: ReadOptions) -> Workload:
    """Read one file, or a folder of rolled parts."""
    by_executor = options.choice("ports", ("hosts", "executors")) == "executors"
    log = _read_log(source, options)
    ran = _finished_attempts(log, options)
    shuffles = Shuffles(ran, by_executor)
    options.limits.check("ports", shuffles.ports)
    builder = JobBuilder(job_name(source.path), options.limits)
    application = Application(log.stages, ran[0].submitted, shuffles, builder)
    for attempt in ran:
        application.add(attempt)
    workload = builder.workload(shuffles.ports, "")
    options.cautions.extend(_lost_data(log, shuffles, workload))
    stages = counted(len({attempt.stage for attempt in ran}), "stage")
    if retries := sum(attempt.number > 0 for attempt in ran):
        stages += f" and {counted(retries, 'further attempt')}"
    remarks = [
        f"{stages} on {counted(shuffles.ports, 'executor' if by_executor else 'host')}",
        _remote_reads(log, ran, shuffles, workload).checked(options.cautions),
        _span(ran, application, workload).checked(options.cautions),
        "shuffle matrices are estimated; no broadcasts or storage traffic",
        "fetching does not overlap computing",
    ]
    if not log.has_ended:  # no warning, since Databricks never logs it
        remarks.insert(1, "the application's end is not logged, so later stages may be missing")
    return workload.with_source("; ".join(remarks))


def _read_log(source: Input, options: ReadOptions) -> EventLog:
    is_folder, parts = source.path != "-" and os.path.isdir(source.path), [source]
    if is_folder:
        parts = [options.open(path) for path in log_parts.in_folder(Path(source.path))]
    log = EventLog(options.limits)
    for part in parts:
        with at(Path(part.path).name) if is_folder else nullcontext():
            stop = log.take(part.lines(options.encoding), is_last=part is parts[-1])
        if stop is not None:
            options.cautions.append(
                f"the log stops short in line {stop}, so only its finished stages are read"
            )
    for reason in sorted(log.unknown_reasons)[:3]:
        options.cautions.append(
            f"tasks that ended with the unknown {quoted(reason)} count as failed"
        )
    paths = [Path(part.path) for part in parts]
    names = [log_parts.number_of(path) for path in paths]
    numbers, first = log.rollovers or [number - 1 for number in names if number], 0
    if paths and log_parts.is_compacted(paths[0]):
        first = min(numbers, default=0)
        options.cautions.append(
            "the history server compacted this log, which dropped the events of its finished "
            "jobs; only the rest is read"
        )
    if numbers != list(range(first, first + len(numbers))):
        options.cautions.append(
            "parts of this rolled log are missing or repeated; give the folder with each part once"
        )
    elif numbers and not is_folder and not log.has_ended:
        options.cautions.append(
            "this may be only the first part of a rolled log; if so, give its folder"
        )
    return log


def _finished_attempts(log: EventLog, options: ReadOptions) -> list[Attempt]:
    """In order of submission."""
    ran = [attempt for attempt in log.attempts.values() if attempt.ran]
    if not ran:
        raise CoflowlabError("; ".join(["no stage has completed in this log", *options.cautions]))
    if unfinished := len(log.attempts) - len(ran):
        options.cautions.append(f"left out {counted(unfinished, 'stage')} that had not completed")
    return sorted(ran, key=lambda attempt: (attempt.submitted, attempt.stage, attempt.number))


def _lost_data(log: EventLog, shuffles: Shuffles, workload: Workload) -> list[str]:
    lost = f"left out {shuffles.untraced / 1e6:,.3f} MB of shuffle"
    if shuffles.untraced and not log.lists_parents:
        spark = f"Spark {log.version}" if log.version else "this version of Spark"
        return [f"{lost}, since {spark} logs no parents of stages, and so no senders"]
    if shuffles.untraced:
        return [f"{lost} that no stage of this log wrote on another port"]
    if shuffles.inside_hosts:
        return silence(workload, "; --read ports=executors makes each executor a port")
    return silence(workload)


def _remote_reads(
    log: EventLog, ran: list[Attempt], shuffles: Shuffles, workload: Workload
) -> Total:
    counting = sum(sum(attempt.remote.values()) for attempt in ran)
    reasons = {
        "inside hosts": shuffles.inside_hosts / 1e6,
        "of failed, repeated or unfinished tasks": (log.remote_bytes - counting) / 1e6,
        "from unknown senders": shuffles.untraced / 1e6,
    }
    ours = sum(coflow.size for coflow in workload.coflows)
    return Total("remote data", "MB", log.remote_bytes / 1e6, ours, reasons)


def _span(ran: list[Attempt], application: Application, workload: Workload) -> Total:
    recorded = max(attempt.completed for attempt in ran) - ran[0].submitted
    ours = free_span(workload)
    reasons = {"of waits for fetches": application.span_with_waits - ours}
    return Total("span", "ms", recorded, ours, reasons)
