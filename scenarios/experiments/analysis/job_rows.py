"""The row that comparisons and sweeps keep of each job."""

import numpy as np
import polars as pl

from simcore import Result
from simcore.numerics.arrays import Array
from simcore.results.job_figures import JobFigures

FIGURES = ("jct", "iteration_time", "slowdown", "gpu_utilisation")
SCHEMA = pl.Schema(
    {"policy": pl.String, "seed": pl.Int64, "job": pl.String, "gpus": pl.Int64}
    | dict.fromkeys(FIGURES, pl.Float64)
)


def no_jobs() -> pl.DataFrame:
    """The table with no rows."""
    return pl.DataFrame(schema=SCHEMA)


def job_rows(result: Result, policy: str, seed: int, counted: Array) -> pl.DataFrame:
    """A row for each job whose coflows `counted` marks."""
    if not (jobs := result.workload.jobs):
        return no_jobs()
    places = np.unique(result.workload.objective_terms[0][counted])
    found = JobFigures.of(result).rows(places)
    columns = {
        "policy": [policy] * len(places),
        "seed": [seed] * len(places),
        "job": [jobs[place].id for place in places],
        "gpus": [jobs[place].gpus or None for place in places],
    }
    figures = {name: getattr(found, name) for name in FIGURES}
    return pl.DataFrame(columns | figures, SCHEMA, nan_to_null=True)


def jct_differences(jobs: pl.DataFrame, baseline: str) -> pl.DataFrame:
    """Each job's JCT under each other policy beside the baseline's, greatest gain first."""
    is_baseline = pl.col("policy") == baseline
    theirs = jobs.filter(is_baseline).select("seed", "job", baseline_jct="jct")
    difference = (pl.col("jct") - pl.col("baseline_jct")).alias("difference")
    return (
        jobs.filter(~is_baseline)
        .join(theirs, on=["seed", "job"], maintain_order="left")
        .select("policy", "seed", "job", "baseline_jct", "jct", difference)
        .sort("difference", maintain_order=True)
    )
