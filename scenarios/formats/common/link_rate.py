"""The link rate of a workload that is read or written."""

import attrs

from simcore import Workload


def with_link_rate(workload: Workload, link_rate: str | float | None) -> Workload:
    """The workload at this link rate, which is as for `read_workload`."""
    return workload if link_rate is None else attrs.evolve(workload, link_rate=link_rate)


def link_rate_loss(workload: Workload) -> list[str]:
    """What is lost in a format that does not state the link rate, if anything."""
    if workload.link_rate in (None, 1):
        return []
    return [f"the link rate: read the file with --link-rate {workload.link_rate:g}Gbps"]
