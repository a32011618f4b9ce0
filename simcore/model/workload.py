"""A checked set of coflows."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from simcore.model.coflow import Coflow
from simcore.model.flows import Flows
from simcore.model.job import Job
from simcore.model.setups import setup_load, with_setups
from simcore.model.time_origin import origin_of, times_since
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.printing.text import counted
from topology import Fabric
from topology.checks import count, gbps, identifier
from topology.errors import CoflowlabError, quoted
from topology.precedence import depths, precedence_graph, topological_order

if TYPE_CHECKING:
    import networkx as nx

    from simcore.model.port_loads import PortLoads

SUBMITTED_LIVE = "submitted live"
JOB_FACTS = ("gpus", "gpu_time", "iterations")


def unit_rate(link_rate: float | None) -> float:
    """The data that a link of speed 1 carries in a unit of time: MB per ms at `link_rate`."""
    return 1.0 if link_rate is None else link_rate / 8


class StatedLoad(NamedTuple):
    """Arrivals were drawn to offer `load` to ports that carry `rate` on all cores together."""

    load: float
    rate: float


@attrs.frozen(init=False)
class Workload:
    """Coflows, and the jobs that they belong to if there are any.

    `ports` defaults to the fewest that hold the flows. With a `link_rate` (at speed 1, in Gbit/s
    or such as "400G"), sizes are MB and times are ms; without one, a link of speed 1 carries size 1
    in time 1. `source` says in words where the workload came from, and `stated_load` what its
    arrivals were drawn for. `workload["c1"]` is the coflow with that id.
    """

    coflows: tuple[Coflow, ...]
    jobs: tuple[Job, ...]
    ports: int
    link_rate: float | None
    source: str = attrs.field(eq=False)
    stated_load: StatedLoad | None = attrs.field(default=None, eq=False)

    def __init__(
        self,
        coflows: Iterable[Coflow],
        jobs: Iterable[Job] = (),
        ports: int | None = None,
        *,
        link_rate: str | float | None = None,
        source: str = "",
        stated_load: StatedLoad | None = None,
    ) -> None:
        coflows, jobs = _members(coflows, Coflow), _members(jobs, Job)
        by_id = {coflow.id: coflow for coflow in coflows}
        _check_precedence(by_id)
        check_jobs(by_id, jobs)
        if ports is None:
            ports = _ports_needed(coflows)
        else:
            check_ports(coflows, count(ports, "the number of ports"))
        self.__attrs_init__(coflows, jobs, int(ports), gbps(link_rate), source, stated_load)

    @classmethod
    def unchecked(cls, *fields: Any) -> Workload:
        """Skip the checks, for coflows that have passed them."""
        workload = cls.__new__(cls)
        workload.__attrs_init__(*fields)
        return workload

    def with_source(self, source: str) -> Workload:
        """The same workload, said to come from elsewhere."""
        fields = self.coflows, self.jobs, self.ports, self.link_rate, source, self.stated_load
        return self.unchecked(*fields)

    def __getitem__(self, id: str | int) -> Coflow:
        """The coflow with this id. A whole number is an id too, and not a place."""
        try:
            return self.coflows[self.index[identifier(id, "a coflow's id")]]
        except (KeyError, CoflowlabError):
            hint = "" if isinstance(id, str) else "; workload.coflows has them by place"
            raise KeyError(f"the workload has no coflow with the id {quoted(id)}{hint}") from None

    # Or Python would iterate by asking for the items 0, 1 and so on.
    __iter__ = None

    def __repr__(self) -> str:
        flows = counted(self.flow_count, "flow")
        return f"<Workload of {counted(len(self.coflows), 'coflow')} and {flows}>"

    @cached_property
    def flow_count(self) -> int:
        """The number of flows in all coflows."""
        return sum([len(coflow.flows.size) for coflow in self.coflows])

    @cached_property
    def joined_flows(self) -> tuple[Flows, Ints]:
        """All flows end to end, and the offset at which each coflow's start."""
        return Flows.join([coflow.flows for coflow in self.coflows])

    @property
    def longest_chain(self) -> int:
        """The number of coflows on the longest chain of precedence (χ)."""
        return max(depths(self._after).values(), default=0)

    def graph(self) -> nx.DiGraph:
        """Precedence, with an edge from each coflow's id to those that wait for it."""
        return precedence_graph(self._after)

    def rates(self, fabric: Fabric) -> Floats:
        """The data that a link of each core carries in a unit of this workload's time."""
        return fabric.speed_array * unit_rate(self.link_rate)

    @property
    def _after(self) -> dict[str, tuple[str, ...]]:
        return {coflow.id: coflow.after for coflow in self.coflows}

    @cached_property
    def index(self) -> dict[str, int]:
        """Each coflow's place in `coflows`, by id."""
        return {coflow.id: index for index, coflow in enumerate(self.coflows)}

    @cached_property
    def origin(self) -> float:
        """The time that the engine counts from: 0, unless the first release is far from that."""
        return origin_of(self.coflows, unit_rate(self.link_rate))

    @property
    def from_origin(self) -> Workload:
        """The same workload, with its times counted from `origin`."""
        return self._moved_to_origin if self.origin else self

    @cached_property
    def _moved_to_origin(self) -> Workload:
        return self.counted_from(self.origin)

    def counted_from(self, origin: float) -> Workload:
        """The same workload on a clock that starts at `origin`, which no release is before."""
        releases = times_since(origin, [coflow.release for coflow in self.coflows])
        given = {c.id: c.deadline for c in self.coflows if c.deadline is not None}
        deadlines = dict(zip(given, times_since(origin, list(given.values())), strict=True))
        coflows = tuple(
            attrs.evolve(coflow, release=release, deadline=deadlines.get(coflow.id))
            for coflow, release in zip(self.coflows, releases, strict=True)
        )
        return self.unchecked(coflows, self.jobs, self.ports, self.link_rate, self.source)

    @cached_property
    def topological_order(self) -> list[int]:
        """The coflows' places, as listed but never ahead of a predecessor."""
        if (self.edges[:, 0] < self.edges[:, 1]).all():
            return list(range(len(self.coflows)))
        return [self.index[id] for id in topological_order(self._after)]

    @cached_property
    def edges(self) -> Ints:
        """A row (predecessor, successor) per edge, by successor."""
        index = self.index
        before = np.array([index[first] for c in self.coflows for first in c.after], np.int64)
        counts = np.array([len(coflow.after) for coflow in self.coflows], np.int64)
        return np.column_stack([before, np.arange(len(counts)).repeat(counts)])

    @cached_property
    def weights(self) -> Floats:
        """Each coflow's weight."""
        return np.array([coflow.weight for coflow in self.coflows])

    @cached_property
    def releases(self) -> Floats:
        """Each coflow's release."""
        return np.array([coflow.release for coflow in self.coflows])

    @cached_property
    def has_data(self) -> Array:
        """Which coflows have a flow that is not empty."""
        flows, offsets = self.joined_flows
        return np.diff(np.flatnonzero(flows.size).searchsorted(offsets)) > 0

    @cached_property
    def computes(self) -> Floats:
        """Each coflow's compute."""
        return np.array([coflow.compute for coflow in self.coflows])

    @cached_property
    def deadlines(self) -> Floats:
        """Each coflow's deadline, or NaN."""
        return np.array([coflow.deadline for coflow in self.coflows], np.float64)

    @property
    def has_deadlines(self) -> bool:
        """Whether any coflow has one."""
        return not np.isnan(self.deadlines).all()

    @cached_property
    def compute_steps(self) -> Array:
        """Which coflows compute and have no data. Statistics of CCT leave them out."""
        return (self.computes > 0) & ~self.has_data

    @cached_property
    def port_loads(self) -> PortLoads:
        """What each coflow asks of each input and output."""
        from simcore.model.port_loads import port_loads

        return port_loads(*self.joined_flows, self.ports)

    def link_loads(self, fabric: Fabric) -> PortLoads:
        """What each asks of each link, as the amount that takes as long on an ordinary one."""
        if fabric.links.are_equal:
            return self.port_loads
        from simcore.model.port_loads import link_loads

        if self.ports > fabric.ports:
            check_ports(self.coflows, fabric.ports)
        return link_loads(*self.joined_flows, fabric)

    def with_setups(self, fabric: Fabric) -> Workload:
        """As an ordering should weigh it: on circuits, each flow is larger by its set-up."""
        if not fabric.has_circuits:
            return self
        load = setup_load(fabric, self.rates(fabric))
        coflows = tuple(
            Coflow.unchecked(c.id, with_setups(c.flows, load), *attrs.astuple(c, recurse=False)[2:])
            for c in self.coflows
        )
        return self.unchecked(coflows, self.jobs, self.ports, self.link_rate, self.source)

    def delays(self, fabric: Fabric) -> Floats:
        """The time from when each coflow has nothing more to wait for until it is ready."""
        if not fabric.latency:
            return self.computes
        return self.computes + fabric.latency * self.has_data

    @cached_property
    def objective_terms(self) -> tuple[Ints, Floats]:
        """The term of the objective that each coflow belongs to, and each term's weight."""
        terms: tuple[Job | Coflow, ...] = self.jobs or self.coflows
        index = {term.id: place for place, term in enumerate(terms)}
        term_of = [index[coflow.job or coflow.id] for coflow in self.coflows]
        return np.array(term_of, np.int64), np.array([term.weight for term in terms])

    @cached_property
    def term_releases(self) -> Floats:
        """The first release in each term of the objective; 0 for a job with no coflows."""
        term_of, weights = self.objective_terms
        releases = np.full(len(weights), np.inf)
        np.minimum.at(releases, term_of, self.releases)
        return np.where(releases < np.inf, releases, 0)

    @property
    def has_staged_releases(self) -> bool:
        """Whether any job's coflows are released at different times."""
        return bool((self.term_releases[self.objective_terms[0]] != self.releases).any())

    @property
    def job_facts(self) -> dict[str, dict[str, float]]:
        """By id, what is known of each job's GPUs, as arguments of `Job`. Others are left out."""
        known = {
            job.id: {name: value for name in JOB_FACTS if (value := getattr(job, name))}
            for job in self.jobs
        }
        return {id: facts for id, facts in known.items() if facts}

    @property
    def format_version(self) -> int:
        """The oldest version of the workload and run formats that holds it, `job_facts` aside."""
        return 2 if self.computes.any() or self.has_deadlines or self.has_staged_releases else 1


