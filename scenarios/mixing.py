"""Many jobs on one fabric, drawn from workloads or files."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from scenarios.jobs.training import training
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows
from simcore.model.workload import StatedLoad, unit_rate
from simcore.numerics.arrays import Ints
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, count, number, quoted

# Mixed into the seed, so that a mix and a generator with one seed are independent.
_STREAM = 3
_USUAL_LOAD = 0.3


class _Template(NamedTuple):
    job: Job
    coflows: list[Coflow]
    ports: Ints  # those that it uses
    size: float


def mix(
    workloads: Iterable[Workload | PathLike] = (),
    jobs: int = 10,
    ports: int | None = None,
    *,
    load: float | None = None,
    gap: float | None = None,
    total_speed: float | None = None,
    link_rate: float | None = None,
    seed: int = 0,
    limits: Mapping[str, object] | None = None,
) -> Workload:
    """Jobs drawn from workloads or files, on random ports, with Poisson arrivals.

    Each draw takes a workload and then one of its jobs; one without jobs is a job. `ports` is twice
    what the widest needs unless given. Arrivals are on average `gap` apart, or offer `load` (0.3)
    to ports that carry `total_speed` (one core's rate). With no workloads, it takes `training()`.
    """
    listed = [workloads] if isinstance(workloads, Workload | str | os.PathLike) else workloads
    members = [_opened(member, limits) for member in listed] or [training()]
    templates, link_rate = list(map(_templates, members)), _link_rate(members, link_rate)
    widest = max(len(template.ports) for own in templates for template in own)
    ports = max(1, 2 * widest) if ports is None else count(ports, "ports")
    if widest > ports:
        raise CoflowlabError(f"a job of this mix needs {widest} ports, but there are only {ports}")
    if gap is not None and load is not None:
        raise CoflowlabError("give a mix either its load or the gap between arrivals, not both")
    stated = None
    if gap is None:
        rate = unit_rate(link_rate) if total_speed is None else total_speed
        stated = StatedLoad(
            number(_USUAL_LOAD if load is None else load, "load", positive=True),
            number(rate, "total_speed", positive=True),
        )
        mean_size = np.mean([np.mean([template.size for template in own]) for own in templates])
        gap = float(mean_size) / (stated.load * stated.rate * ports)
    allowed = Limits.of(limits)
    allowed.check("ports", ports)
    allowed.check("coflows", count(jobs, "jobs", least=0), "at least ")
    rng = np.random.default_rng([count(seed, "seed", least=0), _STREAM])
    chosen = rng.integers(len(members), size=jobs)
    drawn = [templates[k][rng.integers(len(templates[k]))] for k in chosen]
    _check_size(drawn, allowed)
    arrivals = (number(gap, "gap") * rng.standard_exponential(jobs)).cumsum().tolist()
    made = [Job(f"{k}-{template.job.id}", template.job.weight) for k, template in enumerate(drawn)]
    coflows = []
    for template, job, arrival in zip(drawn, made, arrivals, strict=True):
        places = rng.choice(ports, len(template.ports), replace=False).astype(np.int32)
        coflows += _placed(template, job, places, arrival)
    pace = f"at load {stated.load:g}" if stated else f"{gap:g} apart"
    shares = [
        f"{(chosen == k).sum()} of {member.source or 'a workload'}"
        for k, member in enumerate(members)
    ]
    source = f"mix {pace}, seed {seed}: {'; '.join(shares)}"
    return Workload(coflows, made, ports, link_rate=link_rate, source=source, stated_load=stated)


def _opened(member: Workload | PathLike, limits: Mapping[str, object] | None) -> Workload:
    from scenarios.formats.reading import read_workload

    if not isinstance(member, Workload | str | os.PathLike):
        raise CoflowlabError(f"a mix is of workloads or files, not of {quoted(member)}")
    return member if isinstance(member, Workload) else read_workload(member, limits=limits)


def _templates(workload: Workload) -> list[_Template]:
    if not workload.coflows:
        raise CoflowlabError(f"a mix cannot draw from an empty workload: {workload.source}")
    jobs = {job.id: job for job in workload.jobs}
    by_job: dict[Job, list[Coflow]] = {}
    for coflow in workload.from_origin.coflows:
        by_job.setdefault(jobs[coflow.job] if coflow.job else Job("job"), []).append(coflow)
    templates = []
    for job, coflows in by_job.items():
        flows, _ = Flows.join([coflow.flows for coflow in coflows])
        templates.append(
            _Template(job, coflows, np.union1d(flows.src, flows.dst), flows.size.sum())
        )
    return templates


def _link_rate(members: list[Workload], given: float | None) -> float | None:
    rates = {member.link_rate for member in members}
    if given is None and len(rates) > 1:
        named = " and ".join(
            sorted("none" if rate is None else f"{rate:g} Gbit/s" for rate in rates)
        )
        raise CoflowlabError(
            f"the workloads of a mix have different link rates ({named}); choose one with "
            "--link-rate (link_rate=)"
        )
    return rates.pop() if given is None else number(given, "the link rate", positive=True)


def _check_size(drawn: list[_Template], limits: Limits) -> None:
    limits.check("coflows", sum(len(template.coflows) for template in drawn))
    limits.check("flows", sum(len(c.flows) for template in drawn for c in template.coflows))


def _placed(template: _Template, job: Job, places: Ints, arrival: float) -> list[Coflow]:
    first = min(coflow.release for coflow in template.coflows)

    def moved(flows: Flows) -> Flows:
        src, dst = (places[template.ports.searchsorted(side)] for side in (flows.src, flows.dst))
        return Flows(src, dst, flows.size)

    return [
        attrs.evolve(
            coflow.released_at(arrival + (coflow.release - first)),
            id=f"{job.id}/{coflow.id}",
            flows=moved(coflow.flows) if len(coflow.flows) else coflow.flows,
            after=[f"{job.id}/{id}" for id in coflow.after],
            job=job.id,
        )
        for coflow in template.coflows
    ]
