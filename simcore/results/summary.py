"""A result in words, and as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from simcore.model.offered_load import offered_load
from simcore.model.workload import Workload, unit_rate
from simcore.printing import notebook
from simcore.printing.terminal import facts, paragraph
from simcore.printing.text import counted, figure
from simcore.results.critical_path import job_rows
from simcore.results.fabric.link_use import LinkUse, moved_flows
from simcore.results.fabric.words import fabric_rows
from simcore.results.job_figures import has_gpu_jobs
from simcore.results.metrics import METRICS, OF_JOBS, metrics_of
from simcore.results.notes import notes_on
from simcore.results.record import RunRecord
from topology import Fabric

_BUSIEST = 3


def time_unit(workload: Workload) -> str:
    """What follows a time: " ms", or nothing."""
    return "" if workload.link_rate is None else " ms"


def same_port_flows(workload: Workload) -> int:
    """The number of flows from an input to the output of the same number."""
    flows, _ = workload.joined_flows
    return int((flows.src == flows.dst).sum())


def workload_rows(workload: Workload) -> list[tuple[str, str]]:
    """What a workload is, and in which units."""
    counts = [counted(len(workload.jobs), "job")] if workload.jobs else []
    steps = int(workload.compute_steps.sum())
    counts.append(counted(len(workload.coflows) - steps, "coflow"))
    if steps:
        counts.append(counted(steps, "compute step"))
    counts.append(counted(workload.flow_count, "flow"))
    if same := same_port_flows(workload):
        counts[-1] += f" ({same:,} same-port, transmitted like any other)"
    else:
        counts[-1] += " (0 same-port)"
    units = "model units: a link of speed 1 carries size 1 in time 1"
    if workload.link_rate is not None:
        pace = figure(1 / unit_rate(workload.link_rate))
        units = f"MB and ms; link rate {figure(workload.link_rate)} Gbit/s ({pace} ms per MB)"
    rows = [("Source", workload.source)] if workload.source else []
    return [*rows, ("Workload", ", ".join(counts)), ("Units", units)]


def load_rows(workload: Workload, fabric: Fabric) -> list[tuple[str, str]]:
    """The offered load, if coflows arrive over time. GPU jobs' compute paces their data instead."""
    if has_gpu_jobs(workload) or (load := offered_load(workload, fabric)) is None:
        return []
    busiest = f"{load.busiest:.3g} at the busiest {'link' if fabric.rack_size else 'port'}"
    return [("Offered load", f"{load.mean:.3g} of capacity; {busiest}")]


def mean_load(workload: Workload, fabric: Fabric) -> float | None:
    """The offered load, for JSON."""
    load = offered_load(workload, fabric)
    return None if load is None else load.mean


def setting_rows(result: RunRecord) -> list[tuple[str, str]]:
    """What was run."""
    policy = result.policy
    parts = f"{policy.ordering} ordering, {policy.assignment} assignment, {policy.sharing} sharing"
    settings = "".join(f", {name}={value}" for name, value in policy.parameters.items())
    name = policy.name
    if policy.online and "@online" not in name:
        name += ", online"
    if policy.blind or policy.error:
        name += ", blind to sizes" if policy.blind else f", sizes with error {policy.error:g}"
    if policy.seed is not None:
        name += f", seed {policy.seed}"
    return [
        *workload_rows(result.workload),
        *fabric_rows(result.fabric, time_unit(result.workload)),
        *load_rows(result.workload, result.fabric),
        ("Policy", f"{name} ({parts}{settings})"),
    ]


def outcome_rows(result: RunRecord) -> list[tuple[str, str]]:
    """What came of it. With arrivals, releases swamp the objective, so weighted CCT leads."""
    unit, metrics = time_unit(result.workload), metrics_of(result)
    over_jobs = " (over jobs)" if result.workload.jobs else ""
    total = figure(metrics["objective"]) + unit + over_jobs
    has_arrivals = result.workload.releases.any()
    if has_arrivals:
        bound, cost = result.weighted_cct_bound, metrics["weighted_cct"]
        rows = [("Weighted CCT", figure(cost) + unit + over_jobs)]
    else:
        bound, cost = result.bound, metrics["objective"]
        rows = [("Total weighted completion time", total)]
    rows += [
        (f"Lower bound ({bound.kind})", figure(bound.value) + unit),
        ("Ratio to the bound", f"{bound.ratio_of(cost):.3f}"),
    ]
    if "deadlines_met" in metrics:
        met, due = int(np.nansum(result.on_time)), int((result.on_time >= 0).sum())
        rows.insert(0, ("Deadlines met", f"{met:,} of {due:,} ({met / due:.1%})"))
    if result.admitted is not None:
        senders = sum(coflow.size > 0 for coflow in result.workload.coflows)
        rows.insert(1, ("Admitted", f"{len(result.admitted):,} of {counted(senders, 'coflow')}"))
    on_gpus = has_gpu_jobs(result.workload)
    rows = _job_rows(metrics, unit) + rows if on_gpus else rows + _mean_rows(metrics, unit)
    rows.append(("Makespan", figure(result.makespan) + unit))
    if has_arrivals and not on_gpus:
        rows += [
            ("Total weighted completion time", total),
            (f"Its lower bound ({result.bound_kind})", figure(result.lower_bound) + unit),
        ]
    if result.dual_bound is not None and figure(result.dual_bound) != figure(result.lower_bound):
        rows.append(("The ordering's own dual bound", figure(result.dual_bound) + unit))
    if result.guarantee is not None:
        rows.append(("The paper's guarantee", f"at most {figure(result.guarantee)} × the optimum"))
    return rows + _link_rows(result)


