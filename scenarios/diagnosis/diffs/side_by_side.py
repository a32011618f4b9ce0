"""The explanations of one coflow or job in two runs, as one table."""

from collections import defaultdict
from typing import NamedTuple

from simcore import Result
from simcore.numerics.rounding import TIE
from simcore.printing.text import figure, signed
from simcore.results.delays.explanation import Explanation, JobExplanation

_MOST_BLOCKERS = 4
_WAITING = "waiting for predecessors"


class Row(NamedTuple):
    """The words, the time in each run and the change; and the coflow or job that it names."""

    cells: list[str]
    blocker: str | None = None


def paired_parts(a: Explanation, b: Explanation) -> list[Row]:
    """Each run's parts add up to its CCT or JCT. The blockers that changed most are named."""

    def row(words: str, before: float, after: float, blocker: str | None = None) -> Row:
        change = after - before if abs(after - before) > TIE * max(a.cct, b.cct) else 0
        return Row([words, figure(before), figure(after), signed(change)], blocker)

    first, second = _own_parts(a), _own_parts(b)
    rows = [
        row(words, first.get(words, 0), second.get(words, 0))
        for words in first | second
        if first.get(words) or second.get(words)
    ]
    blocked = _blockers(a), _blockers(b)
    waits = {
        who: [sum(links.get(who, {}).values()) for links in blocked]
        for who in blocked[0] | blocked[1]
    }
    by_change = sorted(waits, key=lambda who: -abs(waits[who][1] - waits[who][0]))
    named = by_change[: _MOST_BLOCKERS + (len(by_change) == _MOST_BLOCKERS + 1)]
    for who in named:
        words = _blocked_by(a, who, [links.get(who, {}) for links in blocked])
        before, after = waits[who]
        rows.append(row(words, before, after, who))
    if rest := by_change[len(named) :]:
        before, after = (sum(waits[who][side] for who in rest) for side in (0, 1))
        rows.append(row(f"blocked by {len(rest):,} others", before, after))
    rows.append(row("JCT" if isinstance(a, JobExplanation) else "CCT", a.cct, b.cct))
    if a.last_flow and b.last_flow:
        flows = a.last_flow, b.last_flow
        rows.append(Row(["last flow", *(f"{flow.src}→{flow.dst}" for flow in flows), ""]))
        if any(flow.core for flow in flows):
            rows.append(Row(["its core", *(str(flow.core) for flow in flows), ""]))
    return rows


def _own_parts(explanation: Explanation) -> dict[str, float]:
    """Those that name no blocker, under words that are the same in both runs."""
    parts = {}
    for words, time in explanation.parts(most=0):
        if words.startswith(_WAITING):
            parts[_WAITING] = time
        elif not words.startswith("blocked by"):
            parts[words.partition(", limited by")[0]] = time
    return parts


def _blockers(explanation: Explanation) -> dict[str, dict[str, float]]:
    """By blocker and link. A job's links are not known on a plain fabric."""
    if isinstance(explanation, JobExplanation):
        links = explanation.links_by_job
        return {job: links.get(job, {"": t}) for job, t in explanation.blocked_by_jobs.items()}
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for part in explanation.blocked:
        found[part.coflow][part.link] = part.time
    return found


def _blocked_by(explanation: Explanation, who: str, links: list[dict[str, float]]) -> str:
    """`links` has each run's waits for this blocker. The longest may be on different links."""
    if isinstance(explanation, JobExplanation):
        who = f"job {who}"
    elif who == explanation.coflow:
        who = "its own flows"
    longest = [max(own, key=own.__getitem__) for own in links if own]
    if not all(longest):
        return f"blocked by {who}"
    where = longest[0] if len(set(longest)) == 1 else "{} (A), {} (B)".format(*longest)
    return f"blocked by {who}{', most' if max(map(len, links)) > 1 else ''} on {where}"


def behind_the_wait(
    a: Result, b: Result, before: Explanation, after: Explanation
) -> tuple[str, float] | None:
    """If a coflow lost mostly by waiting: which predecessor lost most once ready, and how much."""
    lost = after.cct - before.cct
    if isinstance(after, JobExplanation) or not 0 < lost < 2 * (after.waiting - before.waiting):
        return None

    def duration(result: Result, id: str) -> float:
        tables, place = result.from_origin.tables, result.workload.index[id]
        return float(tables.completion[place] - tables.ready[place])

    worst = max(after.chain, key=lambda id: duration(b, id) - duration(a, id))
    return worst, duration(b, worst) - duration(a, worst)
