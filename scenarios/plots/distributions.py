"""Distributions: of CCTs, and of differences between policies."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from scenarios.experiments.compare import Comparison
from scenarios.experiments.statistics import mean_interval, paired_changes
from scenarios.plots import style
from simcore import Result
from simcore.numerics.arrays import Floats, Ints
from simcore.results.summary import time_unit
from simcore.text import figure

_MOST_POINTS = 1000


def cct_distribution(source: Comparison | Result, *, ax: Axes | None = None) -> Axes:
    """For each policy, the part of all coflows that took at most a given time."""
    if isinstance(source, Result):
        ccts, unit = {source.policy.name: source.ccts}, time_unit(source.workload)
    else:
        ccts = {
            name: source.coflows.filter(policy=name)["cct"].to_numpy()
            for name in source.table["name"]
        }
        unit = source.unit
    ax, entries = style.axes(ax, 4), []
    for place, (name, cct) in enumerate(ccts.items()):
        kept = _spread(len(cct))
        times, parts = np.sort(cct)[kept], (kept + 1) / max(1, len(cct))
        look: dict[str, Any] = {
            "color": style.COLOURS[place % len(style.COLOURS)],
            "ls": style.DASHES[place % len(style.DASHES)],
        }
        if len(times):
            times, parts = np.append(times[0], times), np.append(0, parts)
        line = ax.step(times, parts, where="post", **look)
        entries.append((line[0], style.label(name)))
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
    """Each policy against the baseline: a dot per workload or, with one workload, per coflow."""
    baseline, *names = comparison.table["name"]
    by_workload, ax = len(comparison.seeds) > 1, style.axes(ax, max(2.8, 1.6 + 0.7 * len(names)))
    changes = paired_changes(comparison.runs)
    if not by_workload:
        changes = {
            name: comparison.differences.filter(policy=name)["difference"].to_numpy()
            for name in names
        }
    entries = {}
    for row, name in enumerate(names):
        values = np.sort(changes[name])[_spread(len(changes[name]))]
        rows = row + np.random.default_rng(0).uniform(-0.28, 0.28, len(values))
        dots = ax.scatter(values, rows, 14, style.COLOURS[0], alpha=0.45, linewidths=0)
        entries["a workload" if by_workload else "a coflow"] = dots
        if by_workload:
            entries["mean, 95% interval"] = _draw_mean(ax, changes[name], row)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_yticks(range(len(names)), map(style.label, names))
    ax.set_ylim(max(1, len(names)) - 0.5, -0.5)
    ax.xaxis.set_major_formatter(
        PercentFormatter(1) if by_workload else FuncFormatter(lambda value, _: figure(value))
    )
    quantity = (
        "change in the objective"
        if by_workload
        else style.in_unit("change in CCT", comparison.unit)
    )
    ax.set_xlabel(f"{quantity}; left of 0 is better")
    style.legend(ax, [(artist, name) for name, artist in entries.items()])
    thinned = _thinned(max(map(len, changes.values()), default=0), "values")
    style.headline(ax, f"Paired differences from {style.label(baseline)}", [thinned])
    return ax


def _draw_mean(ax: Axes, values: Floats, row: int) -> Any:
    mean, _, high = mean_interval(values)
    return ax.errorbar(
        mean,
        row,
        xerr=(high or mean) - mean,
        fmt="D",
        color=style.COLOURS[5],
        capsize=5,
        lw=2,
        ms=5,
    )


def _spread(length: int) -> Ints:
    """Evenly spaced places among `length`, ends included."""
    return np.linspace(0, length - 1, min(length, _MOST_POINTS)).round().astype(np.int64)


def _thinned(length: int, noun: str) -> str:
    if length <= _MOST_POINTS:
        return ""
    return f"Drawn from {_MOST_POINTS:,} quantiles of {length:,} {noun}."
