"""How each job fared: its JCT, and what that means for its GPUs."""

from typing import NamedTuple, Self

import numpy as np

from simcore.model.workload import Workload, term_ends
from simcore.numerics.arrays import Array, Floats
from simcore.results.record import RunRecord


class JobFigures(NamedTuple):
    """Columns with a row per job. What is unknown is NaN."""

    jct: Floats
    alone: Floats
    gpus: Floats
    gpu_time: Floats
    iterations: Floats

    @classmethod
    def of(cls, result: RunRecord) -> Self:
        """As the workload lists its jobs, if it has any."""
        run, jobs = result.from_origin, result.workload.jobs
        if not jobs:
            return cls(*np.zeros((len(cls._fields), 0)))
        jcts = term_ends(run.workload, run.tables.completion) - run.workload.term_releases
        facts = np.array([(job.gpus, job.gpu_time, job.iterations) for job in jobs], float)
        return cls(jcts, result.least_jcts, *_nan_for_0(facts).T)

    def rows(self, which: Array) -> Self:
        """Those of some jobs."""
        return type(self)(*(column[which] for column in self))

    @property
    def iteration_time(self) -> Floats:
        return self.jct / self.iterations

    @property
    def slowdown(self) -> Floats:
        return self.jct / _nan_for_0(self.alone)

    @property
    def gpu_utilisation(self) -> Floats:
        return self.gpu_time / _nan_for_0(self.gpus * self.jct)


def has_gpu_jobs(workload: Workload) -> bool:
    """Whether it has jobs, and all know their GPUs. Output then speaks of jobs, not coflows."""
    return bool(workload.jobs) and all(job.gpus and job.gpu_time for job in workload.jobs)


def _nan_for_0(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)
