"""Figures for a paper about a comparison's single coflows."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from scenarios.experiments.analysis import coflow_rows, statistics
from scenarios.experiments.compare import Comparison
from scenarios.plots import paper_style, style
from scenarios.plots.distributions import draw_cdf
from scenarios.plots.sources import needs
from simcore.numerics.arrays import Floats
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError

_SHORT_NAME = 14


@needs(Comparison)
def cct_by_bin(
    comparison: Comparison, *, out: PathLike | None = None, ax: Axes | None = None
) -> Axes:
    """Each policy's mean CCT over the baseline's, in each bin and for all coflows.

    With several seeds a bar is the geometric mean over them, and has its 95% interval.
    """
    coflows = coflow_rows.with_bins(_rows_of(comparison))
    coflows = pl.concat([coflows, coflows.with_columns(bin=pl.lit(coflow_rows.ALL))])
    means = coflows.group_by("bin", "policy", "seed").agg(pl.col("cct").mean()).sort("seed")
    bins = [bin for bin in (*coflow_rows.BINS, coflow_rows.ALL) if bin in means["bin"]]
    names, ax, entries = comparison.table["name"], paper_style.axes(ax), []
    width = 0.8 / len(names)
    for place, name in enumerate(names):
        changes = [
            statistics.paired_change(
                *(means.filter(bin=bin, policy=own)["cct"].to_numpy() for own in (name, names[0]))
            )
            for bin in bins
        ]
        ratio, low, high = 1 + np.array(changes, float).T
        bars = ax.bar(
            np.arange(len(bins)) - 0.4 + (place + 0.5) * width,
            ratio,
            width,
            yerr=np.nan_to_num([ratio - low, high - ratio]) if place else None,
            color=paper_style.look(place)["color"],
            hatch=paper_style.HATCHES[place % len(paper_style.HATCHES)],
            edgecolor="white",
            linewidth=0,
            error_kw={"elinewidth": 0.8},
        )
        entries.append((bars[0], name))
    ax.axhline(1, color=style.INK, linewidth=0.6)
    counts = dict(coflows.filter(policy=names[0])["bin"].value_counts().iter_rows())
    ax.set_xticks(range(len(bins)), [f"{bin}-({counts[bin]:,})".replace("-", "\n") for bin in bins])
    long = f"{coflow_rows.SHORT_MB}{' MB' if comparison.unit else ''}"
    ax.set_xlabel(f"long: a flow of size ≥ {long}; wide: > {coflow_rows.NARROW_FLOWS} flows")
    ax.set_ylabel(f"mean CCT / {style.label(names[0])}")
    paper_style.plain_numbers(ax, "y", log=ax.get_ylim()[1] > 20)
    if ax.get_yscale() == "log":
        ax.set_ylim(bottom=min(0.5, ax.get_ylim()[0]))
    paper_style.legend(ax, entries)
    return paper_style.finish(ax, out)


@needs(Comparison)
def slowdown_cdf(
    comparison: Comparison, *, out: PathLike | None = None, ax: Axes | None = None
) -> Axes:
    """For each policy, the share of coflows that were slowed down at most so much."""
    if "slowdown" not in (coflows := _rows_of(comparison)).columns:
        raise CoflowlabError("this comparison was saved without slowdowns; run it again")
    ax = _cdfs(_by_policy(comparison, coflows, "slowdown"), ax)
    ax.set_xlabel("slowdown (time from ready / time alone)")
    return paper_style.finish(ax, out)


@needs(Comparison)
def speedup_cdf(
    comparison: Comparison, *, out: PathLike | None = None, ax: Axes | None = None
) -> Axes:
    """For each other policy, the share of coflows with at most a speed-up over the baseline."""
    speedups = coflow_rows.speedups(_rows_of(comparison), comparison.baseline)
    if comparison.table.height < 2:
        raise CoflowlabError("speed-ups need a policy beside the baseline")
    ax = _cdfs(_by_policy(comparison, speedups, "speedup"), ax)
    ax.axvline(1, color=style.INK, linewidth=0.6, zorder=1)
    baseline = style.label(comparison.baseline)
    gap = " " if len(baseline) <= _SHORT_NAME else "\n"
    ax.set_xlabel(f"speed-up over {baseline}{gap}(above 1 is better)")
    return paper_style.finish(ax, out)


def _rows_of(comparison: Comparison) -> pl.DataFrame:
    with_rows = comparison.coflows.select("policy", "seed").n_unique()
    if with_rows < comparison.runs.height:
        raise CoflowlabError(
            "some of these runs have no rows per coflow; if an earlier release stored them, "
            "give sweep --refresh"
        )
    return comparison.coflows


def _by_policy(comparison: Comparison, rows: pl.DataFrame, column: str) -> dict[str, Floats]:
    return {
        name: rows.filter(policy=name)[column].drop_nulls().to_numpy()
        for name in comparison.table["name"]
    }


def _cdfs(values: dict[str, Floats], ax: Axes | None) -> Axes:
    """A policy keeps its colour from figure to figure, even where another has no line."""
    ax, entries = paper_style.axes(ax), []
    for place, (name, own) in enumerate(values.items()):
        if len(own):
            entries.append((draw_cdf(ax, own, linewidth=1.2, **paper_style.look(place)), name))
    paper_style.plain_numbers(ax, "x", log=bool(entries))
    ax.set(ylim=(0, 1.02), ylabel="share of coflows")
    paper_style.legend(ax, entries)
    return ax
