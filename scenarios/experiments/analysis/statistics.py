"""Means over seeds, and paired changes from a baseline. `runs` has a row per policy and seed."""

import math
from typing import Any

import numpy as np
import polars as pl

from scenarios.experiments.analysis.own_metric import column_for, is_in_a_file, own_metric_in
from simcore.numerics.arrays import Floats
from simcore.results.metrics import METRICS, OF_COFLOWS, OF_JOBS, Metric, metric_named
from topology.errors import CoflowlabError

# Programs may take columns by place, so those of the first release stay in front.
FIRST_METRICS = ("objective", "mean_cct", "median_cct", "p95_cct", "makespan")
# Figures that are relatively this close are a tie.
_TIE = 1e-9
_RELATIVE = ("change", "low", "high")
_ABSOLUTE = ("difference", "difference_low", "difference_high")

Interval = tuple[float, float | None, float | None]


def column_of(metric: str) -> str:
    """The column that holds a metric."""
    return "total_weighted_completion" if metric == "objective" else metric


def frame_of(rows: list[dict[str, Any]]) -> pl.DataFrame:
    """Rows as a table. A row may lack some figures."""
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.with_columns(pl.col(pl.Null).cast(pl.Float64))


def _is_whole(runs: pl.DataFrame, column: str) -> bool:
    return column in runs.columns and not runs[column].has_nulls()


def metrics_in(runs: pl.DataFrame) -> list[str]:
    """The metrics that every run has."""
    return [*(name for name in METRICS if _is_whole(runs, column_of(name))), *own_metric_in(runs)]


def described(runs: pl.DataFrame, metric: str) -> Metric:
    """What one of `metrics_in` is."""
    return METRICS.get(metric) or own_metric_in(runs)[metric]


def is_share(metric: str) -> bool:
    """Whether its changes are differences. A user's own metric is never one."""
    return metric in METRICS and METRICS[metric].is_share


def are_of_gpu_jobs(runs: pl.DataFrame) -> bool:
    """Whether output should speak of jobs, not coflows."""
    return _is_whole(runs, "gpu_utilisation")


def metrics_to_show(runs: pl.DataFrame, chosen: str) -> list[str]:
    """`metrics_in`. For GPU jobs their own lead, and the coflows' are left out unless chosen."""
    found = metrics_in(runs)
    if not are_of_gpu_jobs(runs):
        return found
    others = (name for name in found if name not in OF_COFLOWS or name == chosen)
    return list(dict.fromkeys([*(name for name in OF_JOBS if name in found), *others]))


def headline(runs: pl.DataFrame, chosen: str | None = None) -> str:
    """The metric to judge by. Weighted CCT stands in for an objective that releases swamp."""
    found, own = metrics_in(runs), own_metric_in(runs)
    if chosen is not None:
        if is_in_a_file(str(chosen)):
            name = column_for(chosen)
        else:
            name = chosen if chosen in found else metric_named(chosen, own)
        if name not in found:
            raise CoflowlabError(f"not all these runs have {name}; choose from {', '.join(found)}")
        return name
    if own:
        return next(iter(own))
    if "deadlines_met" in found:
        return "deadlines_met"
    if are_of_gpu_jobs(runs):
        return "mean_jct"
    if "weighted_cct" in found and (runs["weighted_cct"] != runs[column_of("objective")]).any():
        return "weighted_cct"
    return "objective"


def by_policy(runs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Each policy's runs, by seed. The baseline is first."""
    groups = runs.group_by("policy", maintain_order=True)
    return {str(name): rows.sort("seed") for (name,), rows in groups}


def mean_interval(values: Floats) -> Interval:
    """The mean, and the ends of its 95% confidence interval by Student's t if there are any."""
    mean = float(values.mean())
    if len(values) < 2:
        return mean, None, None
    from scipy.special import stdtrit

    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1)) / math.sqrt(len(values))
    return mean, mean - half, mean + half


def within(interval: Interval, least: float, most: float = math.inf) -> Interval:
    """The interval less the values that cannot be. It holds the truth just as often."""
    mean, low, high = interval
    if low is None or high is None:
        return interval
    return mean, max(low, least), min(high, most)


