"""The last step of every reader: from coflows with their places to a checked workload."""

import re
from collections.abc import Callable, Iterable, Sequence

import attrs

from scenarios.formats.common.spellings import Spellings
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows
from topology.errors import CoflowlabError, quoted


def assemble(
    coflows: Sequence[Coflow],
    place_of: Callable[[int], str],
    limits: Limits,
    ports: int | None,
    link_rate: float | None,
    jobs: Sequence[Job] = (),
) -> Workload:
    """A workload. `place_of` says where a coflow stands, such as "line 3", for errors."""
    first_place: dict[str, int] = {}
    for index, coflow in enumerate(coflows):
        if (first := first_place.setdefault(coflow.id, index)) != index:
            raise CoflowlabError(
                f"{place_of(index)}: the coflow id {quoted(coflow.id)} is repeated "
                f"(see {place_of(first)})"
            )
    coflows = _resolved(coflows, jobs)
    try:
        workload = Workload(coflows, jobs, ports, link_rate=link_rate)
    except CoflowlabError as error:
        hint = _numbering_hint(coflows, ports) if "ports are numbered" in str(error) else ""
        raise CoflowlabError(f"{_culprit(str(error), coflows, place_of)}{error}{hint}") from None
    try:
        limits.check("ports", workload.ports)
    except CoflowlabError as error:
        highest = [max(c.flows.src.max(initial=0), c.flows.dst.max(initial=0)) for c in coflows]
        raise CoflowlabError(f"{place_of(highest.index(max(highest)))}: {error}") from None
    return workload


def _resolved(coflows: Sequence[Coflow], jobs: Sequence[Job]) -> Sequence[Coflow]:
    """The coflows, with their jobs and predecessors spelled as those spell themselves."""
    if all(name.isascii() for c in coflows for name in (c.job or "", *c.after)):
        return coflows
    coflow_id, job_id = _resolver(c.id for c in coflows), _resolver(job.id for job in jobs)
    return [
        attrs.evolve(c, after=map(coflow_id, c.after), job=c.job and job_id(c.job)) for c in coflows
    ]


def _resolver(ids: Iterable[str]) -> Callable[[str], str]:
    """An exact match comes first, as a stored workload may have two spellings as two ids."""
    exact = dict.fromkeys(ids)
    spelled = Spellings(exact)
    return lambda name: name if name in exact else spelled(name)


def _culprit(message: str, coflows: Sequence[Coflow], place_of: Callable[[int], str]) -> str:
    """The place of the coflow that a workload's error is about."""
    lead = re.search(r"^coflow |has a cycle: | and (?=['\"])", message)
    for index, coflow in enumerate(coflows):
        if lead and message.startswith(quoted(coflow.id), lead.end()):
            return f"{place_of(index)}: "
    return ""


def _numbering_hint(coflows: Sequence[Coflow], ports: int | None) -> str:
    flows, _ = Flows.join([coflow.flows for coflow in coflows])
    lowest, highest = min(flows.src.min(), flows.dst.min()), max(flows.src.max(), flows.dst.max())
    if lowest == 0 or highest != ports:
        return ""
    return (
        "; the ports in this file seem to start at 1: subtract 1 from each, "
        f"or state {highest + 1} ports"
    )
