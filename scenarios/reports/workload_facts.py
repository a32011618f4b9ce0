"""What a workload holds."""

import itertools
from typing import Any

import numpy as np

from simcore import Workload
from simcore.bounds.chain import earliest_ready
from simcore.printing import terminal
from simcore.printing.text import counted, figure
from simcore.results.fabric.notes import setting_notes, share_across_racks
from simcore.results.fabric.words import fabric_rows
from simcore.results.notes import workload_notes
from simcore.results.summary import (
    load_rows,
    mean_load,
    same_port_flows,
    time_unit,
    workload_rows,
)
from topology import Fabric


def facts(workload: Workload, fabric: Fabric) -> dict[str, Any]:
    """Counts, and the least and greatest of each quantity."""
    coflows = workload.coflows
    return {
        "source": workload.source,
        "time_unit": time_unit(workload).strip() or None,
        "link_rate_gbps": workload.link_rate,
        "ports": workload.ports,
        "jobs": len(workload.jobs),
        "coflows": len(coflows),
        "flows": workload.flow_count,
        "same_port_flows": same_port_flows(workload),
        "total_size": sum(coflow.size for coflow in coflows),
        "compute_steps": int(workload.compute_steps.sum()),
        "total_compute": float(workload.computes.sum()),
        "free_makespan": float(earliest_ready(workload, np.zeros(len(coflows))).max(initial=0)),
        "deadlines": sum(coflow.deadline is not None for coflow in coflows),
        "precedence_edges": len(workload.edges),
        "longest_chain": workload.longest_chain,
        "flows_per_coflow": _span([len(coflow.flows) for coflow in coflows]),
        "coflow_size": _span([coflow.size for coflow in coflows]),
        "release": _span([coflow.release for coflow in coflows]),
        "offered_load": mean_load(workload, fabric),
        "weight": _span([term.weight for term in workload.jobs or coflows]),
        **fabric.as_json(),
        **({"across_racks": share_across_racks(workload, fabric)} if fabric.rack_size else {}),
        "notes": [*workload_notes(workload), *setting_notes(workload, fabric)],
    }


def _span(values: list[float]) -> list[float]:
    return [min(values, default=0), max(values, default=0)]


def as_text(workload: Workload, fabric: Fabric) -> str:
    """`facts` for a terminal, where compute steps do not count as coflows."""
    found, time = facts(workload, fabric), time_unit(workload)
    size = " MB" if time else ""

    senders = list(itertools.compress(workload.coflows, ~workload.compute_steps))
    found["coflow_size"] = _span([coflow.size for coflow in senders])
    found["flows_per_coflow"] = _span([len(coflow.flows) for coflow in senders])

    def span(name: str) -> str:
        return " to ".join(dict.fromkeys(map(figure, found[name])))

    link = "step" if found["compute_steps"] else "coflow"
    chain = f"longest chain {counted(found['longest_chain'], link)}"
    edges = found["precedence_edges"]
    rows = [
        ("Ports", f"{workload.ports:,}"),
        ("Total size", figure(found["total_size"]) + size),
        ("Coflow size", span("coflow_size") + size),
        ("Flows per coflow", span("flows_per_coflow")),
        ("Releases", span("release") + time),
        ("Job weights" if workload.jobs else "Weights", span("weight")),
        ("Precedence", f"{counted(edges, 'edge')}, {chain}" if edges else "none"),
    ]
    if found["deadlines"]:
        rows.append(("Deadlines", f"{found['deadlines']:,}"))
    if found["total_compute"]:
        free = f"the last would end at {figure(found['free_makespan'])}{time} on infinite links"
        rows.append(("Compute", f"{figure(found['total_compute'])}{time} in all; {free}"))
    if (load := load_rows(workload, fabric)) or not fabric.is_plain:
        rows += [*fabric_rows(fabric, time), *load]
    if fabric.rack_size:
        rows.append(("Across racks", f"{found['across_racks']:.1%} of the data"))
    notes = [terminal.paragraph(f"Note: {note}") for note in found["notes"]]
    return "\n\n".join([terminal.facts([*workload_rows(workload), *rows]), *notes])
