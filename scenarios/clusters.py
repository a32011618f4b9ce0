"""Jobs side by side, each on hosts of its own."""

import itertools
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from scenarios import placing
from scenarios.jobs.training import training
from scenarios.limits import Limits
from scenarios.placing import Members, Template
from simcore import Workload
from simcore.numerics.arrays import Ints
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted, unknown

# Mixed into the seed. Releases have their own, so that they are the same for every placement.
_PLACES, _RELEASES = 5, 6
USUAL_MODEL = "llama3-8b"


def cluster(
    workloads: Members = (),
    ports: int = 16,
    *,
    placement: str | Iterable[Iterable[int]] = "scattered",
    stagger: float | None = None,
    seed: int = 0,
    link_rate: str | float | None = None,
    limits: Mapping[str, object] | None = None,
) -> Workload:
    """Jobs from workloads or files, each on ports of its own, in turn as long as one still fits.

    `placement` is "scattered" (random ports), "packed" (the next free ones), or a list of ports for
    each job. A job's weight is its GPUs, and its release is drawn from 0 to `stagger`, by default
    the longest iteration without its sending. With no workloads, it takes llama3-8b.

    A scattered job keeps its ranks in their order, and the releases are the same for every
    placement. The copies of a job are exact. A cluster is a snapshot: no job queues for hosts, and
    none follows one that ends. A list of ports can be given in Python or TOML.
    """
    members = placing.opened(workloads, limits, "cluster") or [training(model=USUAL_MODEL)]
    link_rate, allowed = placing.shared_link_rate(members, link_rate, "cluster"), Limits.of(limits)
    allowed.check("ports", count(ports, "ports"))
    sources = [(own, member.source) for member in members for own in _templates(member)]
    templates, seed = [template for template, _ in sources], count(seed, "seed", least=0)
    if isinstance(placement, str):
        chosen = _filling(templates, ports)
        places = _dealt([templates[k] for k in chosen], ports, placement, seed)
    else:
        places = _listed(placement, templates, ports)
        chosen = [place % len(templates) for place in range(len(places))]
    placing.check_size([templates[k] for k in chosen], allowed)
    if stagger is None:
        taken = [templates[k] for k in set(chosen)]
        stagger = max(placing.free_span(own) / (own.job.iterations or 1) for own in taken)
    draws = np.random.default_rng([seed, _RELEASES]).random(len(chosen))
    releases, jobs, coflows = (number(stagger, "stagger") * draws).tolist(), [], []
    for place, template in enumerate(templates[k] for k in chosen):
        job = template.job
        jobs.append(attrs.evolve(job, id=f"{place}-{job.id}", weight=job.gpus or job.weight))
        coflows += template.placed(jobs[-1], places[place], releases[place])
    counts = Counter(sources[k][1] or "a workload" for k in chosen)
    how = placement if isinstance(placement, str) else "placed as listed"
    source = f"cluster on {sum(map(len, places)):,} of {ports:,} ports, {how}, seed {seed}: "
    source += "; ".join(f"{copies} of {name}" for name, copies in counts.items())
    return Workload.unchecked(tuple(coflows), tuple(jobs), int(ports), link_rate, source)


def _templates(workload: Workload) -> list[Template]:
    """A lone job takes all its workload's ports, even those on which it only computes."""
    templates = placing.templates_of(workload)
    if len(templates) == 1:
        return [templates[0]._replace(ports=np.arange(workload.ports))]
    return [own if len(own.ports) else own._replace(ports=np.arange(1)) for own in templates]


def _filling(templates: list[Template], ports: int) -> list[int]:
    """The templates' places, round after round."""
    widths, chosen, free = [len(template.ports) for template in templates], [], ports
    if (widest := max(widths)) > ports:
        raise CoflowlabError(
            f"the job {quoted(templates[widths.index(widest)].job.id)} needs {widest} ports, but "
            f"the cluster has only {ports}; give more with ports=N"
        )
    while free >= min(widths):
        for place, width in enumerate(widths):
            if width <= free:
                chosen.append(place)
                free -= width
    for place in sorted(set(range(len(widths))) - set(chosen))[:1]:
        warnings.warn(
            f"the cluster is full before the job {quoted(templates[place].job.id)} has its turn; "
            f"one of each job needs ports={sum(widths)}",
            stacklevel=3,
        )
    return chosen


def _dealt(templates: list[Template], ports: int, placement: str, seed: int) -> list[Ints]:
    if placement not in ("scattered", "packed"):
        raise unknown("placement", placement, ("scattered", "packed"))
    free = np.arange(ports, dtype=np.int32)
    if placement == "scattered":
        np.random.default_rng([seed, _PLACES]).shuffle(free)
    bounds = np.cumsum([len(template.ports) for template in templates])
    return [np.sort(own) for own in np.split(free, bounds)[:-1]]


def _listed(placement: object, templates: list[Template], ports: int) -> list[Ints]:
    lists = list(placement) if isinstance(placement, Iterable) else []
    if not lists or not all(
        isinstance(own, Iterable) and not isinstance(own, str) for own in lists
    ):
        raise CoflowlabError(
            "placement must be 'scattered', 'packed' or a list of ports for each job, not "
            f"{quoted(placement)}"
        )
    places, taken = [], set()
    for job, (own, template) in enumerate(zip(lists, itertools.cycle(templates))):
        listed = [count(port, f"a port of job {job}", least=0) for port in own]
        if len(listed) != len(template.ports):
            raise CoflowlabError(
                f"job {job} ({quoted(template.job.id)}) needs {len(template.ports)} ports, but its "
                f"placement has {len(listed)}"
            )
        for port in listed:
            if port in taken or port >= ports:
                fault = "is taken" if port in taken else f"is not among the cluster's {ports}"
                raise CoflowlabError(f"job {job} is placed on port {port}, which {fault}")
            taken.add(port)
        places.append(np.array(listed, np.int32))
    return places
