"""The metrics and bins on which a policy does otherwise than the verdict says."""

import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from scenarios.experiments.analysis.coflow_rows import BINS, with_bins
from scenarios.experiments.analysis.statistics import (
    are_of_gpu_jobs,
    column_of,
    described,
    metrics_to_show,
    paired_change,
    shown_columns,
)
from scenarios.experiments.paired_runs import PairedRuns
from simcore.numerics.rounding import TIE

# The same schedules minimise both, so neither is a second opinion on the other.
_WEIGHTED_SUMS = ("objective", "weighted_cct")


class Finding(NamedTuple):
    """A policy's change in one figure. `row` is as in `PairedRuns.changes`."""

    words: str
    row: dict[str, Any]
    mean: float
    base_mean: float
    higher_is_better: bool = False

    @property
    def loss(self) -> float:
        """How much worse than the baseline it is. Halving counts as much as doubling."""
        column = shown_columns(self.row["metric"])[0]
        rise = math.inf if self.row[column] is None else self.row[column]
        if column == "change":
            rise = math.log1p(rise) if rise > -1 else -math.inf
        return -rise if self.higher_is_better else rise

    @property
    def is_ahead(self) -> bool:
        """Whether it is better than the baseline, clearly or not."""
        return self.loss < 0 and self.row["wins"] > 0

    def side(self, seeds: int) -> str:
        """Whether it is clearly "better" or "worse"; empty if it may be chance.

        Where there is no interval, as for one workload, all seeds must agree.
        """
        _, low, high = (self.row[column] for column in shown_columns(self.row["metric"]))
        if low is None:
            is_clear = seeds in (self.row["wins"], self.row["losses"])
        else:
            is_clear = self.row["wins"] + self.row["losses"] > 0 and not low <= 0 <= high
        if not is_clear:
            return ""
        return "worse" if self.loss > 0 else "better"


class Contradiction(NamedTuple):
    """Where a policy is clearly on that `side` of the baseline, the largest change first."""

    policy: str
    side: str
    findings: list[Finding]


def contradictions_in(paired: PairedRuns) -> list[Contradiction]:
    """Clear losses of policies that do not clearly lose, and clear wins of those not ahead."""
    seeds, found = len(paired.seeds), []
    metrics, bins = _other_metrics(paired), _means_by_bin(paired)
    for policy in paired.table["name"][1:]:
        judged = of_metric(paired, policy, paired.metric)
        is_news = {"worse": judged.side(seeds) != "worse", "better": not judged.is_ahead}
        others = [of_metric(paired, policy, metric) for metric in metrics]
        others += [_of_bin(means, bin, policy, paired.baseline) for bin, means in bins.items()]
        others.sort(key=lambda finding: -abs(finding.loss))
        for side in ("worse", "better"):
            findings = [finding for finding in others if finding.side(seeds) == side]
            if findings and is_news[side]:
                found.append(Contradiction(policy, side, findings))
    return found


def of_metric(paired: PairedRuns, policy: str, metric: str) -> Finding:
    """A policy's change in one metric."""
    about, column = described(paired.runs, metric), column_of(metric)
    row = paired.changes.filter(policy=policy, metric=metric).row(0, named=True)
    mean, base_mean = paired.table.filter(name=policy)[column][0], paired.table[column][0]
    return Finding(about.words, row, mean, base_mean, about.higher_is_better)


def _other_metrics(paired: PairedRuns) -> list[str]:
    shown = metrics_to_show(paired.runs, paired.metric)
    left_out = {paired.metric}
    if paired.metric in _WEIGHTED_SUMS:
        left_out.update(_WEIGHTED_SUMS)
    elif "weighted_cct" in shown:
        left_out.add("objective")
    return [metric for metric in shown if metric not in left_out]


def _means_by_bin(paired: PairedRuns) -> dict[str, pl.DataFrame]:
    """Mean CCTs by policy and seed. Bins need sizes in MB, and a lone bin is the mean CCT again."""
    if not paired.unit or are_of_gpu_jobs(paired.runs):
        return {}
    groups = with_bins(paired.coflows).group_by("bin", "policy", "seed")
    means = groups.agg(pl.col("cct").mean()).sort("seed")
    bins = [bin for bin in BINS if bin in means["bin"]]
    return {bin: means.filter(bin=bin) for bin in bins} if len(bins) > 1 else {}


def _of_bin(means: pl.DataFrame, bin: str, policy: str, baseline: str) -> Finding:
    values, base = (means.filter(policy=name)["cct"].to_numpy() for name in (policy, baseline))
    differs = ~np.isclose(values, base, rtol=TIE, atol=0)
    wins, losses = (int((differs & side).sum()) for side in (values < base, values > base))
    row: dict[str, Any] = {"metric": "mean_cct", "wins": wins, "losses": losses}
    row |= zip(shown_columns("mean_cct"), paired_change(values, base), strict=True)
    return Finding(f"{bin} CCT", row, float(values.mean()), float(base.mean()))
