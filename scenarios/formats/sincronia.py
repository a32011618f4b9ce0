"""The format of Sincronia's simulators."""

import re

import numpy as np

from scenarios.formats.common.coflow_lines import (
    CoflowLine,
    amount_field,
    need_fields,
    read_coflow_lines,
    whole_field,
)
from scenarios.formats.common.format import ReadOptions, Written
from scenarios.formats.common.link_rate import link_rate_loss
from scenarios.formats.common.number_scan import plain_numbers
from simcore import Workload
from simcore.model.flows import Flows
from simcore.printing.text import counted
from topology.errors import CoflowlabError


def read_sincronia(text: str, options: ReadOptions) -> Workload:
    """Sizes are MB, and times are ms."""
    return read_coflow_lines(text, _parse_line, options.limits)


def _parse_line(line: str) -> CoflowLine:
    """`id arrival flows sources destinations (src dst MB)…`"""
    fields = line.split(maxsplit=5)
    need_fields(fields, 5, "an id, an arrival and the numbers of flows, sources and destinations")
    flows, rest = whole_field(fields[2], "the number of flows"), "".join(fields[5:])

    def make_flows() -> Flows:
        plain = None if any(mark in rest for mark in "[],") else plain_numbers(rest)
        values = (
            plain[0]
            if plain
            else np.array([amount_field(x, "a port or size") for x in rest.split()])
        )
        if len(values) != 3 * flows:
            cut = "; it may be cut short" if len(values) < 3 * flows else ""
            raise CoflowlabError(
                f"the line states {flows:,} flows, which take {3 * flows:,} numbers, "
                f"but has {len(values):,}{cut}"
            )
        return Flows.from_rows(values.reshape(-1, 3))

    return CoflowLine(fields[0], amount_field(fields[1], "the arrival"), flows, make_flows)


def write_sincronia(workload: Workload) -> Written:
    """Its simulator reads whole numbers only, and takes a coflow's flows in the listed order."""
    coflows = [coflow for coflow in workload.coflows if coflow.flows.size.any()]
    lines, keep_ids = [f"{workload.ports} {len(coflows)}"], _has_whole_ids(workload)
    for place, coflow in enumerate(coflows):
        flows = coflow.flows.take(coflow.flows.by_priority)
        sizes = map(int, np.maximum(np.rint(flows.size), flows.size > 0).tolist())
        head = [coflow.id if keep_ids else place, round(coflow.release), len(flows)]
        head += [len(np.unique(flows.src)), len(np.unique(flows.dst))]
        triples = map("{} {} {}".format, flows.src.tolist(), flows.dst.tolist(), sizes)
        lines.append(" ".join([*map(str, head), *triples]))
    cautions = []
    if empty := len(workload.coflows) - len(coflows):
        cautions.append(
            f"left out {counted(empty, 'empty coflow')}: Sincronia's simulator miscomputes on one"
        )
    return Written("\n".join([*lines, ""]).encode(), _losses(workload), cautions)


def _losses(workload: Workload) -> list[str]:
    coflows = workload.coflows
    lost = {
        "weights: all become 1": any(coflow.weight != 1 for coflow in coflows),
        "precedence: it is left out": any(coflow.after for coflow in coflows),
        "compute: it is left out": workload.computes.any(),
        "deadlines: they are left out": workload.has_deadlines,
        "jobs: they are left out": bool(workload.jobs),
        "fractions of a MB: sizes are rounded, but not to 0": any(
            (coflow.flows.size % 1).any() for coflow in coflows
        ),
        "fractions of a ms: arrivals are rounded": any(coflow.release % 1 for coflow in coflows),
        "ids that are not whole numbers: coflows are numbered from 0": not _has_whole_ids(workload),
        "model units: sizes and times will be read as MB and ms": workload.link_rate is None,
    }
    return [what for what, is_lost in lost.items() if is_lost] + link_rate_loss(workload)


def _has_whole_ids(workload: Workload) -> bool:
    return all(re.fullmatch("0|[1-9][0-9]{0,8}", id) for id in workload.index)
