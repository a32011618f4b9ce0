"""Distributions: of CCTs, and of differences between policies."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from scenarios.experiments.analysis.job_rows import jct_differences
from scenarios.experiments.analysis.statistics import (
    are_of_gpu_jobs,
    by_policy,
    column_of,
    described,
    is_share,
    shown_columns,
)
from scenarios.experiments.compare import Comparison
from scenarios.plots import paper_style, style
from simcore import Result
from simcore.numerics.arrays import Floats, Ints
from simcore.printing.text import figure
from simcore.results.metrics import Metric
from simcore.results.summary import time_unit

_MOST_POINTS = 1000


def cct_distribution(source: Comparison | Result, *, ax: Axes | None = None) -> Axes:
    """For each policy, the part of all coflows that took at most a given time."""
    if isinstance(source, Result):
        ccts, unit = (
            {source.policy.name: source.ccts[~source.workload.compute_steps]},
            time_unit(source.workload),
        )
    else:
        ccts = {
            name: source.coflows.filter(policy=name)["cct"].to_numpy()
            for name in source.table["name"]
        }
        unit = source.unit
    ax, entries = style.axes(ax, 4), []
    for place, (name, cct) in enumerate(ccts.items()):
        entries.append((draw_cdf(ax, cct, **paper_style.look(place)), style.label(name)))
    every = np.concatenate(list(ccts.values()))
    if every.any() and every.max() > 100 * every[every > 0].min():
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(
        ylim=(0, 1.02), xlabel=style.in_unit("CCT", unit), ylabel="coflows that took at most this"
    )
    ax.grid(color="#EEEEEE")
    style.legend(ax, entries, "policy")
    style.headline(ax, "Coflow completion times", [_thinned(len(every) // len(ccts), "coflows")])
    return ax


def paired_differences(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each policy against the baseline: a dot per workload, or else per coflow or GPU job."""
    baseline, *names = comparison.table["name"]
    by_workload, ax = len(comparison.seeds) > 1, style.axes(ax, max(2.8, 1.6 + 0.7 * len(names)))
    on_gpus = are_of_gpu_jobs(comparison.runs)
    noun, time = ("job", "JCT") if on_gpus else ("coflow", "CCT")
    if by_workload:
        changes = _changes_by_workload(comparison)
    else:
        found = jct_differences(comparison.jobs, baseline) if on_gpus else comparison.differences
        changes = {name: found.filter(policy=name)["difference"].to_numpy() for name in names}
    entries = {}
    for row, name in enumerate(names):
        values = np.sort(changes[name])[_spread(len(changes[name]))]
        rows = row + np.random.default_rng(0).uniform(-0.28, 0.28, len(values))
        dots = ax.scatter(values, rows, 14, style.COLOURS[0], alpha=0.45, linewidths=0)
        entries["a workload" if by_workload else f"a {noun}"] = dots
        if by_workload:
            entries["paired change, 95% interval"] = _draw_mean(ax, comparison, name, row)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_yticks(range(len(names)), map(style.label, names))
    ax.set_ylim(max(1, len(names)) - 0.5, -0.5)
    if by_workload:
        _mark_changes(ax, described(comparison.runs, comparison.metric))
    else:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))
        ax.set_xlabel(f"{style.in_unit(f'change in {time}', comparison.unit)}; left of 0 is better")
    style.legend(ax, [(artist, name) for name, artist in entries.items()])
    thinned = _thinned(max(map(len, changes.values()), default=0), "values")
    style.headline(ax, f"Paired differences from {style.label(baseline)}", [thinned])
    return ax


def draw_cdf(ax: Axes, values: Floats, **look: Any) -> Line2D:
    """The share of the values that are at most each."""
    kept = _spread(len(values))
    steps, shares = np.sort(values)[kept], (kept + 1) / max(1, len(values))
    if len(steps):
        steps, shares = np.append(steps[0], steps), np.append(0, shares)
    return ax.step(steps, shares, where="post", **look)[0]


def _mark_changes(ax: Axes, metric: Metric) -> None:
    ax.xaxis.set_major_formatter(PercentFormatter(1, symbol="" if metric.is_share else "%"))
    unit = " (percentage points)" if metric.is_share else ""
    side = "right" if metric.higher_is_better else "left"
    ax.set_xlabel(f"change in {metric.words}{unit}; {side} of 0 is better")


def _changes_by_workload(comparison: Comparison) -> dict[str, Floats]:
    """Differences of shares, or else ratios less 1, which a baseline of 0 does not have."""
    column = column_of(comparison.metric)
    values = {name: runs[column].to_numpy() for name, runs in by_policy(comparison.runs).items()}
    base = values[comparison.baseline]
    if is_share(comparison.metric):
        return {name: own - base for name, own in values.items()}
    return {name: own[base > 0] / base[base > 0] - 1 for name, own in values.items()}


def _draw_mean(ax: Axes, comparison: Comparison, name: str, row: int) -> Any:
    found = comparison.changes.filter(policy=name, metric=comparison.metric)
    mean, low, high = np.array(found.select(shown_columns(comparison.metric)).row(0), float)
    look: dict[str, Any] = {"color": style.COLOURS[5], "capsize": 5, "lw": 2, "ms": 5}
    return ax.errorbar(mean, row, xerr=[[mean - low], [high - mean]], fmt="D", **look)


def _spread(length: int) -> Ints:
    """Evenly spaced places among `length`, ends included."""
    return np.linspace(0, length - 1, min(length, _MOST_POINTS)).round().astype(np.int64)


def _thinned(length: int, noun: str) -> str:
    if length <= _MOST_POINTS:
        return ""
    return f"Drawn from {_MOST_POINTS:,} quantiles of {length:,} {noun}."
