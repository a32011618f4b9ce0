"""What each coflow and each job waited for."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simcore.numerics.arrays import Ints
from simcore.numerics.rounding import TIE
from simcore.results.job_figures import JobFigures
from simcore.results.record import RunRecord

if TYPE_CHECKING:
    import polars as pl

_TIMES = ("release", "completion", "jct", "critical_path", "compute", "communication", "alone")
_RATIOS = ("iteration_time", "slowdown", "gpu_utilisation")
_SHOWN_STEPS = 12


class Step(NamedTuple):
    """A coflow on a chain. `others` are its predecessors off the chain, the latest first."""

    id: str
    completion: float
    others: list[str]


def waited_for(result: RunRecord, *, with_ties: bool = False) -> Ints:
    """By place, the predecessor that made each coflow wait, or -1. Of equals, the first listed.

    `with_ties` counts one that ended just at the release, as a live job's last stage does.
    """
    workload, completion = result.from_origin.workload, result.from_origin.tables.completion
    before, after = workload.edges.T
    latest = np.full(len(completion), -np.inf)
    np.maximum.at(latest, after, completion[before])
    releases = workload.releases
    has_waited = latest >= releases * (1 - TIE) if with_ties else latest > releases
    edges = np.flatnonzero(has_waited[after] & (completion[before] == latest[after]))
    waiting, first = np.unique(after[edges], return_index=True)
    found = np.full(len(completion), -1)
    found[waiting] = before[edges[first]]
    return found


def waiting_chain(awaited: list[int], place: int, longest: int | None = None) -> list[int]:
    """The coflow that this one waited for, the one that that waited for, and so on."""
    chain: list[int] = []
    while len(chain) != longest and (place := awaited[place]) >= 0:
        chain.append(place)
    return chain


def critical_chain(result: RunRecord) -> list[str]:
    """The ids of what the run's last coflow waited for, from the first on, and its own."""
    coflows = result.workload.coflows
    if not coflows:
        return []
    last = int(result.from_origin.tables.completion.argmax())
    before = waiting_chain(waited_for(result).tolist(), last)
    return [coflows[place].id for place in (*reversed(before), last)]


def chain_end(result: RunRecord, chain: list[str]) -> list[Step]:
    """As many of a chain's last steps as can be read at a glance."""
    index, exact = result.workload.index, result.from_origin.tables.completion
    steps = []
    for before, id in list(zip([None, *chain], chain, strict=False))[-_SHOWN_STEPS:]:
        others = [other for other in result.workload[id].after if other != before]
        others.sort(key=lambda other: -exact[index[other]])
        steps.append(Step(id, float(result.tables.completion[index[id]]), others))
    return steps


def critical_paths(result: RunRecord) -> dict[str, list[int]]:
    """For each job with coflows, the places of its last coflow's chain and of that coflow."""
    coflows, awaited = result.workload.coflows, waited_for(result, with_ties=True).tolist()
    by_completion = result.from_origin.tables.completion.argsort(kind="stable").tolist()
    last = {coflows[place].job: place for place in by_completion}
    return {
        job: [*reversed(waiting_chain(awaited, place)), place]
        for job, place in last.items()
        if job is not None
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