def term_ends(workload: Workload, completion: Floats) -> Floats:
    """When each term of the objective completes, given when the coflows do."""
    term_of, weights = workload.objective_terms
    ends = np.zeros(len(weights))
    np.maximum.at(ends, term_of, completion)
    return ends


def objective(workload: Workload, completion: Floats) -> float:
    """Σ weight × completion: over jobs if there are any, otherwise over coflows."""
    return float((workload.objective_terms[1] * term_ends(workload, completion)).sum())


def check_ports(coflows: tuple[Coflow, ...], ports: int) -> None:
    """Refuse a flow on a port that does not exist."""
    if _ports_needed(coflows) <= ports:
        return
    for coflow in coflows:
        highest = np.maximum(coflow.flows.src, coflow.flows.dst)
        if highest.max(initial=0) >= ports:
            flow = int((highest >= ports).argmax())
            raise CoflowlabError(
                f"coflow {quoted(coflow.id)}: flow {flow} uses port {highest[flow]}, "
                f"but the {ports} ports are numbered 0 to {ports - 1}"
            )


def check_jobs(by_id: dict[str, Coflow], jobs: tuple[Job, ...]) -> None:
    """Refuse coflows that do not keep to the rules for jobs."""
    known = {job.id for job in jobs}
    for coflow in by_id.values():
        if coflow.job is None and not jobs:
            continue
        if coflow.job is None:
            raise CoflowlabError(
                f"coflow {quoted(coflow.id)} has no job, but with jobs every coflow needs one"
            )
        if coflow.job not in known:
            raise CoflowlabError(
                f"coflow {quoted(coflow.id)} belongs to job {quoted(coflow.job)}, which does not "
                "exist; list it in jobs=[Job(…)]"
            )
        for other in coflow.after:
            if by_id[other].job != coflow.job:
                raise CoflowlabError(
                    f"coflow {quoted(coflow.id)} of job {quoted(coflow.job)} runs after "
                    f"{quoted(other)} of another job"
                )


def _ports_needed(coflows: tuple[Coflow, ...]) -> int:
    flows, _ = Flows.join([coflow.flows for coflow in coflows])
    return 1 + int(max(flows.src.max(initial=0), flows.dst.max(initial=0)))


def _members(items: Any, kind: Any) -> tuple[Any, ...]:
    name = kind.__name__.lower()
    if not isinstance(items, Iterable):
        raise CoflowlabError(f"{name}s must be a list, not {quoted(items)}")
    members = tuple(items)
    seen = set()
    for member in members:
        if not isinstance(member, kind):
            raise CoflowlabError(f"{name}s must be {kind.__name__} objects, not {quoted(member)}")
        if member.id in seen:
            raise CoflowlabError(f"the {name} id {quoted(member.id)} is repeated")
        seen.add(member.id)
    return members


def _check_precedence(by_id: dict[str, Coflow]) -> None:
    for coflow in by_id.values():
        for first in coflow.after:
            if first not in by_id:
                raise CoflowlabError(
                    f"coflow {quoted(coflow.id)} runs after {quoted(first)}, which does not exist"
                )
    if any(coflow.after for coflow in by_id.values()):
        topological_order({id: coflow.after for id, coflow in by_id.items()})
