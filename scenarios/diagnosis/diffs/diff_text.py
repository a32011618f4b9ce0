"""A diff in words and printed tables."""

import math
from collections.abc import Iterable

from scenarios.diagnosis.diffs.findings import Findings
from scenarios.diagnosis.diffs.first_difference import FirstDifference
from scenarios.diagnosis.diffs.side_by_side import behind_the_wait, paired_parts
from scenarios.experiments.analysis.worst_seeds import loss
from scenarios.experiments.printed_table import PrintedTable
from scenarios.experiments.verdict import change_between
from simcore import Result
from simcore.printing import notebook, terminal
from simcore.printing.text import counted, figure, signed
from simcore.results.delays.explanation import JobExplanation
from simcore.results.fabric.words import fabric_rows
from simcore.results.summary import time_unit, workload_rows

_MOST_ROWS = 5
_LARGEST_SHARE = 10  # times the whole change; past that, gains and losses nearly cancel


def as_text(found: Findings) -> str:
    """For a terminal."""
    blocks = [
        terminal.paragraph(block) if isinstance(block, str) else block.as_text()
        for block in _blocks(found)
    ]
    return "\n\n".join([terminal.facts(setting(found)), *blocks])


def as_html(found: Findings) -> str:
    """For a notebook."""
    blocks = [
        notebook.paragraph(block) if isinstance(block, str) else block.as_html()
        for block in _blocks(found)
    ]
    return notebook.output([notebook.facts(setting(found)), *blocks])


def _blocks(found: Findings) -> list[str | PrintedTable]:
    """The paragraphs and tables that follow the setting."""
    blocks = [verdict(found), by_part(found), by_contribution(found), first_decision(found)]
    blocks += [explanations(found), *(f"Note: {note}" for note in found.notes)]
    return [block for block in blocks if block]


def setting(found: Findings) -> list[tuple[str, str]]:
    """What was run. Where the fabrics differ, each run has its own rows."""
    a, b = found.results
    rows = [row for row in workload_rows(a.workload) if row[0] != "Units"]
    if found.seeds_tried > 1:
        rows.append(("Seed", f"{found.seed}, the worst for B of {found.seeds_tried:,}"))
    first, second = (fabric_rows(run.fabric, time_unit(a.workload)) for run in (a, b))
    rows += [row for row in first if row in second]
    for letter, run, own, others in (("A", a, first, second), ("B", b, second, first)):
        rows.append((letter, _policy_name(run)))
        rows += [(f"  {name.lower()}", text) for name, text in own if (name, text) not in others]
    return rows


def _policy_name(run: Result) -> str:
    policy = run.policy
    is_unsaid = policy.online and not policy.blind and "@online" not in policy.name
    return policy.name + (", online" if is_unsaid else "")


def verdict(found: Findings) -> str:
    """The two values, and who wins."""
    about, unit = found.about, time_unit(found.results[0].workload)
    before, after = (about.shown(value) + unit * about.is_time for value in found.values)
    words = f"{about.words[0].upper()}{about.words[1:]}"
    if not (lost := loss(about, *found.values)):
        return f"{words} is {before} under both."
    change = change_between(found.metric, *found.values)
    if not about.is_share:
        change = f"{signed(found.change)}, {change}"
    outcome = "loses" if lost > 0 else "wins"
    return f"{words} is {before} under A and {after} under B ({change}): B {outcome}."


def by_part(found: Findings) -> PrintedTable | None:
    """The change, by what differs between the runs."""
    if not found.parts:
        return None
    rows = [["part", "A", "B", "change", "share"]]
    for part, change in found.parts.items():
        rows.append([part, *found.part_words[part], *_change_cells(found, change)])
    title = "By part, averaged over the orders of swapping them" if rows[2:] else "By part"
    if not _have_shares(found, found.parts.values()):
        rows = [row[:-1] for row in rows]
    return PrintedTable(title, rows, keys=3)


