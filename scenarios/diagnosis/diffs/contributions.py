"""Splitting a change in a metric over coflows or jobs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simcore import Result
from simcore.numerics.arrays import Array, Floats
from simcore.numerics.rounding import TIE
from simcore.results.job_figures import JobFigures


class _Sum(NamedTuple):
    """A metric that is the sum or the mean of `terms`, where those that are NaN do not count."""

    terms: Callable[[Result], Floats]
    is_over_jobs: bool  # if there are any
    is_mean: bool = True


def _times(result: Result) -> Floats:
    return JobFigures.of(result).jct if result.workload.jobs else result.ccts


def _weighted_times(result: Result) -> Floats:
    return result.workload.objective_terms[1] * _times(result)


# The objective is the weighted CCT and a constant, so the two change alike.
_SUMS = {
    "objective": _Sum(_weighted_times, True, is_mean=False),
    "weighted_cct": _Sum(_weighted_times, True, is_mean=False),
    "mean_cct": _Sum(lambda run: np.where(run.workload.compute_steps, np.nan, run.ccts), False),
    "mean_slowdown": _Sum(lambda run: run.slowdowns, False),
    "deadlines_met": _Sum(lambda run: run.on_time, False),
    "mean_jct": _Sum(_times, True),
    "mean_iteration_time": _Sum(lambda run: JobFigures.of(run).iteration_time, True),
    "mean_job_slowdown": _Sum(lambda run: JobFigures.of(run).slowdown, True),
}


class Split(NamedTuple):
    """Columns with a row per coflow, or per job, as the workload lists them.

    `times` are the CCTs or JCTs in both runs. `changes` add up to the metric's change if it
    `is_exact`, and otherwise are those of the times. They are 0 for what is not counted.
    """

    noun: str
    ids: list[str]
    weights: Floats
    times: tuple[Floats, Floats]
    changes: Floats
    is_exact: bool

    @classmethod
    def of(cls, a: Result, b: Result, metric: str, counted: Array) -> "Split":
        """`counted` marks the coflows after the warm-up."""
        workload, is_exact = a.workload, metric in _SUMS
        whole = _SUMS.get(metric, _Sum(_times, True, is_mean=False))
        if whole.is_over_jobs and workload.jobs:
            job_of, weights = workload.objective_terms
            noun, ids, times = "job", [job.id for job in workload.jobs], (_times(a), _times(b))
            counted = np.isin(np.arange(len(ids)), job_of[counted])
        else:
            noun, ids, times = "coflow", list(workload.index), (a.ccts, b.ccts)
            weights = workload.weights
        before, after = whole.terms(a), whole.terms(b)
        counted = counted & ~np.isnan(before)
        differs = counted & ~np.isclose(before, after, rtol=TIE, atol=0)
        changes = np.where(differs, after - before, 0.0)
        if whole.is_mean:
            changes /= max(1, counted.sum())
        return cls(noun, ids, weights, times, changes, is_exact)

    @property
    def largest_first(self) -> list[int]:
        """The rows that changed, by the size of their change."""
        rows = np.flatnonzero(self.changes)
        return rows[(-np.abs(self.changes[rows])).argsort(kind="stable")].tolist()

    def losses(self, higher_is_better: bool) -> Floats:
        """`changes`, with the sign that makes a loss positive."""
        return -self.changes if higher_is_better and self.is_exact else self.changes

    def most_affected(self, higher_is_better: bool) -> int | None:
        """The row that lost most or, if none lost, gained most. Of equals, the most delayed."""
        losses, delays = self.losses(higher_is_better), self.times[1] - self.times[0]
        if not losses.any():
            return None
        by_loss = np.lexsort((delays, losses))
        return int(by_loss[-1] if losses.max() > 0 else by_loss[0])