def paired_change(values: Floats, base: Floats) -> tuple[float | None, ...]:
    """The geometric mean of values / base, less 1, and the ends of its 95% interval.

    Swapping the two gives the inverse, which a plain mean of ratios does not. Two zeros have no
    ratio, and are left out. Where a lone 0 has no logarithm, it is the ratio of the means, with
    its interval by the delta method on that ratio's logarithm.
    """
    has_ratio = (values > 0) | (base > 0)
    if not has_ratio.any():
        return mean_interval(np.zeros(len(base)))
    values, base = values[has_ratio], base[has_ratio]
    if not base.any():
        return None, None, None
    if not values.any():
        return -1.0, None, None
    if values.all() and base.all():
        logs = np.log(values / base)
    else:
        logs = math.log(values.mean() / base.mean()) + values / values.mean() - base / base.mean()
    return tuple(None if end is None else math.expm1(end) for end in mean_interval(logs))


def paired_difference(shares: Floats, base: Floats) -> Interval:
    """The mean of shares - base, and the ends of its 95% interval.

    Shares of a few coflows often differ by the same on every seed by chance. That gives no
    interval, since one of no width would claim certainty.
    """
    differences = shares - base
    mean, low, high = within(mean_interval(differences), -1.0, 1.0)
    if abs(mean) <= _TIE:  # gains and losses cancel but for rounding, which has a sign
        mean = 0.0
    return (mean, low, high) if np.ptp(differences) > _TIE else (mean, None, None)


def shown_columns(metric: str) -> tuple[str, str, str]:
    """The columns of `changes_in` that tables and plots show: a change, and its interval."""
    return _ABSOLUTE if is_share(metric) else _RELATIVE


def goes_against_means(change: float | None, mean: float, base_mean: float) -> bool:
    """Whether a change is up while the mean is below the baseline's, or the reverse."""
    if change is None or abs(change) <= _TIE or math.isclose(mean, base_mean, rel_tol=_TIE):
        return False
    return (change > 0) != (mean > base_mean)


def _score(values: Floats, base: Floats, higher_is_better: bool = False) -> dict[str, int]:
    lower = int((values < base * (1 - _TIE)).sum())
    higher = int((values > base * (1 + _TIE)).sum())
    wins, losses = (higher, lower) if higher_is_better else (lower, higher)
    return {"wins": wins, "ties": len(base) - wins - losses, "losses": losses}


def changes_in(runs: pl.DataFrame) -> pl.DataFrame:
    """A row per policy and metric. Only a share has a difference."""
    policies, rows = by_policy(runs), []
    baseline = next(iter(policies.values()))
    for name, own in policies.items():
        for metric in metrics_in(runs):
            values, base = (table[column_of(metric)].to_numpy() for table in (own, baseline))
            row: dict[str, Any] = {"policy": name, "metric": metric}
            row |= zip(_RELATIVE, paired_change(values, base), strict=True)
            row |= _score(values, base, described(runs, metric).higher_is_better)
            row |= dict.fromkeys(_ABSOLUTE)
            if is_share(metric):
                row |= zip(_ABSOLUTE, paired_difference(values, base), strict=True)
            rows.append(row)
    return frame_of(rows)


def _plain_change(values: Floats, base: Floats) -> Interval:
    """The plain mean of values / base, less 1, over the pairs that have a ratio."""
    has_ratio = base > 0
    if not has_ratio.any():
        return mean_interval(np.zeros(len(base)))
    return within(mean_interval((values - base)[has_ratio] / base[has_ratio]), -1.0)


def summarise(runs: pl.DataFrame) -> pl.DataFrame:
    """A row per policy: its means, and the plain mean of its objective over the baseline's."""
    first = [*map(column_of, FIRST_METRICS), "lower_bound", "ratio"]
    later = [name for name in METRICS if name not in FIRST_METRICS]
    later += ["weighted_cct_bound", "weighted_cct_ratio", "offered_load", *own_metric_in(runs)]
    later = [column for column in later if _is_whole(runs, column)]
    policies, rows = by_policy(runs), []
    base = next(iter(policies.values()))[column_of("objective")].to_numpy()
    for name, own in policies.items():
        cost = own[column_of("objective")].to_numpy()
        row: dict[str, Any] = {"name": name}
        row |= {column: float(own[column].to_numpy().mean()) for column in first}
        row |= zip(("change", "change_low", "change_high"), _plain_change(cost, base), strict=True)
        row |= _score(cost, base)
        rows.append(row | {column: float(own[column].to_numpy().mean()) for column in later})
    return frame_of(rows)
