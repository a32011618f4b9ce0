"""The paper's primal-dual algorithm: a lower bound, and the order in which it was built."""

from typing import NamedTuple

import numpy as np

from simcore.bounds import primal_dual_kernel
from simcore.bounds.bound import Bound
from simcore.bounds.chain import chain_bound, earliest_ready
from simcore.model.port_loads import PortLoads, port_loads
from simcore.model.workload import Workload
from simcore.numerics.arrays import Floats, Ints, offsets_of
from topology import Fabric

KAPPA = 0.5
_WORK_PER_CALL = 10_000_000


class Dual(NamedTuple):
    """An order, its bound, and the part of the bound that precedence gave."""

    order: list[int]
    bound: float
    precedence_term: float


def solve(
    loads: PortLoads,
    weight: Floats,
    release: Floats,
    alone: Floats,
    edges: Ints,
    total_speed: float,
    kappa: float,
    workload: Workload,
) -> Dual:
    """Run the algorithm on the rows of `loads`. `edges` are sorted by successor."""
    size, ports = len(weight), workload.ports
    coflows = np.zeros(size, primal_dual_kernel.COFLOW)
    coflows["weight"] = coflows["slack"] = weight
    coflows["release"], coflows["alone"] = release, alone
    coflows["since_origin"] = (release - workload.origin).clip(min=0)
    coflows["successors"] = np.bincount(edges[:, 0], minlength=size)
    state = primal_dual_kernel.DualState(
        tally=np.array([(size, 0, 0)], primal_dual_kernel.TALLY),
        kappa=float(kappa),
        total_speed=float(total_speed),
        coflows=coflows,
        loads=loads,
        sides=np.zeros(2 * ports, primal_dual_kernel.SIDE),
        users=np.zeros(len(loads.side), primal_dual_kernel.USER),
        before_offsets=offsets_of(np.bincount(edges[:, 1], minlength=size)),
        before=edges[:, 0].copy(),
        after_offsets=offsets_of(coflows["successors"]),
        after=edges[edges[:, 0].argsort(kind="stable"), 1],
        load_tree=np.zeros(2 << (2 * ports).bit_length()),
        release_tree=np.full(2 << size.bit_length(), -1.0),
        order=np.zeros(size, np.int64),
    )
    while state.tally[0]["unplaced"]:
        primal_dual_kernel.place_coflows(state, _WORK_PER_CALL)
    return Dual(state.order.tolist(), *state.tally[0].item()[1:])


def solve_coflows(
    workload: Workload, fabric: Fabric, kappa: float = KAPPA, *, whole: bool = False
) -> Dual:
    """Order coflows. With `whole`, the bound is for schedules that keep each on one core."""
    loads, rates = workload.port_loads, workload.rates(fabric)
    if whole:
        loads = loads._replace(squares=loads.load**2)
    alone = (loads.bottleneck if whole else loads.largest_flow) / rates.max()
    weight = np.array([coflow.weight for coflow in workload.coflows])
    release = earliest_ready(workload, np.zeros(len(weight)))
    return solve(loads, weight, release, alone, workload.edges, rates.sum(), kappa, workload)


def solve_jobs(
    workload: Workload, fabric: Fabric, job_of: Ints, weight: Floats, kappa: float = KAPPA
) -> Dual:
    """Order jobs, each taken as one coflow."""
    coflows, rates = workload.coflows, workload.rates(fabric)
    parts = [coflows[place].flows for place in job_of.argsort(kind="stable").tolist()]
    loads = port_loads(
        parts, workload.ports, offsets_of(np.bincount(job_of, minlength=len(weight)))
    )
    release = workload.term_releases
    if not workload.jobs:  # a group that stands in for a job gives no bound, and waits for all
        release = np.zeros(len(weight))
        np.maximum.at(release, job_of, [coflow.release for coflow in coflows])
    alone, no_edges = loads.largest_flow / rates.max(), np.zeros((0, 2), np.int64)
    return solve(loads, weight, release, alone, no_edges, rates.sum(), kappa, workload)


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
