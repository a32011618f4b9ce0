"""Working out an `Explanation` from the event log.

The last flow's life is cut into pieces in which nothing changes on its two links. In each piece,
it transmits for the part rate / capacity. The rest goes to the coflows on the busier link, each by
its rate, and what is still left over is idle. If both links are equally busy, the one that holds
the flow of higher priority counts.
"""

from __future__ import annotations

from collections import defaultdict

import attrs
import numpy as np
import polars as pl

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.critical_path import critical_paths, job_rows, waiting_chain
from simcore.results.delays.explanation import Blocked, Explanation, JobExplanation, LastFlow
from simcore.results.record import RunRecord
from simcore.results.summary import time_unit
from simcore.results.tables import segments
from topology.errors import CoflowlabError, quoted, unknown

_ROUNDING = 1e-9


def explain(result: RunRecord, id: str) -> Explanation:
    """Explain one coflow."""
    if id not in result.workload.index:
        jobs = [job.id for job in result.workload.jobs]
        error = unknown("coflow or job" if jobs else "coflow", id, [*jobs, *result.workload.index])
        listed = f"; the jobs are {', '.join(map(quoted, jobs[:10]))}{' …' if jobs[10:] else ''}"
        raise CoflowlabError(f"{error}{listed}") if jobs else error
    place = result.workload.index[id]
    return attrs.evolve(
        _explain_from_origin(result.from_origin, id),
        chain=waiting_chain(result, id),
        deadline=result.workload.coflows[place].deadline,
        release=result.workload.coflows[place].release,
        ready=float(result.tables.ready[place]),
        completion=float(result.tables.completion[place]),
    )


def explain_job(result: RunRecord, id: str) -> JobExplanation:
    """Explain each coflow on a job's critical path, and sum the parts."""
    rows = {row["id"]: row for row in job_rows(result)}
    if id not in rows:
        raise unknown("job", id, rows)
    workload, row = result.workload, rows[id]
    path = [workload.coflows[place].id for place in critical_paths(result)[id]]
    steps = [_explain_from_origin(result.from_origin, link) for link in path]
    by_link: dict[tuple[str, str], float] = defaultdict(float)
    by_job: dict[str, float] = defaultdict(float)
    for part in (part for step in steps for part in step.blocked):
        by_link[part.coflow, part.link] += part.time
        by_job[str(workload.coflows[workload.index[part.coflow]].job)] += part.time
    blocked = (Blocked(*key, time) for key, time in by_link.items())
    transmitting = sum(step.transmitting for step in steps)
    return JobExplanation(
        coflow=path[-1],
        release=row["release"],
        ready=float(result.tables.ready[workload.index[path[0]]]),
        completion=row["completion"],
        alone=row["alone"],
        unit=steps[0].unit,
        chain=tuple(reversed(path[:-1])),
        cct=row["jct"],
        waiting=row["jct"] - row["critical_path"],
        computing=row["compute"],
        transmitting=transmitting,
        blocked=tuple(sorted(blocked, key=lambda part: -part.time)),
        idle=sum(step.idle for step in steps),
        stopped=sum(step.stopped for step in steps),
        job=id,
        own_transmission=transmitting + by_job.pop(id, 0.0),
        blocked_by_jobs=dict(sorted(by_job.items(), key=lambda item: -item[1])),
    )


def _explain_from_origin(result: RunRecord, id: str) -> Explanation:
    workload, tables, place = result.workload, result.tables, result.workload.index[id]
    coflow = workload.coflows[place]
    release, ready = coflow.release, float(tables.ready[place])
    ends = [end for first in coflow.after if (end := result.completion[first]) > release]
    explanation = Explanation(
        id,
        release,
        ready,
        float(tables.completion[place]),
        float(result.times_alone[place]),
        time_unit(workload).strip(),
        chain=(),
        cct=float(result.ccts[place]),
        waiting=max(ends, default=release) - release,
        computing=coflow.compute,
    )
    if coflow.deadline is not None:
        late = explanation.completion - coflow.deadline
        explanation = attrs.evolve(
            explanation,
            lateness=min(0.0, late) if result.on_time[place] else late,
            admitted=None if result.admitted is None or not coflow.size else id in result.admitted,
        )
    if not coflow.size:
        return explanation
    own = tables.flows().filter(pl.col("coflow") == id, pl.col("size") > 0).collect()
    last = own.sort("completion", maintain_order=True).select("flow", "src", "dst", "core", "size")
    return _LastFlowHistory(
        result, attrs.evolve(explanation, last_flow=LastFlow(*last.row(-1)))
    ).attribute()


