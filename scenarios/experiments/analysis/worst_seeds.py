"""The seed on which each policy does worst against the baseline, and how to ask why."""

import math
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from scenarios.experiments.analysis.own_metric import SOURCE, is_in_a_file, own_metric_in
from scenarios.experiments.analysis.statistics import by_policy, column_of, described, headline
from simcore.numerics.rounding import TIE
from simcore.results.metrics import Metric

# By policy, the arguments of the `diff` that runs it and the baseline, less the seed and metric.
DiffArguments = Mapping[str, Sequence[str]]


class WorstSeed(NamedTuple):
    """`command` is None if the workloads or the metric came from Python."""

    policy: str
    seed: int
    baseline_value: float
    value: float
    command: str | None


def loss(metric: Metric, base: float, value: float) -> float:
    """How much worse than `base` a value is: as a part of it or, for a share, as a difference."""
    if math.isclose(base, value, rel_tol=TIE):
        return 0.0
    worse_by = base - value if metric.higher_is_better else value - base
    if metric.is_share:
        return worse_by
    return worse_by / base if base else math.copysign(math.inf, worse_by)


def worst_seeds(runs: pl.DataFrame, metric: str, arguments: DiffArguments) -> list[WorstSeed]:
    """One for each policy but the baseline, unless it ties on every seed. Of equals, the lowest."""
    (_, baseline), *others = by_policy(runs).items()
    about, column, found = described(runs, metric), column_of(metric), []
    for name, own in others:
        losses = [loss(about, *pair) for pair in zip(baseline[column], own[column], strict=True)]
        if not any(losses):
            continue
        row = losses.index(max(losses))
        pair = pl.concat([baseline[row], own[row]])
        command = _command(arguments[name], pair, metric) if name in arguments else None
        base, value = pair[column]
        found.append(WorstSeed(name, own["seed"][row], base, value, command))
    return found


def _command(arguments: Sequence[str], pair: pl.DataFrame, metric: str) -> str | None:
    words = ["coflowlab", "diff", *arguments, "--seed", str(pair["seed"][0])]
    if metric in own_metric_in(pair):
        if not is_in_a_file(source := pair[SOURCE][0]):
            return None
        words += ["--metric", source]
    elif metric != headline(pair):
        words += ["--metric", metric]
    return shlex.join(words)
