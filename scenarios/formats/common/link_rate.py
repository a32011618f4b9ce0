"""Link rates as people write them."""

import re

import attrs

from scenarios.formats.common.coflow_lines import NUMBER
from simcore import Workload
from topology.checks import number
from topology.errors import CoflowlabError, quoted

_GBPS = {"k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}


def with_link_rate(workload: Workload, link_rate: str | float | None) -> Workload:
    """The workload at this link rate, which is as for `read_workload`."""
    if link_rate is None:
        return workload
    return attrs.evolve(workload, link_rate=None if link_rate == "model" else _gbps(link_rate))


def _gbps(rate: str | float) -> float:
    if isinstance(rate, str):
        found = re.fullmatch(
            rf"({NUMBER.pattern})\s*([kmgtKMGT])(?:bps|bit/s|b/s|bits?|bE)?", rate.strip()
        )
        if not found:
            raise CoflowlabError(
                f"a link rate is such as 1Gbps, 10G or 100Mbps, or 'model', not {quoted(rate)}"
            )
        rate = float(found[1]) * _GBPS[found[2].lower()]
    return number(rate, "the link rate", positive=True)


def link_rate_loss(workload: Workload) -> list[str]:
    """What is lost in a format that does not state the link rate, if anything."""
    if workload.link_rate in (None, 1):
        return []
    return [f"the link rate: read the file with --link-rate {workload.link_rate:g}Gbps"]
