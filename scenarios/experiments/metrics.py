"""The figures that comparisons and sweeps keep of each run."""

from collections.abc import Callable

import numpy as np

from simcore import Result


def _cct_percentile(result: Result, percent: float) -> float:
    return float(np.percentile(result.ccts, percent)) if len(result.ccts) else 0.0


METRICS: dict[str, Callable[[Result], float]] = {
    "total_weighted_completion": lambda result: result.total_weighted_completion,
    "mean_cct": lambda result: result.mean_cct,
    "median_cct": lambda result: _cct_percentile(result, 50),
    "p95_cct": lambda result: _cct_percentile(result, 95),
    "makespan": lambda result: result.makespan,
}
