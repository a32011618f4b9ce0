"""A comparison in words and printed tables."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import polars as pl

from scenarios.experiments.analysis.coflow_rows import ALL, NARROW_FLOWS, SHORT_MB
from scenarios.experiments.analysis.job_rows import jct_differences
from scenarios.experiments.analysis.statistics import (
    are_of_gpu_jobs,
    changes_in,
    column_of,
    described,
    goes_against_means,
    headline,
    is_share,
    metrics_to_show,
    shown_columns,
    summarise,
)
from scenarios.experiments.analysis.worst_seeds import WorstSeed
from scenarios.experiments.paired_runs import PairedRuns
from scenarios.experiments.printed_table import PrintedTable
from simcore.printing import notebook, terminal
from simcore.printing.text import counted, figure, printable, signed

_MOVERS = 5
_AGAINST_MEANS = "†"
_WHY_AGAINST_MEANS = (
    "Changes weigh all seeds alike; in the means, seeds with large values dominate."
)
_RATIOS = {"objective": "ratio", "weighted_cct": "weighted_cct_ratio"}
_BOUND_KINDS = {"objective": "bound_kind", "weighted_cct": "weighted_cct_bound_kind"}


class Advice(NamedTuple):
    """Words, and the commands that they lead up to."""

    words: str
    commands: list[str]


def as_text(
    setting: list[tuple[str, str]],
    tables: list[PrintedTable],
    notes: list[str],
    advice: Advice | None = None,
) -> str:
    """For a terminal. Commands are not wrapped, so that they can be pasted."""
    blocks = [terminal.facts(setting), *(table.as_text() for table in tables)]
    blocks += [terminal.paragraph(f"Note: {note}") for note in notes]
    if advice:
        commands = (f"  {printable(command)}" for command in advice.commands)
        blocks.append("\n".join([terminal.paragraph(advice.words), *commands]))
    return "\n\n".join(filter(None, blocks))


def as_html(
    setting: list[tuple[str, str]],
    tables: list[PrintedTable],
    notes: list[str],
    advice: Advice | None = None,
) -> str:
    """For a notebook."""
    parts = [notebook.facts(setting)] if setting else []
    parts += [table.as_html() for table in tables]
    parts += map(notebook.paragraph, notes)
    if advice:
        parts.append(notebook.paragraph(advice.words))
        parts += [f"<pre>{html.escape(command)}</pre>" for command in advice.commands]
    return notebook.output(parts)


def on_worst_seeds(
    worst: Sequence[tuple[WorstSeed, str]], metric: str, has_seeds: bool
) -> Advice | None:
    """How to get from a verdict to its cause. Each seed comes with words for its point, if any."""
    if not worst:
        return None
    named = (
        f"for {one.policy}: {one.seed}{point} "
        f"({change_between(metric, one.baseline_value, one.value)})"
        for one, point in worst
    )
    words = f"Worst seed {'; '.join(named)}. " if has_seeds else ""
    if commands := [one.command for one, _ in worst if one.command]:
        return Advice(f"{words}To see why:", commands)
    return Advice(f"{words}To see why, simulate both policies and call diff(a, b).", [])


def tables_of(paired: PairedRuns) -> list[PrintedTable]:
    """The tables to print, the verdict first."""
    tables = [verdict([({}, paired.runs)], paired.metric, paired.unit), _all_metrics(paired)]
    on_gpus = are_of_gpu_jobs(paired.runs)
    if not on_gpus and not paired.speedups.is_empty():
        tables.append(_speedups(paired))
    if not on_gpus and paired.unit and not paired.coflows.is_empty():
        tables.append(_by_bin(paired))
    if len(paired.seeds) == 1:
        found = jct_differences(paired.jobs, paired.baseline) if on_gpus else paired.differences
        movers = (_movers(found, name) for name in paired.table["name"][1:])
        tables += [table for table in movers if len(table.rows) > 1]
    return tables


def verdict(
    points: list[tuple[dict[str, str], pl.DataFrame]],
    metric: str,
    unit: str,
    *,
    with_ratio: bool = True,
) -> PrintedTable:
    """One metric, and its change from the baseline, for the runs at each of some settings."""
    every = pl.concat((runs for _, runs in points), how="diagonal_relaxed")
    metric = headline(every, metric)
    about = described(every, metric)
    words, is_time = about.words, about.is_time
    is_paired = every["seed"].n_unique() > 1
    header = [*points[0][0], "policy", f"{words} ({unit})" if unit and is_time else words]
    compared = ["change", "95% interval", "W/T/L"] if is_paired else ["change"]
    rows, has_ratio = [header + compared], with_ratio and metric in _RATIOS
    if has_ratio:
        kinds = " or ".join(every[_BOUND_KINDS[metric]].unique(maintain_order=True))
        rows[0].append(f"/ {kinds} bound")
    for setting, runs in points:
        changes, table = changes_in(runs).filter(metric=metric).to_dicts(), summarise(runs)
        column = table[column_of(metric)]
        for place, means in enumerate(table.to_dicts()):
            row = [*setting.values(), means["name"], about.shown(column[place])]
            cells = ["baseline", "", ""]
            if place:
                cells = _change_cells(changes[place], column[place], column[0])
            row += cells[: len(compared)]
            if has_ratio:
                row.append(f"{means[_RATIOS[metric]]:.3f}")
            rows.append(row)
    keys = len(header) - 1
    title, footnote = _verdict_title(every, metric), _footnote(rows, keys)
    return PrintedTable(title, rows, keys, int(has_ratio), footnote)


def _footnote(rows: list[list[str]], keys: int) -> str:
    return footnote_for(cell for row in rows[1:] for cell in row[keys:])


def footnote_for(texts: Iterable[str]) -> str:
    """What the mark on a change means, if any of these has it."""
    if any(_AGAINST_MEANS in text for text in texts):
        return f"{_AGAINST_MEANS} {_WHY_AGAINST_MEANS}"
    return ""


def _verdict_title(runs: pl.DataFrame, metric: str) -> str:
    about, seeds = described(runs, metric), runs["seed"].n_unique()
    words, better = about.words, "higher" if about.higher_is_better else "lower"
    title = f"{words[0].upper()}{words[1:]} against {runs['policy'][0]} ({better} is better)"
    if seeds > 1:
        title += f", paired over {seeds:,} seeds. W/T/L: wins, ties and losses"
    else:
        title += ". One workload gives no interval"
    if about.is_share:
        title += ". Changes are in percentage points"
    if metric not in _RATIOS and runs["bound_kind"].is_in(["lp", "one-port"]).any():
        title += ". For the ratio to the bound, choose the metric objective or weighted_cct"
    return f"{title}."


def _percent(change: float | None) -> str:
    if change is None:
        return "from 0"
    if abs(change) < 0.01:
        return f"{change:+.2%}"
    return f"{change:+.1%}" if abs(change) < 10 else f"{change:+,.0%}"


def _points(difference: float) -> str:
    return f"{100 * difference:+.2f}" if abs(difference) < 0.01 else f"{100 * difference:+.1f}"


def change_between(metric: str, base: float, value: float) -> str:
    """The change from one run to another."""
    if is_share(metric):
        return f"{_points(value - base)} pts"
    return _percent(0.0 if value == base else value / base - 1 if base else None)


def change_text(row: dict[str, Any], mean: float, base_mean: float) -> str:
    """A row of `changes`, marked if it points the other way than the means."""
    if is_share(row["metric"]):
        return f"{_points(row['difference'])} pts"
    is_against = goes_against_means(row["change"], mean, base_mean)
    return _percent(row["change"]) + (_AGAINST_MEANS if is_against else "")


def _interval(row: dict[str, Any]) -> str:
    _, low, high = (row[column] for column in shown_columns(row["metric"]))
    if low is None:
        return "none"
    if is_share(row["metric"]):
        return f"{_points(low)} to {_points(high)} pts"
    return f"{_percent(low)} to {_percent(high)}"


def _change_cells(row: dict[str, Any], mean: float, base_mean: float) -> list[str]:
    score = f"{row['wins']}/{row['ties']}/{row['losses']}"
    return [change_text(row, mean, base_mean), _interval(row), score]


def _is_unclear(row: dict[str, Any]) -> bool:
    """Whether a change over several seeds may be chance."""
    change, low, high = (row[column] for column in shown_columns(row["metric"]))
    return change != 0 if low is None else low < 0 < high


def _all_metrics(paired: PairedRuns) -> PrintedTable:
    rows, any_unclear = [["metric", *paired.table["name"]]], False
    seeds, metrics = len(paired.seeds), metrics_to_show(paired.runs, paired.metric)
    for metric in metrics:
        means, about = paired.table[column_of(metric)], described(paired.runs, metric)
        cells = [about.shown(mean) for mean in means]
        for place, change in enumerate(paired.changes.filter(metric=metric).to_dicts()[1:], 1):
            unclear = seeds > 1 and _is_unclear(change)
            shown = change_text(change, means[place], means[0])
            cells[place] += f" ({'~' if unclear else ''}{shown})"
            any_unclear |= unclear
        rows.append([about.words, *cells])
    title = f"Means over {counted(seeds, 'workload')}" if seeds > 1 else "Results"
    if paired.unit:
        title += f", times in {paired.unit}"
    if paired.table.height > 1:
        title += ", with the geometric means of paired changes" if seeds > 1 else ", with changes"
        if any(map(is_share, metrics)):
            title += "; for shares, differences in percentage points"
    if any_unclear:
        title += " (~: its interval includes 0, or it has none)"
    return PrintedTable(title, rows, footnote=_footnote(rows, 1))


def _speedups(paired: PairedRuns) -> PrintedTable:
    names = paired.table["name"][1:]
    rows = [["coflows", *names]]
    for (bin,), own in paired.speedups.group_by("bin", maintain_order=True):
        if bin == ALL or paired.unit:
            percentiles = own.select("median", "p10", "p90").iter_rows()
            cells = ["{} ({} to {})".format(*map(_factor, row)) for row in percentiles]
            rows.append([str(bin), *cells])
    title = f"A coflow's speed-up over {paired.baseline}: median (10th to 90th percentile)"
    return PrintedTable(title, rows)


def _factor(value: float) -> str:
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.2g}"


def _by_bin(paired: PairedRuns) -> PrintedTable:
    rows = [["bin", "coflows", *paired.table["name"]]]
    for (bin,), own in paired.bins.group_by("bin", maintain_order=True):
        rows.append([str(bin), f"{own['coflows'][0]:,}", *map(figure, own["mean_cct"])])
    rules = f"short: largest flow under {SHORT_MB} MB; narrow: up to {NARROW_FLOWS} flows"
    return PrintedTable(f"Mean CCT by bin ({rules})", rows)


def _movers(differences: pl.DataFrame, name: str) -> PrintedTable:
    noun, time = ("job", "jct") if "job" in differences else ("coflow", "cct")
    changed = differences.filter(pl.col("difference").abs() > 1e-9 * pl.col(time), policy=name)
    gained = changed.filter(pl.col("difference") < 0).head(_MOVERS)
    lost = changed.filter(pl.col("difference") > 0).tail(_MOVERS)
    rows = [[noun, f"baseline {time.upper()}", time.upper(), "difference"]]
    for _, _, id, before, after, difference in pl.concat([gained, lost]).iter_rows():
        rows.append([id, figure(before), figure(after), signed(difference)])
    return PrintedTable(f"{noun.capitalize()}s that gained and lost most under {name}", rows)