class _LastFlowHistory:
    """`cuts` are the pieces' bounds. A stretch covers the pieces from `first` up to `stop`."""

    def __init__(self, result: RunRecord, explanation: Explanation) -> None:
        assert explanation.last_flow
        self.result, self.explanation, self.flow = result, explanation, explanation.last_flow
        flow, begin, end = self.flow, explanation.ready, explanation.completion
        meets = (pl.col("src") == flow.src) | (pl.col("dst") == flow.dst)
        events = result.tables.events().filter(meets, pl.col("time") <= end, core=flow.core)
        self.stretches = (
            segments(events)
            .with_columns(pl.col("end").fill_null(end), pl.col("start").clip(begin))
            .filter(pl.col("end") > pl.col("start"))
            .collect()
        )
        self.orders = result.tables.orders().filter(pl.col("time") <= end).collect()
        self.changes = [
            (time, speed) for time, core, speed in result.speed_changes if core == flow.core
        ]
        starts, ends = self.stretches["start"].to_numpy(), self.stretches["end"].to_numpy()
        others = [begin, end, *self.orders["time"].unique(), *(time for time, _ in self.changes)]
        self.cuts = np.unique(np.concatenate([starts, ends, others]).clip(begin, end))
        self.first, self.stop = self.cuts.searchsorted(starts), self.cuts.searchsorted(ends)
        self.rate = self.stretches["rate"].to_numpy()

    def attribute(self) -> Explanation:
        flow, stretches, length = self.flow, self.stretches, np.diff(self.cuts)
        itself = (
            (stretches["coflow"] == self.explanation.coflow) & (stretches["flow"] == flow.flow)
        ).to_numpy()
        on_input = (stretches["src"] == flow.src).to_numpy() & ~itself
        on_output = (stretches["dst"] == flow.dst).to_numpy() & ~itself
        capacity = self._capacity()
        pace = np.divide(1, capacity, out=np.zeros(len(length)), where=capacity > 0)
        own, input_load, output_load = (
            self._load(rows) * pace for rows in (itself, on_input, on_output)
        )
        by_output = output_load > input_load + _ROUNDING
        if self.result.policy.sharing in ("greedy", "shortest-flow"):
            tied = np.flatnonzero((input_load > 0.5) & (output_load > 0.5))
            by_output[tied] = self._outranks(
                self._holders(on_output, tied), self._holders(on_input, tied), tied
            )
        unused = 1 - own - np.where(by_output, output_load, input_load)
        blocked = [
            *self._blocked(f"input {flow.src}", on_input, length * pace * ~by_output),
            *self._blocked(f"output {flow.dst}", on_output, length * pace * by_output),
        ]
        return attrs.evolve(
            self.explanation,
            transmitting=float((length * own).sum()),
            blocked=tuple(sorted(blocked, key=lambda part: -part.time)),
            idle=float((length * unused)[(unused > _ROUNDING) & (capacity > 0)].sum()),
            stopped=float(length[capacity == 0].sum()),
        )

    def _capacity(self) -> Floats:
        speeds = np.array(
            [self.result.fabric.speeds[self.flow.core], *(s for _, s in self.changes)]
        )
        current = np.searchsorted([time for time, _ in self.changes], self.cuts[:-1], "right")
        return speeds[current] * unit_rate(self.result.workload.link_rate)

    def _load(self, rows: Array) -> Floats:
        """The sum of these stretches' rates in each piece."""
        rises, falls = (
            np.bincount(bound[rows], self.rate[rows], len(self.cuts))
            for bound in (self.first, self.stop)
        )
        return (rises - falls).cumsum()[:-1]

    def _holders(self, rows: Array, pieces: Ints) -> pl.DataFrame:
        """The stretch that has a link in each of these pieces; only one at a time can."""
        candidates = np.flatnonzero(rows)
        candidates = candidates[self.first[candidates].argsort()]
        return self.stretches[candidates[self.first[candidates].searchsorted(pieces, "right") - 1]]

    def _outranks(self, one: pl.DataFrame, other: pl.DataFrame, pieces: Ints) -> Array:
        """Row by row, whether `one`'s flow had the higher priority in that piece."""
        given = self.orders["time"].unique().sort().to_numpy()
        # A coflow is ready a rounding error before the order that first holds it, at most.
        time = given[(given.searchsorted(self.cuts[pieces], "right") - 1).clip(0)]
        sizes = (
            self.result.tables.flows().filter(core=self.flow.core).select("coflow", "flow", "size")
        )
        if self.result.policy.blind:
            sizes = sizes.with_columns(size=1.0)
        priority = [pl.col("position"), -pl.col("size")]
        if self.result.policy.sharing == "shortest-flow":
            priority = [pl.col("size"), pl.col("position")]
        keys = [
            holders.lazy()
            .with_columns(time=pl.Series(time, dtype=pl.Float64))
            .join(
                self.orders.lazy().unique(["time", "coflow"], keep="last"),
                on=["time", "coflow"],
                how="left",
                maintain_order="left",
            )
            .join(sizes, on=["coflow", "flow"], how="left", maintain_order="left")
            .select(*priority, "src", "dst", "flow")
            .collect()
            .to_numpy()
            for holders in (one, other)
        ]
        difference = keys[0] - keys[1]
        return difference[np.arange(len(pieces)), (difference != 0).argmax(axis=1)] < 0

    def _blocked(self, link: str, rows: Array, weights: Floats) -> list[Blocked]:
        """Each coflow's use of a link, where a unit of rate in a piece counts as its weight."""
        total = np.concatenate([[0], weights.cumsum()])
        times = pl.Series(self.rate * (total[self.stop] - total[self.first]) * rows)
        by_coflow = (
            self.stretches.select("coflow", time=times)
            .group_by("coflow", maintain_order=True)
            .sum()
        )
        return [Blocked(id, link, time) for id, time in by_coflow.iter_rows() if time > 0]
