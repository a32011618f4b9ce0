"""The paper's three primal-dual orderings, and the lower bound that comes with them."""

from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from policies import peeling
from policies.assignment import least_load, min_completion
from policies.guarantee import coflow_level_guarantee, flow_level_guarantee
from policies.settings import setting
from simcore import Order, Workload
from simcore.arrays import Floats, Ints, offsets_of
from simcore.bound import Bound, earliest_ready
from simcore.loads import PortLoads, port_loads
from simcore.policy import Assignment
from topology import Fabric

_KAPPA = 0.5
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
    ports: int,
) -> Dual:
    """Run the algorithm on the rows of `loads`. `edges` are sorted by successor."""
    size = len(weight)
    coflows = np.zeros(size, peeling.COFLOW)
    coflows["weight"] = coflows["slack"] = weight
    coflows["release"], coflows["alone"] = release, alone
    coflows["successors"] = np.bincount(edges[:, 0], minlength=size)
    state = peeling.Peeling(
        tally=np.array([(size, 0, 0)], peeling.TALLY),
        kappa=float(kappa),
        total_speed=float(total_speed),
        coflows=coflows,
        loads=loads,
        sides=np.zeros(2 * ports, peeling.SIDE),
        users=np.zeros(len(loads.side), peeling.USER),
        before_offsets=offsets_of(np.bincount(edges[:, 1], minlength=size)),
        before=edges[:, 0].copy(),
        after_offsets=offsets_of(coflows["successors"]),
        after=edges[edges[:, 0].argsort(kind="stable"), 1],
        load_tree=np.zeros(2 << (2 * ports).bit_length()),
        release_tree=np.full(2 << size.bit_length(), -1.0),
        order=np.zeros(size, np.int64),
    )
    while state.tally[0]["unplaced"]:
        peeling.peel(state, _WORK_PER_CALL)
    return Dual(state.order.tolist(), *state.tally[0].item()[1:])


def solve_coflows(
    workload: Workload, fabric: Fabric, kappa: float = _KAPPA, *, whole: bool = False
) -> Dual:
    """Order coflows. With `whole`, the bound is for schedules that keep each on one core."""
    loads, rates = workload._loads, workload.rates(fabric)
    if whole:
        loads = loads._replace(squares=loads.load**2)
    alone = (loads.bottleneck if whole else loads.largest_flow) / rates.max()
    weight = np.array([coflow.weight for coflow in workload.coflows])
    release = earliest_ready(workload, np.zeros(len(weight)))
    return solve(loads, weight, release, alone, workload._edges, rates.sum(), kappa, workload.ports)


def solve_jobs(
    workload: Workload, fabric: Fabric, job_of: Ints, weight: Floats, kappa: float = _KAPPA
) -> Dual:
    """Order jobs, each taken as one coflow."""
    coflows, rates = workload.coflows, workload.rates(fabric)
    parts = [coflows[place].flows for place in job_of.argsort(kind="stable").tolist()]
    loads = port_loads(
        parts, workload.ports, offsets_of(np.bincount(job_of, minlength=len(weight)))
    )
    release = np.zeros(len(weight))
    np.maximum.at(release, job_of, [coflow.release for coflow in coflows])
    alone, no_edges = loads.largest_flow / rates.max(), np.zeros((0, 2), np.int64)
    return solve(loads, weight, release, alone, no_edges, rates.sum(), kappa, workload.ports)


def dual_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The primal-dual bound on the objective. It holds for every schedule."""
    if workload.jobs:
        return Bound(solve_jobs(workload, fabric, *workload._objective_terms).bound, "dual")
    return Bound(solve_coflows(workload, fabric).bound, "dual")


@attrs.frozen
class PrimalDual:
    """The flow-level ordering. The higher `kappa`, the less it goes by releases."""

    name: ClassVar[str] = "primal-dual"
    _whole: ClassVar[bool] = False

    kappa: float = setting(_KAPPA)

    def __call__(self, workload: Workload, fabric: Fabric) -> Order:
        dual = solve_coflows(workload, fabric, self.kappa, whole=self._whole)
        # With jobs, a bound on the coflows' weighted sum is no bound on the objective.
        bound = None if workload.jobs else dual.bound
        return Order(tuple(workload.coflows[place] for place in dual.order), bound)

    def guarantee(self, workload: Workload, fabric: Fabric, assignment: Assignment) -> float | None:
        """The ratio that the paper proves for this ordering with `assignment`, if any."""
        if self.kappa != _KAPPA or assignment is not (
            min_completion if self._whole else least_load
        ):
            return None
        return (coflow_level_guarantee if self._whole else flow_level_guarantee)(workload, fabric)


@attrs.frozen
class PrimalDualCoflow(PrimalDual):
    """The coflow-level ordering. Its bound holds only if each coflow keeps to one core."""

    name: ClassVar[str] = "primal-dual-coflow"
    _whole: ClassVar[bool] = True


@attrs.frozen
class PrimalDualJobs:
    """The ordering of jobs. Without jobs, each connected part of the DAG stands in for one."""

    name: ClassVar[str] = "primal-dual-jobs"

    kappa: float = setting(_KAPPA)

    def __call__(self, workload: Workload, fabric: Fabric) -> Order:
        stand_ins = not workload.jobs and len(workload._edges) > 0
        job_of, weight = _connected_parts(workload) if stand_ins else workload._objective_terms
        dual = solve_jobs(workload, fabric, job_of, weight, self.kappa)
        turn = np.argsort(dual.order)[job_of].tolist()
        order = sorted(workload._topological, key=turn.__getitem__)
        coflows = tuple(workload.coflows[place] for place in order)
        return Order(coflows, None if stand_ins else dual.bound)


def _connected_parts(workload: Workload) -> tuple[Ints, Floats]:
    import networkx as nx

    part_of = np.zeros(len(workload.coflows), np.int64)
    for part, ids in enumerate(nx.weakly_connected_components(workload.graph())):
        part_of[[workload._index[id] for id in ids]] = part
    weights = [coflow.weight for coflow in workload.coflows]
    return part_of, np.bincount(part_of, weights).astype(np.float64)


primal_dual = PrimalDual()
primal_dual_coflow = PrimalDualCoflow()
primal_dual_jobs = PrimalDualJobs()