def by_contribution(found: Findings) -> PrintedTable | None:
    """The change, by coflow or job."""
    split = found.split
    if not (changed := split.largest_first):
        return None
    time = "JCT" if split.noun == "job" else "CCT"
    shown = changed if len(changed) == _MOST_ROWS + 1 else changed[:_MOST_ROWS]
    is_weighted = found.metric in ("objective", "weighted_cct")
    amount = "contribution" if split.is_exact else "change"
    rows = [[split.noun, "weight", f"{time} in A", f"{time} in B", amount, "share"]]

    def cells(change: float) -> list[str]:
        return _change_cells(found, change) if split.is_exact else [signed(change), ""]

    for row in shown:
        figures = map(figure, (split.weights[row], split.times[0][row], split.times[1][row]))
        rows.append([split.ids[row], *figures, *cells(split.changes[row])])
    if rest := changed[len(shown) :]:
        rows.append(
            [counted(len(rest), "other"), "", "", "", *cells(math.fsum(split.changes[rest]))]
        )
    has_shares = split.is_exact and _have_shares(found, split.changes)
    kept = [0, *[1] * is_weighted, 2, 3, 4, *[5] * has_shares]
    losses = split.losses(found.about.higher_is_better)
    title = f"By {split.noun}: {(losses > 0).sum():,} lose and {(losses < 0).sum():,} gain"
    if not split.is_exact:
        title += f". The metric is no sum over them, so these are changes of {time}"
    return PrintedTable(title, [[row[column] for column in kept] for row in rows])


def _have_shares(found: Findings, changes: Iterable[float]) -> bool:
    """Whether these parts of the change are worth giving as shares of it."""
    return bool(max(map(abs, changes)) <= _LARGEST_SHARE * abs(found.change))


def _change_cells(found: Findings, change: float) -> list[str]:
    """A part of the change, and its share of all of it."""
    amount = f"{100 * change:+.2f} pts" if found.about.is_share else signed(change)
    has_changed = loss(found.about, *found.values)
    return [amount, f"{round(100 * change / found.change):,}%" if has_changed else ""]


def first_decision(found: Findings) -> str:
    """The first difference in words."""
    a, b = found.results
    if (first := found.first_difference) is None:
        is_known = a.log == b.log == "full"
        return "Both runs send every flow alike, from start to end." if is_known else ""
    flow = f"flow {first.flow} of {first.coflow} ({first.src}→{first.dst})"
    unit = time_unit(a.workload)
    words = f"First difference, at {figure(first.time)}{unit}: "
    if first.decision == "order":
        words += (
            f"A ranks {first.coflow} ahead of {first.rival}, and B behind it; both need "
            f"{first.link}. So "
        )
    elif first.decision == "core":
        words += f"{_parting_of_orders(a, b)} choose different cores, so "
    before, after = (_fate(first, side, unit) for side in (0, 1))
    if all(first.rates):
        after = after.removeprefix("is sent ")
    return f"{words}{flow} {before} in A, and {after} in B."


def _parting_of_orders(a: Result, b: Result) -> str:
    """Offline, cores are chosen in the order, so one assignment can answer differently."""
    is_offline = not (a.policy.online or b.policy.online)
    if is_offline and a.policy.assignment == b.policy.assignment:
        for place, (one, other) in enumerate(zip(a.order, b.order, strict=True), 1):
            if one != other:
                return f"place {place} of the order has {one} in A and {other} in B. They"
    return "they"


def _fate(first: FirstDifference, side: int, unit: str) -> str:
    rate, core = first.rates[side], first.cores[side]
    deed = f"is sent at rate {figure(rate)}{' MB/ms' if unit else ''}" if rate else "waits"
    return f"{deed} on core {core}" if first.cores[0] != first.cores[1] else deed


def explanations(found: Findings) -> PrintedTable | None:
    """Both explanations of one coflow or job."""
    if found.explanations is None:
        return None
    before, after = found.explanations
    title = f"Job {after.job}" if isinstance(after, JobExplanation) else f"Coflow {after.coflow}"
    if not found.is_asked_for:
        losses = found.split.losses(found.about.higher_is_better)
        title += " lost most" if losses.max() > 0 else " gained most"
        if (equals := (losses == losses.max()).sum()) > 1 and losses.max() > 0:
            title += f", and is the most delayed of {equals:,} that lost as much"
    followed = "critical path" if isinstance(after, JobExplanation) else "last flow"
    rows = [[f"time ({after.unit})" if after.unit else "time", "A", "B", "change"]]
    rows += [row.cells for row in paired_parts(before, after)]
    footnote = ""
    if behind := behind_the_wait(*found.results, before, after):
        footnote = (
            f"Of the predecessors that it waited for, {behind[0]} lost most once it was ready "
            f"({signed(behind[1])}); --explain shows why."
        )
    title += f". Where its time went, along its {followed}:"
    return PrintedTable(title, rows, footnote=footnote)
