"""The paper's primal-dual algorithm: a lower bound, and the order in which it was built."""

from typing import NamedTuple

import numpy as np

from simcore.bounds import primal_dual_kernel
from simcore.bounds.bound import Bound
from simcore.bounds.chain import chain_bound, earliest_ready
from simcore.bounds.circuits import with_shared_setups
from simcore.model.flows import Flows
from simcore.model.port_loads import PortLoads, link_loads, port_loads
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
    kappa: float,
    *,
    whole: bool = False,
    release: Floats | None = None,
    origin: float = 0.0,
    latency: float = 0.0,
    edges: Ints = _NO_EDGES,
) -> Dual:
    """Run the algorithm on the rows of `loads`. `edges` are sorted by successor.

    With `whole`, the bound is for schedules that keep each row on one core. `release` includes
    the `latency`.
    """
    if whole:
        loads = loads._replace(squares=loads.load**2, largest_flow=loads.bottleneck)
    if release is None:
        release = np.zeros(len(weight))
    state = primal_dual_kernel.initial_state(
        loads, weight, release, origin, edges, rates, latency, float(kappa)
    )
    while _place_coflows(state, _WORK_PER_CALL):
        pass
    return Dual(state.order, *state.tally.item()[1:])


def solve_coflows(
    workload: Workload, fabric: Fabric, kappa: float = KAPPA, *, whole: bool = False
) -> Dual:
    """Order coflows."""
    loads, rates = workload.link_loads(fabric), workload.rates(fabric)
    return solve(
        with_shared_setups(loads, *workload.joined_flows, fabric, rates),
        workload.weights,
        rates,
        kappa,
        whole=whole and fabric.failover is None,  # which can spread a coflow over the cores
        release=earliest_ready(workload, np.zeros(len(workload.coflows)), fabric),
        origin=workload.origin,
        latency=fabric.latency,
        edges=workload.edges,
    )


def solve_jobs(
    workload: Workload, fabric: Fabric, job_of: Ints, weight: Floats, kappa: float = KAPPA
) -> Dual:
    """Order jobs, each taken as one coflow."""
    coflows, latency = workload.coflows, fabric.latency
    flows, offsets = Flows.join([coflows[k].flows for k in job_of.argsort(kind="stable").tolist()])
    by_job = offsets[offsets_of(np.bincount(job_of, minlength=len(weight)))]
    release = workload.term_releases
    if not workload.jobs:  # a group that stands in for a job gives no bound, and waits for all
        release = np.zeros(len(weight))
        np.maximum.at(release, job_of, workload.releases)
    if fabric.links.are_equal:
        loads = port_loads(flows, by_job, workload.ports)
    else:
        loads = link_loads(flows, by_job, fabric)
    rates, ready = workload.rates(fabric), release + latency * (loads.bottleneck > 0)
    loads = with_shared_setups(loads, flows, by_job, fabric, rates)
    return solve(
        loads, weight, rates, kappa, release=ready, origin=workload.origin, latency=latency
    )


def dual_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The primal-dual bound on the objective. It holds for every schedule.

    It sees little of compute, of latency along a chain, of a job's later releases or of set-ups;
    with those, the chain bound counts too.
    """
    if workload.jobs:
        dual = Bound(solve_jobs(workload, fabric, *workload.objective_terms).bound, "dual")
    else:
        dual = Bound(solve_coflows(workload, fabric).bound, "dual")
    if (
        workload.computes.any()
        or fabric.latency
        or workload.has_staged_releases
        or fabric.has_circuits
    ):
        return max(dual, chain_bound(workload, fabric), key=lambda bound: bound.value)
    return dual
