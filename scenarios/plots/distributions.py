"""Distributions: of CCTs, and of differences between policies."""

from typing import Any

import numpy as np
import polars as pl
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
from scenarios.plots.sources import needs
from simcore import Result
from simcore.numerics.arrays import Floats, Ints
from simcore.printing.text import figure
from simcore.results.metrics import Metric
from simcore.results.summary import time_unit

_FEW_POINTS, _MOST_POINTS = 20, 1000


@needs(Result, Comparison)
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
        entries.append((draw_cdf(ax, cct, **paper_style.look(place)), style.wrapped(name, 24, 3)))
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


@needs(Comparison)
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
        changes = {name: found.filter(policy=name).select("difference", id=noun) for name in names}
    entries = {}
    for row, name in enumerate(names):
        shown = changes[name].sort("difference", maintain_order=True)[_spread(len(changes[name]))]
        values = shown["difference"].to_numpy()
        rows = row + np.random.default_rng(0).uniform(-0.2, 0.2, len(values))
        alpha = 0.45 if len(values) > _FEW_POINTS else 0.9
        dots = ax.scatter(values, rows, 14, style.COLOURS[0], alpha=alpha, linewidths=0)
        _name_extremes(ax, values, rows, shown["id"], row)
        entries["a workload" if by_workload else f"a {noun}"] = dots
        if by_workload:
            entries["paired change, 95% interval"] = _draw_mean(ax, comparison, name, row)
    ax.margins(x=0.1)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_yticks(range(len(names)), [style.wrapped(name, 24, 3) for name in names])
    ax.set_ylim(max(1, len(names)) - 0.5, -0.5)
    if by_workload:
        _mark_changes(ax, described(comparison.runs, comparison.metric))
    else:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))
        ax.set_xlabel(f"{style.in_unit(f'change in {time}', comparison.unit)}; left of 0 is better")
    style.legend(ax, [(artist, name) for name, artist in entries.items()])
    thinned = _thinned(max(map(len, changes.values()), default=0), "values")
    style.headline(
        ax,
        f"Paired differences from {style.label(baseline)}",
        ["The outermost dots are named.", thinned],
    )
    return ax


def draw_cdf(ax: Axes, values: Floats, **look: Any) -> Line2D:
    """The share of the values that are at most each."""
    kept = _spread(len(values))
    steps, shares = np.sort(values)[kept], (kept + 1) / max(1, len(values))
    if len(steps):
        steps, shares = np.append(steps[0], steps), np.append(0, shares)
    return ax.step(steps, shares, where="post", **look)[0]


def _name_extremes(ax: Axes, values: Floats, heights: Floats, ids: pl.Series, row: int) -> None:
    """The least above its row and the greatest below it, so that the names never meet."""
    if not len(values) or (len(values) > 1 and values[0] == values[-1]):
        return
    for place, side in {0: -1, len(values) - 1: 1}.items():
        ax.annotate(
            style.label(ids[place]),
            (values[place], heights[place]),
            (values[place], row + 0.36 * side),
            ha="center",
            va="center",
            size=7.5,
            color="#555555",
            arrowprops={"arrowstyle": "-", "color": "#999999", "lw": 0.5, "shrinkA": 0},
        )


def _mark_changes(ax: Axes, metric: Metric) -> None:
    ax.xaxis.set_major_formatter(PercentFormatter(1, symbol="" if metric.is_share else "%"))
    unit = " (percentage points)" if metric.is_share else ""
    side = "right" if metric.higher_is_better else "left"
    ax.set_xlabel(f"change in {metric.words}{unit}; {side} of 0 is better")


def _changes_by_workload(comparison: Comparison) -> dict[str, pl.DataFrame]:
    """Differences of shares, or else ratios less 1, which a baseline of 0 does not have."""
    column, runs = column_of(comparison.metric), by_policy(comparison.runs)
    own, base = pl.col(column), runs[comparison.baseline][column]
    change = own - base if is_share(comparison.metric) else pl.when(base > 0).then(own / base - 1)
    return {
        name: rows.select(difference=change, id=pl.format("seed {}", "seed")).drop_nulls(
            "difference"
        )
        for name, rows in runs.items()
    }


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
