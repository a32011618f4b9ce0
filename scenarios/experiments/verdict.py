"""A comparison in words and printed tables."""

import html
from typing import Any

import polars as pl

from scenarios.experiments.coflow_rows import ALL, NARROW_FLOWS, SHORT_MB
from scenarios.experiments.paired_runs import PairedRuns
from scenarios.experiments.printed_table import PrintedTable
from scenarios.experiments.statistics import changes_in, column_of, headline, metrics_in, summarise
from simcore.printing import terminal
from simcore.printing.text import counted, figure
from simcore.results.metrics import METRICS

_MOVERS = 5
_RATIOS = {"objective": "ratio", "weighted_cct": "weighted_cct_ratio"}
_BOUND_KINDS = {"objective": "bound_kind", "weighted_cct": "weighted_cct_bound_kind"}


def as_text(setting: list[tuple[str, str]], tables: list[PrintedTable], notes: list[str]) -> str:
    """For a terminal."""
    blocks = [terminal.facts(setting), *(table.as_text() for table in tables)]
    blocks += [terminal.paragraph(f"Note: {note}") for note in notes]
    return "\n\n".join(filter(None, blocks))


def as_html(setting: list[tuple[str, str]], tables: list[PrintedTable], notes: list[str]) -> str:
    """For a notebook."""
    parts = [table.as_html() for table in (PrintedTable("", [[], *map(list, setting)]), *tables)]
    parts += [f"<p>{html.escape(note)}</p>" for note in notes]
    # The classes keep a notebook from typesetting ids such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def tables_of(paired: PairedRuns) -> list[PrintedTable]:
    """The tables to print, the verdict first."""
    tables = [verdict([({}, paired.runs)], paired.metric, paired.unit), _all_metrics(paired)]
    if not paired.speedups.is_empty():
        tables.append(_speedups(paired))
    if paired.unit and not paired.coflows.is_empty():
        tables.append(_by_bin(paired))
    if len(paired.seeds) == 1:
        movers = (_movers(paired, name) for name in paired.table["name"][1:])
        tables += [table for table in movers if len(table.rows) > 1]
    return tables


def verdict(
    points: list[tuple[dict[str, str], pl.DataFrame]], metric: str, unit: str
) -> PrintedTable:
    """One metric, and its change from the baseline, for the runs at each of some settings."""
    every = pl.concat((runs for _, runs in points), how="diagonal_relaxed")
    metric = headline(every, metric)
    words, is_time = METRICS[metric].words, METRICS[metric].is_time
    is_paired = every["seed"].n_unique() > 1
    header = [*points[0][0], "policy", f"{words} ({unit})" if unit and is_time else words]
    compared = ["change", "95% interval", "W/T/L"] if is_paired else ["change"]
    rows, has_ratio = [header + compared], metric in _RATIOS
    if has_ratio:
        kinds = " or ".join(every[_BOUND_KINDS[metric]].unique(maintain_order=True))
        rows[0].append(f"/ {kinds} bound")
    for setting, runs in points:
        changes = changes_in(runs).filter(metric=metric).to_dicts()
        for place, means in enumerate(summarise(runs).to_dicts()):
            row = [*setting.values(), means["name"], _value(means[column_of(metric)], metric)]
            cells = _change_cells(changes[place]) if place else ["baseline", "", ""]
            row += cells[: len(compared)]
            if has_ratio:
                row.append(f"{means[_RATIOS[metric]]:.3f}")
            rows.append(row)
    return PrintedTable(_verdict_title(every, metric), rows, len(header) - 1, int(has_ratio))


def _verdict_title(runs: pl.DataFrame, metric: str) -> str:
    words, seeds = METRICS[metric].words, runs["seed"].n_unique()
    better = "higher" if METRICS[metric].higher_is_better else "lower"
    title = f"{words[0].upper()}{words[1:]} against {runs['policy'][0]} ({better} is better)"
    if seeds > 1:
        title += f", paired over {seeds:,} seeds. W/T/L: wins, ties and losses"
    else:
        title += ". One workload gives no interval"
    if metric == "deadlines_met":
        title += ". Changes are relative, not in points"
    if metric not in _RATIOS and runs["bound_kind"].is_in(["lp", "one-port"]).any():
        title += ". For the ratio to the bound, choose the metric objective or weighted_cct"
    return f"{title}."


def _value(mean: float, metric: str) -> str:
    return f"{mean:.1%}" if metric == "deadlines_met" else figure(mean)


def _percent(change: float | None) -> str:
    if change is None:
        return "from 0"
    if abs(change) < 0.01:
        return f"{change:+.2%}"
    return f"{change:+.1%}" if abs(change) < 10 else f"{change:+,.0%}"


def _change_cells(row: dict[str, Any]) -> list[str]:
    interval = (
        "none" if row["low"] is None else f"{_percent(row['low'])} to {_percent(row['high'])}"
    )
    return [_percent(row["change"]), interval, f"{row['wins']}/{row['ties']}/{row['losses']}"]


def _all_metrics(paired: PairedRuns) -> PrintedTable:
    rows, any_unclear = [["metric", *paired.table["name"]]], False
    for metric in metrics_in(paired.runs):
        cells = [_value(mean, metric) for mean in paired.table[column_of(metric)]]
        for place, change in enumerate(paired.changes.filter(metric=metric).to_dicts()[1:], 1):
            unclear = change["low"] is not None and change["low"] < 0 < change["high"]
            cells[place] += f" ({'~' if unclear else ''}{_percent(change['change'])})"
            any_unclear |= unclear
        rows.append([METRICS[metric].words, *cells])
    seeds = len(paired.seeds)
    title = f"Means over {counted(seeds, 'workload')}" if seeds > 1 else "Results"
    if paired.unit:
        title += f", times in {paired.unit}"
    if paired.table.height > 1:
        title += ", with the geometric means of paired changes" if seeds > 1 else ", with changes"
    return PrintedTable(title + (" (~: its interval includes 0)" if any_unclear else ""), rows)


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


def _movers(paired: PairedRuns, name: str) -> PrintedTable:
    changed = paired.differences.filter(
        pl.col("difference").abs() > 1e-9 * pl.col("cct"), policy=name
    )
    gained = changed.filter(pl.col("difference") < 0).head(_MOVERS)
    lost = changed.filter(pl.col("difference") > 0).tail(_MOVERS)
    rows = [["coflow", "baseline CCT", "CCT", "difference"]]
    for _, _, id, before, after, difference in pl.concat([gained, lost]).iter_rows():
        sign = "+" if difference > 0 else ""
        rows.append([id, figure(before), figure(after), sign + figure(difference)])
    return PrintedTable(f"Coflows that gained and lost most under {name}", rows)
