"""The figures by which runs are judged."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from simcore.model.workload import term_ends
from simcore.numerics.arrays import Array, Floats
from simcore.printing.text import figure
from simcore.results.job_figures import JobFigures
from simcore.results.record import RunRecord
from topology.errors import unknown


class Sample(NamedTuple):
    """What a run's metrics are worked out from. A term is a job, or a coflow if there are none."""

    ccts: Floats
    slowdowns: Floats
    term_weights: Floats
    term_ends: Floats
    term_times: Floats  # from release to completion
    jobs: JobFigures | None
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

    def shown(self, value: float) -> str:
        """A value of it, for people."""
        return f"{value:.1%}" if self.is_share else figure(value)


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else 0.0


def _percentile(percent: float) -> Callable[[Sample], float]:
    return lambda sample: float(np.percentile(sample.ccts, percent)) if len(sample.ccts) else 0.0


def _mean_iteration_time(sample: Sample) -> float | None:
    jobs = sample.jobs
    if jobs is None or not len(jobs.jct) or np.isnan(jobs.iterations).any():
        return None
    return _mean(jobs.iteration_time)


def _gpu_utilisation(sample: Sample) -> float | None:
    jobs = sample.jobs
    if jobs is None or not jobs.jct.any() or np.isnan(jobs.gpus + jobs.gpu_time).any():
        return None
    return float(jobs.gpu_time.sum() / (jobs.gpus * jobs.jct).sum())


def _mean_job_slowdown(sample: Sample) -> float | None:
    jobs = sample.jobs
    return None if jobs is None else _mean(jobs.slowdown[jobs.alone > 0])


METRICS = {
    "objective": Metric("objective", lambda s: float((s.term_weights * s.term_ends).sum())),
    "weighted_cct": Metric("weighted CCT", lambda s: float((s.term_weights * s.term_times).sum())),
    "mean_cct": Metric("mean CCT", lambda s: _mean(s.ccts)),
    "median_cct": Metric("median CCT", _percentile(50)),
    "p95_cct": Metric("p95 CCT", _percentile(95)),
    "p99_cct": Metric("p99 CCT", _percentile(99)),
    "makespan": Metric("makespan", lambda s: float(s.term_ends.max(initial=0))),
    "mean_slowdown": Metric("mean slowdown", lambda s: _mean(s.slowdowns), is_time=False),
    "mean_jct": Metric("mean JCT", lambda s: _mean(s.term_times) if s.jobs else None),
    "deadlines_met": Metric(
        "deadlines met",
        lambda s: _mean(s.on_time) if len(s.on_time) else None,
        is_time=False,
        higher_is_better=True,
        is_share=True,
    ),
    "mean_iteration_time": Metric("mean iteration time", _mean_iteration_time),
    "gpu_utilisation": Metric(
        "GPU utilisation", _gpu_utilisation, is_time=False, higher_is_better=True, is_share=True
    ),
    "mean_job_slowdown": Metric("mean job slowdown", _mean_job_slowdown, is_time=False),
}
# What output about GPU jobs leads with, and what it leaves out: a collective's CCT counts from
# its job's release, and its slowdown may be hidden behind compute.
OF_JOBS = ("mean_jct", "mean_iteration_time", "gpu_utilisation", "mean_job_slowdown")
OF_COFLOWS = ("mean_cct", "median_cct", "p95_cct", "p99_cct", "mean_slowdown")


def metric_named(name: object, others: Iterable[str] = ()) -> str:
    """A built-in metric's name, from any of its spellings. An error lists `others` too."""
    plain = str(name).lower().replace("-", "_").replace("total_weighted_completion", "objective")
    plain = plain.replace("utilization", "utilisation")
    if plain not in METRICS:
        raise unknown("metric", name, [*METRICS, *others])
    return plain


def metrics_of(result: RunRecord, counted: Array | None = None) -> dict[str, float]:
    """Each metric that applies. `counted` marks the coflows to count, in whole jobs."""
    sample = sample_of(result, counted)
    found = {name: metric.measure(sample) for name, metric in METRICS.items()}
    return {name: value for name, value in found.items() if value is not None}


def sample_of(result: RunRecord, counted: Array | None = None) -> Sample:
    """What the metrics of those coflows are worked out from."""
    workload, exact = result.workload, result.from_origin
    if counted is None:
        counted = np.ones(len(workload.coflows), bool)
    term_of, weights = workload.objective_terms
    terms, slowdowns = np.unique(term_of[counted]), result.slowdowns[counted]
    times = term_ends(workload, exact.tables.completion) - exact.workload.term_releases
    return Sample(
        ccts=result.ccts[counted & ~workload.compute_steps],
        slowdowns=slowdowns[~np.isnan(slowdowns)],
        term_weights=weights[terms],
        term_ends=term_ends(workload, result.tables.completion)[terms],
        term_times=times[terms],
        jobs=JobFigures.of(result).rows(terms) if workload.jobs else None,
        on_time=result.on_time[counted & ~np.isnan(workload.deadlines)],
    )
