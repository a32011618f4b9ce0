"""Working out explanations, any number of them from one pass over the log."""

from collections import defaultdict
from typing import Any, Self

import numpy as np

from simcore.numerics.arrays import Array
from simcore.results.critical_path import critical_paths, job_rows, waiting_chain
from simcore.results.delays.attribution import Attribution
from simcore.results.delays.explanation import Blocked, Explanation, JobExplanation, LastFlow
from simcore.results.log.logged_flows import SIDES, LoggedFlows
from simcore.results.log.stretches import stretches_between
from simcore.results.record import RunRecord
from simcore.results.summary import time_unit
from topology.errors import CoflowlabError, quoted, unknown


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
    """Explains the coflows whose last flows' links are in `stretches`, up to `until`."""

    def __init__(
        self, result: RunRecord, flows: LoggedFlows, stretches: Array, until: float
    ) -> None:
        self.result, self.flows, self._run = result, flows, result.from_origin
        self.shares = Attribution(self._run, flows, stretches, until).shares
        self._ids, self._unit = list(result.workload.index), time_unit(result.workload).strip()
        self._admitted = None if result.admitted is None else set(result.admitted)

    @classmethod
    def of(cls, result: RunRecord, places: list[int] | None = None) -> Self:
        """Read what these coflows need from the log; by default, what all need."""
        run = result.from_origin
        flows, since, until, links = LoggedFlows(run), 0.0, run.makespan, None
        if places:
            since, until = run.tables.ready[places].min(), run.tables.completion[places].max()
            last = flows.last[places]
            links = np.unique(flows.links[last[last >= 0]])
        return cls(result, flows, stretches_between(run, flows, since, until, links), until)

    def waiting(self, place: int) -> float:
        """For how long after its release a coflow's predecessors went on."""
        coflow = self._run.workload.coflows[place]
        ends = (self._run.completion[first] for first in coflow.after)
        return max([coflow.release, *ends]) - coflow.release

    def coflow(self, place: int, longest_chain: int | None = None) -> Explanation:
        """Explain the coflow at this place in the workload."""
        result, coflow, shares = (
            self.result,
            self.result.workload.coflows[place],
            self.shares(place),
        )
        last_flow, blocked = self._last_flow(place), []
        if last_flow:
            links = [f"{SIDES[0]} {last_flow.src}", f"{SIDES[1]} {last_flow.dst}"]
            rows = zip(
                *(c.tolist() for c in (shares.blockers, shares.sides, shares.times)), strict=True
            )
            blocked = [Blocked(self._ids[by], links[side], time) for by, side, time in rows]
        return Explanation(
            coflow.id,
            coflow.release,
            float(result.tables.ready[place]),
            float(result.tables.completion[place]),
            float(result.times_alone[place]),
            self._unit,
            chain=waiting_chain(result, coflow.id, longest=longest_chain),
            cct=float(result.ccts[place]),
            waiting=self.waiting(place),
            last_flow=last_flow,
            transmitting=shares.transmitting,
            blocked=tuple(blocked),
            idle=shares.idle,
            stopped=shares.stopped,
            computing=coflow.compute,
            deadline=coflow.deadline,
            **self._verdict(place),
        )

    def job(self, row: dict[str, Any], path: list[int]) -> JobExplanation:
        """Sum the parts of the coflows on a job's critical path. `row` is one of `job_rows`."""
        workload, steps = self.result.workload, [self.coflow(place, 0) for place in path]
        by_link: dict[tuple[str, str], float] = defaultdict(float)
        by_job: dict[str, float] = defaultdict(float)
        for part in (part for step in steps for part in step.blocked):
            by_link[part.coflow, part.link] += part.time
            by_job[str(workload.coflows[workload.index[part.coflow]].job)] += part.time
        blocked = (Blocked(*key, time) for key, time in by_link.items())
        transmitting = sum(step.transmitting for step in steps)
        return JobExplanation(
            coflow=steps[-1].coflow,
            release=row["release"],
            ready=steps[0].ready,
            completion=row["completion"],
            alone=row["alone"],
            unit=self._unit,
            chain=tuple(step.coflow for step in reversed(steps[:-1])),
            cct=row["jct"],
            waiting=row["jct"] - row["critical_path"],
            computing=row["compute"],
            transmitting=transmitting,
            blocked=tuple(sorted(blocked, key=lambda part: -part.time)),
            idle=sum(step.idle for step in steps),
            stopped=sum(step.stopped for step in steps),
            job=row["id"],
            own_transmission=transmitting + by_job.pop(row["id"], 0.0),
            blocked_by_jobs=dict(sorted(by_job.items(), key=lambda item: -item[1])),
        )

    def _last_flow(self, place: int) -> LastFlow | None:
        flows, flow = self.flows, self.flows.last[place]
        if flow < 0:
            return None
        numbers = flow - flows.offsets[place], flows.src[flow], flows.dst[flow], flows.core[flow]
        listed, src, dst, core = map(int, numbers)
        return LastFlow(listed, src, dst, core, float(flows.size[flow]))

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
