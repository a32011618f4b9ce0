"""The paper's primal-dual algorithm: a lower bound, and the order in which it was built."""

from typing import NamedTuple

import numpy as np

from simcore.bounds import primal_dual_kernel
from simcore.bounds.bound import Bound
from simcore.bounds.chain import chain_bound, earliest_ready
from simcore.model.flows import Flows
from simcore.model.port_loads import PortLoads, port_loads
from simcore.model.workload import Workload
from simcore.numerics.arrays import Floats, Ints, offsets_of
from simcore.numerics.jit import pinned
from topology import Fabric

KAPPA = 0.5
_WORK_PER_CALL = 10_000_000
_NO_EDGES = np.zeros((0, 2), np.int64)
_place_coflows = pinned(primal_dual_kernel.place_coflows)


class Dual(NamedTuple):
    """An order, its bound, and the part of the bound that precedence gave."""

    order: Ints
    bound: float
    precedence_term: float


def solve(
    loads: PortLoads,
    weight: Floats,
    rates: Floats,
    ports: int,
    kappa: float,
    *,
    whole: bool = False,
    release: Floats | None = None,
    origin: float = 0.0,
    edges: Ints = _NO_EDGES,
) -> Dual:
    """Run the algorithm on the rows of `loads`. `edges` are sorted by successor.

    With `whole`, the bound is for schedules that keep each row on one core.
    """
    if whole:
        loads = loads._replace(squares=loads.load**2, largest_flow=loads.bottleneck)
    if release is None:
        release = np.zeros(len(weight))
    state = primal_dual_kernel.initial_state(
        loads, weight, release, origin, edges, rates, ports, float(kappa)
    )
    while _place_coflows(state, _WORK_PER_CALL):
        pass
    return Dual(state.order, *state.tally.item()[1:])


def solve_coflows(
    workload: Workload, fabric: Fabric, kappa: float = KAPPA, *, whole: bool = False
) -> Dual:
    """Order coflows."""
    return solve(
        workload.port_loads,
        workload.weights,
        workload.rates(fabric),
        workload.ports,
        kappa,
        whole=whole,
        release=earliest_ready(workload, np.zeros(len(workload.coflows))),
        origin=workload.origin,
        edges=workload.edges,
    )


def solve_jobs(
    workload: Workload, fabric: Fabric, job_of: Ints, weight: Floats, kappa: float = KAPPA
) -> Dual:
    """Order jobs, each taken as one coflow."""
    coflows, ports = workload.coflows, workload.ports
    flows, offsets = Flows.join([coflows[k].flows for k in job_of.argsort(kind="stable").tolist()])
    by_job = offsets[offsets_of(np.bincount(job_of, minlength=len(weight)))]
    release = workload.term_releases
    if not workload.jobs:  # a group that stands in for a job gives no bound, and waits for all
        release = np.zeros(len(weight))
        np.maximum.at(release, job_of, workload.releases)
    loads, rates = port_loads(flows, by_job, ports), workload.rates(fabric)
    return solve(loads, weight, rates, ports, kappa, release=release, origin=workload.origin)


def dual_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The primal-dual bound on the objective. It holds for every schedule.

    It sees little of compute, or of a job's later releases; with those, the chain bound counts too.
    """
    if workload.jobs:
        dual = Bound(solve_jobs(workload, fabric, *workload.objective_terms).bound, "dual")
    else:
        dual = Bound(solve_coflows(workload, fabric).bound, "dual")
    if workload.computes.any() or workload.has_staged_releases:
        return max(dual, chain_bound(workload, fabric), key=lambda bound: bound.value)
    return dual
