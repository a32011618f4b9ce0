"""What each coflow and each job waited for."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from simcore.numerics.rounding import TIE
from simcore.results.job_figures import JobFigures
from simcore.results.record import RunRecord

if TYPE_CHECKING:
    import polars as pl

_TIMES = ("release", "completion", "jct", "critical_path", "compute", "communication", "alone")
_RATIOS = ("iteration_time", "slowdown", "gpu_utilisation")


def waiting_chain(
    result: RunRecord, id: str, *, with_ties: bool = False, longest: int | None = None
) -> tuple[str, ...]:
    """The predecessor that made a coflow wait, the one that made that wait, and so on.

    `with_ties` follows one that ended just at the release, as a live job's last stage does.
    """
    workload, completion = result.from_origin.workload, result.from_origin.completion
    chain: list[str] = []
    while len(chain) != longest and (
        after := (coflow := workload.coflows[workload.index[id]]).after
    ):
        id = max(after, key=completion.__getitem__)
        ends_in_time = completion[id] >= coflow.release * (1 - TIE)
        if not (ends_in_time if with_ties else completion[id] > coflow.release):
            break
        chain.append(id)
    return tuple(chain)


def critical_paths(result: RunRecord) -> dict[str, list[int]]:
    """For each job with coflows, the places of its last coflow's chain and of that coflow."""
    workload, last = result.workload, {}
    for place in result.from_origin.tables.completion.argsort(kind="stable").tolist():
        if (job := workload.coflows[place].job) is not None:
            last[job] = workload.coflows[place].id
    return {
        job: [
            workload.index[link]
            for link in (*reversed(waiting_chain(result, id, with_ties=True)), id)
        ]
        for job, id in last.items()
    }


def job_rows(result: RunRecord) -> list[dict[str, Any]]:
    """A row for each job that has coflows."""
    if not result.workload.jobs:
        return []
    workload, exact, paths = result.workload, result.from_origin, critical_paths(result)
    figures = JobFigures.of(result)
    ratios = {name: getattr(figures, name).tolist() for name in _RATIOS}
    rows = []
    for term, job in enumerate(workload.jobs):
        if path := paths.get(job.id):
            begun, end = exact.workload.term_releases[term], exact.tables.completion[path[-1]]
            latency = result.fabric.latency * workload.has_data[path].sum()
            times = (
                workload.term_releases[term],
                result.tables.completion[path[-1]],
                end - begun,
                end - exact.workload.coflows[path[0]].release,
                workload.computes[path].sum(),
                (exact.tables.completion[path] - exact.tables.ready[path]).sum() + latency,
                figures.alone[term],
            )
            row = dict(zip(_TIMES, map(float, times), strict=True))
            known = {name: _known(column[term]) for name, column in ratios.items()}
            gpus = job.gpus or None
            rows.append({"id": job.id, "weight": job.weight, **row, "gpus": gpus, **known})
    return rows


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def job_table(result: RunRecord) -> pl.DataFrame:
    """`job_rows` as a table."""
    import polars as pl

    schema: dict[str, Any] = {"id": pl.String} | dict.fromkeys(("weight", *_TIMES), pl.Float64)
    schema |= {"gpus": pl.Int64} | dict.fromkeys(_RATIOS, pl.Float64)
    return pl.DataFrame(job_rows(result), schema)
