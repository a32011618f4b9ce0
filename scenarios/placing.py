"""Copying the jobs of workloads onto other ports, for mixes and clusters."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from scenarios.jobs.models import MODELS
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.bounds.chain import earliest_ready
from simcore.model.flows import Flows
from simcore.numerics.arrays import Ints
from simcore.storage.atomic_writes import PathLike
from topology.checks import gbps
from topology.errors import CoflowlabError, quoted

Members = Iterable[Workload | PathLike] | Workload | PathLike


class Template(NamedTuple):
    """A job to copy."""

    job: Job
    coflows: list[Coflow]
    ports: Ints  # those that it uses
    size: float

    def placed(self, job: Job, places: Ints, arrival: float) -> list[Coflow]:
        """Its coflows as this job's, with `places` for its ports, from `arrival` on."""
        first = min(coflow.release for coflow in self.coflows)
        moved: dict[int, Flows] = {}  # coflows may share their flows
        for flows in (coflow.flows for coflow in self.coflows):
            if id(flows) not in moved:
                src, dst = (
                    places[self.ports.searchsorted(side)] for side in (flows.src, flows.dst)
                )
                moved[id(flows)] = Flows(src, dst, flows.size)
        coflows = []
        for coflow in self.coflows:
            release, deadline = arrival + (coflow.release - first), coflow.deadline
            if deadline is not None:
                deadline = max(0.0, release + (deadline - coflow.release))
            after = tuple([f"{job.id}/{name}" for name in coflow.after])
            own = f"{job.id}/{coflow.id}", moved[id(coflow.flows)], coflow.weight, release, after
            coflows.append(Coflow.unchecked(*own, job.id, coflow.compute, deadline))
        return coflows


def opened(members: Members, limits: Mapping[str, object] | None, kind: str) -> list[Workload]:
    """The workloads of a mix or a cluster, of which some may be files."""
    from scenarios.formats.reading import read_workload

    workloads = []
    for member in [members] if isinstance(members, Workload | str | os.PathLike) else members:
        if not isinstance(member, Workload | str | os.PathLike):
            raise CoflowlabError(f"a {kind} is of workloads or files, not of {quoted(member)}")
        if (
            isinstance(member, str)
            and member.partition(":")[0] in ("training", *MODELS)
            and not os.path.lexists(member)
        ):
            raise CoflowlabError(
                f"there is no file {quoted(member)}; in Python, make the job first, as with "
                'generators.training(model="llama3-8b", data=32)'
            )
        workload = member if isinstance(member, Workload) else read_workload(member, limits=limits)
        if not workload.coflows:
            raise CoflowlabError(f"a {kind} cannot draw from an empty workload: {workload.source}")
        workloads.append(workload)
    return workloads


def templates_of(workload: Workload) -> list[Template]:
    """Its jobs. A workload without jobs is one."""
    jobs, whole = {job.id: job for job in workload.jobs}, Job("job")
    by_job: dict[Job, list[Coflow]] = {}
    for coflow in workload.from_origin.coflows:
        by_job.setdefault(jobs[coflow.job] if coflow.job else whole, []).append(coflow)
    templates = []
    for job, coflows in by_job.items():
        flows, _ = Flows.join([coflow.flows for coflow in coflows])
        templates.append(Template(job, coflows, np.union1d(flows.src, flows.dst), flows.size.sum()))
    return templates


def shared_link_rate(members: list[Workload], given: str | float | None, kind: str) -> float | None:
    """The one that is given, or else the one that all have."""
    rates = {member.link_rate for member in members}
    if given is None and len(rates) > 1:
        named = " and ".join(
            sorted("none" if rate is None else f"{rate:g} Gbit/s" for rate in rates)
        )
        raise CoflowlabError(
            f"the workloads of a {kind} have different link rates ({named}); choose one with "
            "--link-rate (link_rate=)"
        )
    return rates.pop() if given is None else gbps(given)


def check_size(templates: list[Template], limits: Limits) -> None:
    """Refuse copies that would be too large together."""
    limits.check("coflows", sum(len(template.coflows) for template in templates))
    limits.check("flows", sum(len(c.flows) for template in templates for c in template.coflows))


def free_span(template: Template) -> float:
    """How long the job takes if sending takes no time."""
    alone = Workload.unchecked(tuple(template.coflows), (), 1, None, "")
    ends = earliest_ready(alone, np.zeros(len(alone.coflows)))
    return float(ends.max() - alone.releases.min())
