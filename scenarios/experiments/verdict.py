"""A comparison in words and printed tables."""

import html
from typing import Any, NamedTuple

import polars as pl

from scenarios.experiments.paired_runs import NARROW_FLOWS, SHORT_MB, PairedRuns
from scenarios.experiments.statistics import CHANGE_HEADER, change_cells
from simcore.text import counted, figure, printable, table

_MOVERS = 5


class Section(NamedTuple):
    """A titled table whose first row is its header. `align` is as for `text.table`."""

    title: str
    rows: list[list[str]]
    align: str = "<>"


def as_text(paired: PairedRuns) -> str:
    """For a terminal."""
    blocks = [table(paired.setting, "<")]
    blocks += [
        f"{printable(title)}\n{table(rows, align)}" for title, rows, align in sections_of(paired)
    ]
    return "\n\n".join(blocks + [f"Note: {note}" for note in paired.notes])


def as_html(paired: PairedRuns) -> str:
    """For a notebook."""

    def markup(title: str, rows: list[Any], head: str = "th") -> str:
        lines = [
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for row, tag in zip(rows, [head, *["td"] * len(rows)], strict=False)
        ]
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return f"<table><caption>{html.escape(title)}</caption>{body}</table>"

    parts = [
        markup("", paired.setting, "td"),
        *(markup(*section[:2]) for section in sections_of(paired)),
    ]
    parts += [f"<p>{html.escape(note)}</p>" for note in paired.notes]
    # The classes keep a notebook from typesetting ids such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def sections_of(paired: PairedRuns) -> list[Section]:
    """The tables to print."""
    sections, others = [_means(paired)], paired.table["name"][1:]
    if len(others):
        sections.append(_changes(paired))
    if paired.unit and not paired.coflows.is_empty():
        sections.append(_by_bin(paired))
    if len(paired.seeds) == 1:
        sections += [movers for name in others if len((movers := _movers(paired, name)).rows) > 1]
    return sections


def _means(paired: PairedRuns) -> Section:
    kinds = " or ".join(paired.runs["bound_kind"].unique(maintain_order=True))
    rows = [
        [
            "policy",
            "objective",
            "mean CCT",
            "median CCT",
            "p95 CCT",
            "makespan",
            f"/ {kinds} bound",
        ]
    ]
    for name, *times, _, ratio in paired.table[:, :8].iter_rows():
        rows.append([name, *map(figure, times), f"{ratio:.3f}"])
    over = (
        f"Means over {counted(len(paired.seeds), 'workload')}"
        if len(paired.seeds) > 1
        else "Results"
    )
    return Section(over + (f", in {paired.unit}" if paired.unit else ""), rows)


def _changes(paired: PairedRuns) -> Section:
    rows = [["policy", *CHANGE_HEADER]]
    rows += [[row["name"], *change_cells(row)] for row in paired.table[1:].iter_rows(named=True)]
    return Section(f"Objective against {paired.table['name'][0]}, paired (lower is better)", rows)


def _by_bin(paired: PairedRuns) -> Section:
    counts = dict(paired.bins.select("bin", "coflows").iter_rows())
    rows = [["policy", *(f"{name} ({coflows:,})" for name, coflows in counts.items())]]
    for name in paired.table["name"]:
        rows.append([name, *map(figure, paired.bins.filter(policy=name)["mean_cct"])])
    rules = f"short: largest flow under {SHORT_MB} MB; narrow: up to {NARROW_FLOWS} flows"
    return Section(f"Mean CCT by bin ({rules})", rows)


def _movers(paired: PairedRuns, name: str) -> Section:
    changed = paired.differences.filter(
        pl.col("difference").abs() > 1e-9 * pl.col("cct"), policy=name
    )
    gained = changed.filter(pl.col("difference") < 0).head(_MOVERS)
    lost = changed.filter(pl.col("difference") > 0).tail(_MOVERS)
    rows = [["coflow", "baseline CCT", "CCT", "difference"]]
    for _, _, id, before, after, difference in pl.concat([gained, lost]).iter_rows():
        sign = "+" if difference > 0 else ""
        rows.append([id, figure(before), figure(after), sign + figure(difference)])
    return Section(f"Coflows that gained and lost most under {name}", rows)