def _job_rows(metrics: dict[str, float], unit: str) -> list[tuple[str, str]]:
    rows = []
    for metric, value in ((METRICS[name], metrics[name]) for name in OF_JOBS if name in metrics):
        text = metric.shown(value) + (unit if metric.is_time else "")
        rows.append((metric.words[0].upper() + metric.words[1:], text))
    return rows


def _mean_rows(metrics: dict[str, float], unit: str) -> list[tuple[str, str]]:
    rows = [("Mean JCT", figure(metrics["mean_jct"]) + unit)] if "mean_jct" in metrics else []
    return [
        *rows,
        ("Mean CCT", f"{figure(metrics['mean_cct'])}{unit} (p95 {figure(metrics['p95_cct'])})"),
        ("Mean slowdown", figure(metrics["mean_slowdown"])),
    ]


def _link_rows(result: RunRecord) -> list[tuple[str, str]]:
    found, rows = _link_figures(result), []
    if links := found.get("busiest_links"):
        named = (f"{link['name']} at {link['utilisation'] or 0:.0%}" for link in links)
        basis = (
            "" if result.speed_history.is_constant else ", of what each could carry while it worked"
        )
        rows.append(("Busiest links", ", ".join(named) + basis))
    if setups := result.setups:
        rows.append(
            ("Set-ups", f"{setups.number:,} ({setups.share:.1%} of the circuits' link time)")
        )
    if result.fabric.failover is not None:
        rows.append(("Flows moved", f"{found['moved_flows']:,} of {result.workload.flow_count:,}"))
    return rows


def _link_figures(result: RunRecord) -> dict[str, Any]:
    """None on a plain fabric, whose summary needs no tables."""
    if result.on_plain_fabric:
        return {}
    busiest = LinkUse(result).busiest(_BUSIEST).to_dicts()
    found = {"busiest_links": busiest, "moved_flows": moved_flows(result)}
    if setups := result.setups:
        found["setups"] = setups._asdict() | {"share": setups.share}
    return found


def as_text(result: RunRecord) -> str:
    """The summary that a result prints."""
    blocks = [facts(setting_rows(result)), facts(outcome_rows(result))]
    return "\n\n".join(blocks + [paragraph(f"Note: {note}") for note in notes_on(result)])


def as_html(result: RunRecord) -> str:
    """The same for a notebook."""
    blocks = [notebook.facts(setting_rows(result)), notebook.facts(outcome_rows(result))]
    notes = [notebook.paragraph(f"Note: {note}") for note in notes_on(result)]
    return notebook.output(blocks + notes)


def figures(result: RunRecord) -> dict[str, Any]:
    """The inputs and the headline figures, for JSON."""
    workload, metrics, cct_bound = result.workload, metrics_of(result), result.weighted_cct_bound
    return {
        "source": workload.source,
        "policy": result.policy.as_json(),
        "ports": result.fabric.ports,
        "speeds": list(result.fabric.speeds),
        **result.fabric.as_json(),
        "time_unit": time_unit(workload).strip() or None,
        "link_rate_gbps": workload.link_rate,
        "same_port_flows": same_port_flows(workload),
        "offered_load": mean_load(workload, result.fabric),
        "time_origin": result.origin,
        "total_weighted_completion": result.total_weighted_completion,
        "mean_cct": result.mean_cct,
        "makespan": result.makespan,
        "lower_bound": result.lower_bound,
        "bound_kind": result.bound_kind,
        "ratio": result.ratio,
        "metrics": metrics,
        "weighted_cct_bound": cct_bound.value,
        "weighted_cct_bound_kind": cct_bound.kind,
        "weighted_cct_ratio": cct_bound.ratio_of(metrics["weighted_cct"]),
        "admitted": result.admitted,
        "dual_bound": result.dual_bound,
        "guarantee": result.guarantee,
        **_link_figures(result),
        "notes": notes_on(result),
    }


def as_json(result: RunRecord) -> dict[str, Any]:
    """`figures`, the order, and each coflow's times."""
    times = zip(result.tables.ready.tolist(), result.tables.completion.tolist(), strict=True)
    coflows = [
        {"id": coflow.id, "release": coflow.release, "ready": ready, "completion": completion}
        for coflow, (ready, completion) in zip(result.workload.coflows, times, strict=True)
    ]
    ccts = dict(zip(result.workload.index, result.ccts.tolist(), strict=True))
    lists = {"order": list(result.order), "coflows": coflows, "ccts": ccts}
    return figures(result) | lists | {"jobs": job_rows(result)}
