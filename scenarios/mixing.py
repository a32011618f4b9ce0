"""Many jobs on one fabric, drawn from workloads or files."""

import warnings
from collections.abc import Mapping

import attrs
import numpy as np

from scenarios import placing
from scenarios.jobs.training import training
from scenarios.limits import Limits
from scenarios.placing import Members, Template
from simcore import Workload
from simcore.model.workload import StatedLoad, unit_rate
from simcore.numerics.arrays import Ints
from topology.checks import count, number
from topology.errors import CoflowlabError

# Mixed into the seed, so that a mix and a generator with one seed are independent.
_STREAM = 3
_USUAL_LOAD = 0.3


def mix(
    workloads: Members = (),
    jobs: int = 10,
    ports: int | None = None,
    *,
    load: float | None = None,
    gap: float | None = None,
    total_speed: float | None = None,
    link_rate: str | float | None = None,
    seed: int = 0,
    limits: Mapping[str, object] | None = None,
) -> Workload:
    """Jobs drawn from workloads or files, on random ports, with Poisson arrivals.

    Each draw takes a workload and then one of its jobs; one without jobs is a job. `ports` is twice
    what the widest needs unless given. Arrivals are on average `gap` apart, or offer `load` (0.3)
    to ports that carry `total_speed` (one core's rate). With no workloads, it takes `training()`.

    Workloads have equal chances, and the copies of a job are exact. In a command every draw follows
    the run's seed, so `compare` and `sweep` give intervals. `total_speed` is in MB per ms. The load
    is reached only if jobs go on arriving for longer than one takes, and the summary says if they
    do not. If the workloads have different link rates, choose one with `link_rate`. Deadlines stay
    as far from their releases as they were.

    Jobs share ports, as Spark's share hosts. GPUs are not shared, so it warns if GPU jobs meet on a
    port; those belong in a `cluster`.
    """
    members = placing.opened(workloads, limits, "mix") or [training()]
    templates = list(map(placing.templates_of, members))
    link_rate = placing.shared_link_rate(members, link_rate, "mix")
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
    placing.check_size(drawn, allowed)
    arrivals = (number(gap, "gap") * rng.standard_exponential(jobs)).cumsum().tolist()
    made = [attrs.evolve(own.job, id=f"{k}-{own.job.id}") for k, own in enumerate(drawn)]
    places = [rng.choice(ports, len(own.ports), replace=False).astype(np.int32) for own in drawn]
    coflows = []
    for template, job, own, arrival in zip(drawn, made, places, arrivals, strict=True):
        coflows += template.placed(job, own, arrival)
    pace = f"at load {stated.load:g}" if stated else f"{gap:g} apart"
    shares = [
        f"{(chosen == k).sum()} of {member.source or 'a workload'}"
        for k, member in enumerate(members)
    ]
    source = f"mix {pace}, seed {seed}: {'; '.join(shares)}"
    if any(own.job.gpus for own in drawn) and _share_gpus(drawn, places, arrivals):
        doubt = "GPU jobs share ports at the same time, each at full speed, as no real GPUs can"
        warnings.warn(
            f"in this mix, {doubt}; cluster gives each job hosts of its own", stacklevel=2
        )
        source += f"; warning: {doubt}"
    return Workload(coflows, made, ports, link_rate=link_rate, source=source, stated_load=stated)


def _share_gpus(drawn: list[Template], places: list[Ints], arrivals: list[float]) -> bool:
    """Whether two GPU jobs are on one port at once, even if sending takes no time."""
    spans = {id(own): placing.free_span(own) for own in {id(t): t for t in drawn}.values()}
    busy_until: dict[int, float] = {}
    for template, ports, arrival in zip(drawn, places, arrivals, strict=True):
        for port in ports.tolist() if template.job.gpus else ():
            if busy_until.get(port, -1.0) > arrival:
                return True
            busy_until[port] = arrival + spans[id(template)]
    return False
