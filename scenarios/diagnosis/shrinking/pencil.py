"""A small workload and its runs, printed so that they can be followed with a pencil."""

import polars as pl

from scenarios.diagnosis.shrinking.duel import Duel
from scenarios.specs.policy_file import with_user_traceback
from simcore import Result, Workload
from simcore.model.workload import term_ends
from simcore.printing import terminal
from simcore.printing.text import counted, figure, printable, table
from simcore.results.fabric.words import fabric_rows
from simcore.results.summary import time_unit, workload_rows

_MOST_ROWS, _FLOWS_IN_A_ROW = 40, 4


def size_in_words(workload: Workload) -> str:
    """Such as "2 coflows with 3 flows"."""
    return f"{counted(len(workload.coflows), 'coflow')} with {counted(workload.flow_count, 'flow')}"


def as_text(workload: Workload, duel: Duel) -> str:
    """The workload, and what each policy does with it or how one fails."""
    setting = fabric_rows(duel.fabric, time_unit(workload))
    setting += [row for row in workload_rows(workload) if row[0] == "Units" and workload.link_rate]
    blocks = [terminal.facts(setting)]
    is_small = max(len(workload.coflows), workload.flow_count) <= _MOST_ROWS
    blocks.append(
        _coflows(workload) if is_small else "That is too many to list. A lower --keep lets more go."
    )
    if failure := duel.failure(workload):
        blocks.append("\n".join(map(printable, with_user_traceback(failure[1]).split("\n"))))
    elif is_small:
        blocks += [_run(duel.run(workload, policy, True), duel) for policy in duel.policies]
    return "\n\n".join(blocks)


def _coflows(workload: Workload) -> str:
    """Columns that say nothing are left out."""
    coflows, weights = workload.coflows, {job.id: job.weight for job in workload.jobs}
    columns = {
        "coflow": [coflow.id for coflow in coflows],
        "job": [coflow.job or "" for coflow in coflows],
        "job's weight": [figure(weights[c.job]) if c.job else "" for c in coflows],
        "weight": [figure(c.weight) if c.weight != 1 or not c.job else "" for c in coflows],
        "release": [figure(c.release) if workload.releases.any() else "" for c in coflows],
        "after": [", ".join(coflow.after) for coflow in coflows],
        "compute": [figure(coflow.compute) if coflow.compute else "" for coflow in coflows],
        "deadline": ["" if c.deadline is None else figure(c.deadline) for c in coflows],
    }
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    rows = [[*kept, "flows (src→dst: size)"]]
    for place, coflow in enumerate(coflows):
        cells = [column[place] for column in kept.values()]
        flows = [f"{src}→{dst}: {figure(size)}" for src, dst, size in coflow.flows]
        for first in range(0, max(1, len(flows)), _FLOWS_IN_A_ROW):
            rows.append([*cells, ",  ".join(flows[first : first + _FLOWS_IN_A_ROW])])
            cells = [""] * len(cells)
    return table(rows, "<")  # never cut to the terminal: every number is needed


def _run(result: Result, duel: Duel) -> str:
    workload, has_cores = result.workload, result.fabric.cores > 1
    rows = [["coflow", "ready", "done", "flow", *["core"] * has_cores, "is sent"]]
    for id in result.order:
        place = workload.index[id]
        times = result.tables.ready[place], result.tables.completion[place]
        cells, flows = [id, *map(figure, times)], workload.coflows[place].flows
        if not len(flows):
            rows.append(cells + [""] * (len(rows[0]) - len(cells)))
        for number in flows.by_priority.tolist():
            events, (src, dst, size) = result.events.filter(coflow=id, flow=number), flows[number]
            cores = ", then ".join(map(str, events["core"].unique(maintain_order=True)))
            flow = f"{src}→{dst}: {figure(size)}"
            rows.append([*cells, flow, *[cores] * has_cores, _spans(events, result)])
            cells = ["", "", ""]
    shows_priority = result.policy.sharing == "greedy" and not result.policy.online
    title = f"Under {result.policy.name}{', by priority' if shows_priority else ''}:"
    parts = terminal.paragraph(title), table(rows, "<>><"), terminal.paragraph(_value(result, duel))
    return "\n".join(parts)


def _spans(events: pl.DataFrame, result: Result) -> str:
    """When a flow is sent, and how fast if not at its core's full speed."""
    spans, full = [], result.workload.rates(result.fabric)
    steps = events.select("time", "kind", "rate", "core", until=pl.col("time").shift(-1))
    for time, kind, rate, core, until in steps.iter_rows():
        if kind == "setup":
            spans.append(f"set-up at {figure(time)}")
        elif rate:
            pace = "" if figure(rate) == figure(full[core]) else f" at {figure(rate)}"
            spans.append(f"{figure(time)} to {figure(until)}{pace}")
    return ", ".join(spans)


def _value(result: Result, duel: Duel) -> str:
    about, workload = duel.judge.about, result.workload
    value = about.shown(duel.judge.value(result) or 0)
    if duel.judge.name not in ("objective", "weighted_cct"):
        return f"{about.words}: {value}"
    times = term_ends(workload, result.tables.completion)
    if duel.judge.name == "weighted_cct":
        times -= workload.term_releases
    terms = zip(map(figure, workload.objective_terms[1]), map(figure, times), strict=True)
    return f"{about.words}: {' + '.join(map('×'.join, terms))} = {value}"
