"""What each coflow and each job waited for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from simcore.bounds.chain import earliest_ready
from simcore.model.workload import term_ends
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.results.record import RunRecord

if TYPE_CHECKING:
    import polars as pl

_TIMES = ("release", "completion", "jct", "critical_path", "compute", "communication", "alone")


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


def least_jcts(result: RunRecord) -> Floats:
    """Each job's JCT if its coflows were released as they were, and each took its time alone."""
    workload, alone = result.from_origin.workload, result.times_alone
    ready = earliest_ready(workload, alone, result.fabric)
    return term_ends(workload, ready + alone) - workload.term_releases


def job_rows(result: RunRecord) -> list[dict[str, Any]]:
    """A row for each job that has coflows."""
    if not result.workload.jobs:
        return []
    workload, exact, paths = result.workload, result.from_origin, critical_paths(result)
    least = least_jcts(result)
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
                least[term],
            )
            row = dict(zip(_TIMES, map(float, times), strict=True))
            rows.append({"id": job.id, "weight": job.weight, **row})
    return rows


def job_table(result: RunRecord) -> pl.DataFrame:
    """`job_rows` as a table."""
    import polars as pl

    schema = {"id": pl.String} | dict.fromkeys(("weight", *_TIMES), pl.Float64)
    return pl.DataFrame(job_rows(result), schema)
