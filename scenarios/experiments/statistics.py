"""Means over seeds, and paired differences from a baseline."""

import math
from typing import Any

import numpy as np
import polars as pl

from scenarios.experiments.metrics import METRICS
from simcore.numerics.arrays import Floats

AVERAGED = (*METRICS, "lower_bound", "ratio")
CHANGE_HEADER = ("change", "95% interval", "wins/ties/losses")
# Objectives that are relatively this close are a tie.
_TIE = 1e-9


def mean_interval(values: Floats) -> tuple[float, float | None, float | None]:
    """The mean, and the ends of its 95% confidence interval by Student's t if there are any."""
    mean = float(values.mean())
    if len(values) < 2:
        return mean, None, None
    from scipy.special import stdtrit

    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1)) / math.sqrt(len(values))
    return mean, mean - half, mean + half


def paired_changes(runs: pl.DataFrame) -> dict[str, Floats]:
    """For each policy and seed, its objective over the first policy's, minus 1."""
    costs = {
        str(name): rows.sort("seed")["total_weighted_completion"].to_numpy()
        for (name,), rows in runs.group_by("policy", maintain_order=True)
    }
    base = next(iter(costs.values()))
    return {
        name: np.divide(cost - base, base, out=np.zeros(len(base)), where=base > 0)
        for name, cost in costs.items()
    }


def summarise(runs: pl.DataFrame) -> pl.DataFrame:
    """A row per policy. Against the baseline, a win is a lower objective on the same workload."""
    rows = []
    for name, changes in paired_changes(runs).items():
        own = runs.filter(policy=name).sort("seed")
        row: dict[str, Any] = {"name": name}
        row |= {metric: float(own[metric].to_numpy().mean()) for metric in AVERAGED}
        row |= zip(("change", "change_low", "change_high"), mean_interval(changes), strict=True)
        wins, losses = int((changes < -_TIE).sum()), int((changes > _TIE).sum())
        rows.append(row | {"wins": wins, "ties": len(changes) - wins - losses, "losses": losses})
    return pl.DataFrame(
        rows, schema_overrides={"change_low": pl.Float64, "change_high": pl.Float64}
    )


def change_cells(row: dict[str, Any]) -> list[str]:
    """A summary row's change from the baseline, in words, under `CHANGE_HEADER`."""
    interval = "none (one workload)"
    if row["change_low"] is not None:
        interval = f"{row['change_low']:+.2%} to {row['change_high']:+.2%}"
    return [f"{row['change']:+.2%}", interval, f"{row['wins']}/{row['ties']}/{row['losses']}"]
