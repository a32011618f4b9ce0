"""The figures by which runs are judged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simcore.model.workload import term_ends
from simcore.numerics.arrays import Array, Floats
from simcore.results.record import RunRecord
from topology.errors import unknown


class Sample(NamedTuple):
    """What a run's metrics are worked out from. A term is a job, or a coflow if there are none."""

    ccts: Floats
    slowdowns: Floats
    term_weights: Floats
    term_ends: Floats
    term_times: Floats  # from release to completion
    has_jobs: bool
    on_time: Floats  # 1 or 0, for each coflow with a deadline


class Metric(NamedTuple):
    """`measure` gives None for a workload that the metric does not apply to.

    A share lies from 0 to 1. It is shown in %, and its changes in percentage points.
    """

    words: str
    measure: Callable[[Sample], float | None]
    is_time: bool = True
    higher_is_better: bool = False
    is_share: bool = False


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else 0.0


def _percentile(percent: float) -> Callable[[Sample], float]:
    return lambda sample: float(np.percentile(sample.ccts, percent)) if len(sample.ccts) else 0.0


METRICS = {
    "objective": Metric("objective", lambda s: float((s.term_weights * s.term_ends).sum())),
    "weighted_cct": Metric("weighted CCT", lambda s: float((s.term_weights * s.term_times).sum())),
    "mean_cct": Metric("mean CCT", lambda s: _mean(s.ccts)),
    "median_cct": Metric("median CCT", _percentile(50)),
    "p95_cct": Metric("p95 CCT", _percentile(95)),
    "p99_cct": Metric("p99 CCT", _percentile(99)),
    "makespan": Metric("makespan", lambda s: float(s.term_ends.max(initial=0))),
    "mean_slowdown": Metric("mean slowdown", lambda s: _mean(s.slowdowns), is_time=False),
    "mean_jct": Metric("mean JCT", lambda s: _mean(s.term_times) if s.has_jobs else None),
    "deadlines_met": Metric(
        "deadlines met",
        lambda s: _mean(s.on_time) if len(s.on_time) else None,
        is_time=False,
        higher_is_better=True,
        is_share=True,
    ),
}


def metric_named(name: object) -> str:
    """A metric's name, from any of its spellings."""
    plain = str(name).lower().replace("-", "_").replace("total_weighted_completion", "objective")
    if plain not in METRICS:
        raise unknown("metric", name, METRICS)
    return plain


def metrics_of(result: RunRecord, counted: Array | None = None) -> dict[str, float]:
    """Each metric that applies. `counted` marks the coflows to count, in whole jobs."""
    workload, exact = result.workload, result.from_origin
    if counted is None:
        counted = np.ones(len(workload.coflows), bool)
    term_of, weights = workload.objective_terms
    terms, slowdowns = np.unique(term_of[counted]), result.slowdowns[counted]
    times = term_ends(workload, exact.tables.completion) - exact.workload.term_releases
    sample = Sample(
        ccts=result.ccts[counted & ~workload.compute_steps],
        slowdowns=slowdowns[~np.isnan(slowdowns)],
        term_weights=weights[terms],
        term_ends=term_ends(workload, result.tables.completion)[terms],
        term_times=times[terms],
        has_jobs=bool(workload.jobs),
        on_time=result.on_time[counted & ~np.isnan(workload.deadlines)],
    )
    found = {name: metric.measure(sample) for name, metric in METRICS.items()}
    return {name: value for name, value in found.items() if value is not None}
