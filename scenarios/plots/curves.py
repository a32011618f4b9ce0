"""A metric along a sweep's axis."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import ScaledTranslation

from scenarios.experiments.analysis import statistics
from scenarios.experiments.sweeps.grid import Sweep
from scenarios.plots import paper_style, style
from scenarios.plots.sources import needs
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError

_MOST_TICKS = 8
_STEP, _MOST_SPREAD = 3.5, 16  # points between neighbouring intervals, and between the outermost
_AXIS_WORDS = {"random_deadlines": "slack of the deadlines"}

Line = dict[Any, Any]


@needs(Sweep)
def curve(
    sweep: Sweep,
    metric: str | None = None,
    *,
    x: str | None = None,
    relative: bool = False,
    log: bool = False,
    out: PathLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each policy's mean along the axis `x`, with its 95% interval over the seeds.

    `relative` draws the paired change from the baseline, for a share in percentage points. Further
    axes give further lines, told apart by their dashes. Lines with intervals stand a little apart,
    so that none hides another.
    """
    if not sweep.axes:
        raise CoflowlabError("a curve needs a sweep in which some setting has several values")
    if relative and log:
        raise CoflowlabError("changes can be below 0, so they have no logarithmic scale")
    metric, x = (
        statistics.headline(sweep.runs, metric or sweep.metric),
        sweep.axis(x or sweep.axes[0]),
    )
    values = list(dict.fromkeys(point.labels[x] for point in sweep.points))
    is_numeric = all(type(value) in (int, float) for value in values)
    ax, entries, with_intervals = paper_style.axes(ax), [], []
    lines = list(_distinct(_lines(sweep, metric, x, relative)))
    has_variants = any(variant for _, variant, _, _ in lines)
    for place, variant, name, line in lines:
        dashes = paper_style.look(variant if has_variants else place)["ls"]
        spots = {value if is_numeric else values.index(value): line[value] for value in line}
        mean, low, high = np.array([spots[spot] for spot in sorted(spots)], float).T
        bars = ax.errorbar(
            sorted(spots),
            mean,
            np.nan_to_num([mean - low, high - mean]),
            marker=style.MARKERS[place % len(style.MARKERS)],
            ms=3.5,
            lw=1.1,
            elinewidth=0.8,
            capsize=1.5 if np.isfinite(low).any() else 0,
            **paper_style.look(place) | {"ls": dashes},
        )
        entries.append((bars.lines[0], name))
        if np.isfinite(low).any():
            with_intervals.append(bars)
    _mark_x(ax, values, is_numeric)
    setting = x.partition(".")[2]
    ax.set_xlabel(style.label(_AXIS_WORDS.get(setting, setting.replace("_", " "))))
    if log:  # an interval may reach below 0
        means = [
            mean for artist, _ in entries for mean in np.asarray(artist.get_ydata()) if mean > 0
        ]
        ax.set_ylim(min(means, default=1) / 2)
    _mark_y(ax, sweep, metric, relative, log)
    paper_style.legend(ax, entries)
    _set_apart(ax, with_intervals)
    return paper_style.finish(ax, out)


def _set_apart(ax: Axes, lines: list[ErrorbarContainer]) -> None:
    """Shift them on the paper, so that their data stays true on any scale."""
    if len(lines) > 2:
        ax.set_xmargin(max(0.08, ax.get_xmargin()))
    step = min(_STEP, _MOST_SPREAD / max(1, len(lines) - 1))
    for place, line in enumerate(lines):
        inches = step * (place - (len(lines) - 1) / 2) / 72
        shift = ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
        for artist in line.get_children():
            artist.set_transform(ax.transData + shift)


def _lines(sweep: Sweep, metric: str, x: str, relative: bool) -> dict[str, dict[str, Line]]:
    """By policy, the other axes' values and a value of `x`: the figure and its interval."""
    lines: dict[str, dict[str, Line]] = {}
    for point in sweep.points:
        others = [f"{k.partition('.')[2]} {value}" for k, value in point.labels.items() if k != x]
        figures = _changes(point.runs, metric) if relative else _means(point.runs, metric)
        for name, found in figures.items():
            lines.setdefault(name, {}).setdefault(", ".join(others), {})[point.labels[x]] = found
    return lines


def _distinct(lines: dict[str, dict[str, Line]]) -> Iterator[tuple[int, int, str, Line]]:
    """Each line with its policy's place, its own among that policy's, and its name.

    A policy that takes no notice of the other axes has one line.
    """
    for place, (policy, variants) in enumerate(lines.items()):
        first = next(iter(variants.values()))
        if all(line == first for line in variants.values()):
            yield place, 0, policy, first
        else:
            for variant, (setting, line) in enumerate(variants.items()):
                yield place, variant, f"{policy}, {setting}", line


def _changes(runs: pl.DataFrame, metric: str) -> dict[str, Any]:
    changes = statistics.changes_in(runs).filter(metric=metric)
    return {
        row[0]: row[1:]
        for row in changes.select("policy", *statistics.shown_columns(metric)).rows()
    }


def _means(runs: pl.DataFrame, metric: str) -> dict[str, Any]:
    means = {}
    for name, own in statistics.by_policy(runs).items():
        interval = statistics.mean_interval(own[statistics.column_of(metric)].to_numpy())
        is_share = statistics.is_share(metric)
        means[name] = statistics.within(interval, 0, 1) if is_share else interval
    return means


def _mark_x(ax: Axes, values: list[Any], is_numeric: bool) -> None:
    if not is_numeric:
        ax.set_xticks(range(len(values)), [_tick_label(str(value)) for value in values])
        ax.margins(x=0.15)
        return
    is_log = min(values) > 0 and max(values) >= 30 * min(values)
    paper_style.plain_numbers(ax, "x", is_log)
    spots = np.sort(np.log(values) if is_log else np.array(values, float))
    if len(values) <= _MOST_TICKS and np.diff(spots).min(initial=np.inf) >= np.ptp(spots) / 9:
        ax.set_xticks(values)


def _tick_label(text: str) -> str:
    """Words go on in further lines, since faults may differ only in their last."""
    lines = textwrap.wrap(text, 14, break_long_words=False, break_on_hyphens=False)
    return "\n".join(style.label(line, 14) for line in lines)


def _mark_y(ax: Axes, sweep: Sweep, metric: str, relative: bool, log: bool) -> None:
    about = statistics.described(sweep.runs, metric)
    words, is_share = about.words, about.is_share
    if relative:
        ax.yaxis.set_major_formatter(PercentFormatter(1, symbol="" if is_share else "%"))
        words += " (percentage points)" if is_share else ""
        ax.set_ylabel(f"{words}\nagainst {style.label(sweep.runs['policy'][0])}")
        return
    ax.set_ylabel(f"{words} ({sweep.unit})" if sweep.unit and about.is_time else words)
    paper_style.plain_numbers(ax, "y", log)
    if is_share:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if not log:
        ax.set_ylim(bottom=0)
