"""Working out explanations, any number of them from one pass over the log."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from simcore.model.coflow import Coflow
from simcore.numerics.arrays import Array, Ints
from simcore.printing.progress import tell
from simcore.results.critical_path import critical_paths, job_rows, waited_for, waiting_chain
from simcore.results.delays.explanation import (
    Blocked,
    Explanation,
    Impaired,
    JobExplanation,
    LastFlow,
    Move,
)
from simcore.results.delays.shares.attribution import Attribution, Shares
from simcore.results.delays.shares.rule import Impairment
from simcore.results.delays.shares.stays import Stays
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.stretches import stretches_between
from simcore.results.record import RunRecord
from simcore.results.summary import time_unit
from topology.errors import CoflowlabError, quoted, unknown
from topology.links import KINDS

Key = TypeVar("Key")

_BETWEEN_REPORTS = 16


def explain(result: RunRecord, id: str) -> Explanation:
    """Explain one coflow."""
    if id not in result.workload.index:
        jobs = [job.id for job in result.workload.jobs]
        error = unknown("coflow or job" if jobs else "coflow", id, [*jobs, *result.workload.index])
        listed = f"; the jobs are {', '.join(map(quoted, jobs[:10]))}{' …' if jobs[10:] else ''}"
        raise CoflowlabError(f"{error}{listed}") if jobs else error
    place = result.workload.index[id]
    return Explainer.of(result, [place]).coflow(place)


def explain_job(result: RunRecord, id: str) -> JobExplanation:
    """Explain one job."""
    rows = {row["id"]: row for row in job_rows(result)}
    if id not in rows:
        raise unknown("job", id, rows)
    path = critical_paths(result)[id]
    return Explainer.of(result, path).job(rows[id], path)


class Explainer:
    """Explains the coflows whose last flows' links are in `stretches`, up to `until`.

    By place, `awaited` is the predecessor that ended last or -1, and `waiting` how long after the
    release that was.
    """

    def __init__(
        self,
        result: RunRecord,
        flows: LoggedFlows,
        stretches: Array,
        until: float,
        since: float = 0.0,
    ) -> None:
        self.result, self.flows, self._run = result, flows, result.from_origin
        self._attribution = Attribution(self._run, flows, stretches, since, until)
        # A coflow on a critical path is asked for again with its job.
        self._known: dict[int, Shares] = {}
        awaited = waited_for(result)
        waits = self._run.tables.completion[awaited] - self._run.workload.releases
        self.awaited, self.waiting = awaited.tolist(), np.where(awaited >= 0, waits, 0.0)
        self._ids, self._unit = list(result.workload.index), time_unit(result.workload).strip()
        self._admitted = None if result.admitted is None else set(result.admitted)
        self.latencies = result.fabric.latency * result.workload.has_data
        self._is_plain = result.fabric.is_plain
        self._link_names: dict[int, str] = {}

    @classmethod
    def of(cls, result: RunRecord, places: list[int] | None = None) -> Self:
        """Read what these coflows need from the log; by default, what all need."""
        run = result.from_origin
        flows, since, until, links = LoggedFlows(run), 0.0, run.makespan, None
        if places:
            since, until = run.tables.ready[places].min(), run.tables.completion[places].max()
            used = Stays.of(run, flows, np.unique(places)).links
            links = np.unique(used[used >= 0]).astype(np.int64)
        return cls(result, flows, stretches_between(run, flows, since, until, links), until, since)

    def each(self, places: Iterable[int]) -> Iterator[Shares]:
        """The shares of these coflows in turn. Many are far quicker so than one by one."""
        listed = list(places)
        missing = [place for place in dict.fromkeys(listed) if place not in self._known]
        found, done = self._attribution.shares(np.array(missing, np.int64)), 0
        for place in listed:
            if place not in self._known:
                self._known[place], done = next(found), done + 1
                if done % _BETWEEN_REPORTS == 0:
                    tell("explaining coflows", done, len(missing))
            yield self._known[place]
        if done >= _BETWEEN_REPORTS:
            tell("explaining coflows", done, done)

    def coflow(self, place: int, longest_chain: int | None = None) -> Explanation:
        """Explain the coflow at this place in the workload."""
        result, (shares,) = self.result, self.each([place])
        coflow = result.workload.coflows[place]
        chain = waiting_chain(self.awaited, place, longest_chain)
        return Explanation(
            coflow.id,
            coflow.release,
            float(result.tables.ready[place]),
            float(result.tables.completion[place]),
            float(result.times_alone[place]),
            self._unit,
            chain=tuple(self._ids[before] for before in chain),
            cct=float(result.ccts[place]),
            waiting=float(self.waiting[place]),
            last_flow=self._last_flow(place),
            transmitting=shares.transmitting,
            blocked=tuple(Blocked(by.id, link, time) for by, link, time in self._blockers(shares)),
            idle=shares.idle,
            stopped=shares.stopped,
            computing=coflow.compute,
            deadline=coflow.deadline,
            latency=float(self.latencies[place]),
            slowed=shares.slowed,
            setting_up=shares.setting_up,
            impaired=tuple(self._impaired(*part) for part in shares.impairments),
            moves=tuple(map(self._move, self.flows.moves_of(place))),
            **self._verdict(place),
        )

    def job(self, row: dict[str, Any], path: list[int]) -> JobExplanation:
        """Sum the parts of the coflows on a job's critical path. `row` is one of `job_rows`."""
        workload, steps = self.result.workload, list(self.each(path))
        by_link: dict[tuple[str, str], float] = defaultdict(float)
        by_job: dict[str, float] = defaultdict(float)
        links_by_job: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        own_links: dict[str, float] = defaultdict(float)
        for step, slowest in zip(steps, self.slowest_links[path].tolist(), strict=True):
            if slowest >= 0:
                own_links[self.flows.links.name(slowest)] += step.transmitting
            for blocker, link, time in self._blockers(step):
                job = str(blocker.job)
                by_link[blocker.id, link] += time
                by_job[job] += time
                if job == row["id"]:
                    own_links[link] += time
                elif not self._is_plain:
                    links_by_job[job][link] += time
        impaired: dict[tuple[str, bool, bool], float] = defaultdict(float)
        for loss in (self._impaired(*part) for step in steps for part in step.impairments):
            impaired[loss.link, loss.dead, loss.fault] += loss.time
        of_racks = (link for link in _longest_first(own_links) if link.startswith(KINDS[2:]))
        transmitting = sum(step.transmitting for step in steps)
        facts = next(job for job in workload.jobs if job.id == row["id"])
        return JobExplanation(
            coflow=self._ids[path[-1]],
            release=row["release"],
            ready=float(self.result.tables.ready[path[0]]),
            completion=row["completion"],
            alone=row["alone"],
            unit=self._unit,
            chain=tuple(self._ids[place] for place in reversed(path[:-1])),
            cct=row["jct"],
            waiting=row["jct"] - row["critical_path"],
            computing=row["compute"],
            transmitting=transmitting,
            blocked=tuple(Blocked(*key, time) for key, time in _longest_first(by_link).items()),
            idle=sum(step.idle for step in steps),
            stopped=sum(step.stopped for step in steps),
            latency=sum(self.latencies[path].tolist()),
            slowed=sum(step.slowed for step in steps),
            setting_up=sum(step.setting_up for step in steps),
            impaired=tuple(Impaired(*key, time) for key, time in _longest_first(impaired).items()),
            moves=tuple(self._move(move) for place in path for move in self.flows.moves_of(place)),
            job=row["id"],
            own_transmission=transmitting + by_job.pop(row["id"], 0.0),
            blocked_by_jobs=_longest_first(by_job),
            links_by_job={job: _longest_first(links) for job, links in links_by_job.items()},
            own_link=next(of_racks, ""),
            gpu_time=facts.gpu_time / facts.gpus if facts.gpus else 0.0,
        )

    def _blockers(self, shares: Shares) -> list[tuple[Coflow, str, float]]:
        """Each with the name of its link, and its time."""
        if not len(shares.times):
            return []
        coflows = self.result.workload.coflows
        parts = shares.blockers.tolist(), shares.links.tolist(), shares.times.tolist()
        return [
            (coflows[by], self.link_name(link), time) for by, link, time in zip(*parts, strict=True)
        ]

    @cached_property
    def slowest_links(self) -> Ints:
        """By place, the one that holds the last flow below its core's speed anyway, or -1."""
        flows, found = self.flows, np.full(len(self._ids), -1)
        senders = np.flatnonzero(flows.last >= 0)
        routes = flows.links.routes(flows.src[flows.last[senders]], flows.dst[flows.last[senders]])
        slowest = routes[np.arange(len(routes)), flows.links.factors[routes].argmin(axis=1)]
        found[senders] = np.where(flows.links.factors[slowest] < 1, slowest, -1)
        return found

    def link_name(self, link: int) -> str:
        """On a plain fabric a flow has one core, which goes without saying."""
        if link not in self._link_names:
            core, own = divmod(link, self.flows.links.count)
            self._link_names[link] = self.flows.links.name(own, None if self._is_plain else core)
        return self._link_names[link]

    def _impaired(self, impairment: Impairment, time: float) -> Impaired:
        core, link, dead, fault = impairment
        if link is None:
            return Impaired(f"all of core {core}", dead, fault, time)
        return Impaired(self.link_name(core * self.flows.links.count + link), dead, fault, time)

    def _move(self, row: dict[str, Any]) -> Move:
        time = row["time"] + self.result.origin
        return Move(time, row["coflow"], row["flow"], row["from_core"], row["core"], row["left"])

    def _last_flow(self, place: int) -> LastFlow | None:
        flows, flow, slowest = self.flows, self.flows.last[place], int(self.slowest_links[place])
        if flow < 0:
            return None
        numbers = flow - flows.offsets[place], flows.src[flow], flows.dst[flow], flows.core[flow]
        listed, src, dst, core = map(int, numbers)
        link = None if slowest < 0 else flows.links.name(slowest)
        return LastFlow(listed, src, dst, core, float(flows.size[flow]), link)

    def _verdict(self, place: int) -> dict[str, Any]:
        """How it stood to its deadline, if it has one."""
        coflow = self._run.workload.coflows[place]
        if coflow.deadline is None:
            return {}
        late = float(self._run.tables.completion[place]) - coflow.deadline
        is_judged = self._admitted is not None and coflow.size
        return {
            "lateness": min(0.0, late) if self._run.on_time[place] else late,
            "admitted": coflow.id in (self._admitted or ()) if is_judged else None,
        }


def _longest_first(times: dict[Key, float]) -> dict[Key, float]:
    return dict(sorted(times.items(), key=lambda item: -item[1]))
