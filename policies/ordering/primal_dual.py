"""The paper's three primal-dual orderings."""

from typing import ClassVar

import attrs
import numpy as np

from policies.assignment.least_load import least_load
from policies.assignment.min_completion import min_completion
from policies.ordering.guarantee import coflow_level_guarantee, flow_level_guarantee
from simcore import Order, Workload
from simcore.bounds.dual import KAPPA, solve, solve_coflows, solve_jobs
from simcore.engine.planning.ready_coflows import ReadyCoflows
from simcore.engine.planning.shortcuts import shortcut_for
from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Floats, Ints
from simcore.parameters import setting
from simcore.policy import Assignment
from topology import Fabric


@attrs.frozen
class PrimalDual:
    """The paper's flow-level order; with no releases or precedence, Sincronia's.

    The higher `kappa`, the less it goes by releases.

    It fills the order from the back, as Sincronia does (Agarwal and others, SIGCOMM 2018), and
    builds a lower bound as it goes. M is the sum of the speeds, and κ is `kappa`. Each coflow's
    slack starts at its weight, and its release is raised to its predecessors', plus its compute and
    the latency. Until all are placed:

    1. Find the input or output with the greatest unplaced load, T. Outputs win ties, then low
       ports.
    2. Of the coflows with no unplaced successor, take the one released last. If T is 0 or that
       release is above κT/M, place it and start again. The bound gains slack × (release + time
       alone).
    3. Otherwise take the cheapest coflow: the least slack per unit of load on that port, β. Every
       coflow loses β times its load there, and the bound gains β(T² + Q)/2M.
    4. While the coflow has unplaced successors, move to the cheapest of them. If it moved, the
       coflow reached gives its slack to the one before it, and the bound gains slack × time alone:
       the precedence term. Place the coflow reached.

    Among equals these steps take the last listed, and a coflow with no load on the port is dearest.
    Q is Σ flow size² on that port, and the time alone is that of the largest flow at the fastest
    speed. The bound holds for every schedule.
    """

    name: ClassVar[str] = "primal-dual"
    _whole: ClassVar[bool] = False

    kappa: float = setting(KAPPA)

    def __call__(self, workload: Workload, fabric: Fabric) -> Order:
        seen = workload.with_setups(fabric), fabric.without_circuits()
        dual = solve_coflows(*seen, self.kappa, whole=self._whole)
        # With jobs, a bound on the coflows' weighted sum is no bound on the objective. Nor is one
        # that counts a set-up for every flow.
        bound = None if workload.jobs or fabric.has_circuits else dual.bound
        return Order(tuple([workload.coflows[place] for place in dual.order.tolist()]), bound)

    def guarantee(self, workload: Workload, fabric: Fabric, assignment: Assignment) -> float | None:
        """The ratio that the paper proves for this ordering with `assignment`, if any."""
        if self.kappa != KAPPA:
            return None
        if self._whole and assignment is min_completion:
            return coflow_level_guarantee(workload, fabric)
        if not self._whole and assignment is least_load:
            return flow_level_guarantee(workload, fabric)
        return None


@attrs.frozen
class PrimalDualCoflow(PrimalDual):
    """The coflow-level ordering. Its bound holds only if each coflow keeps to one core.

    The steps are those of `primal_dual`, but Q is Σ coflow load² on the port, and the time alone is
    that of the largest port load at the fastest speed.
    """

    name: ClassVar[str] = "primal-dual-coflow"
    _whole: ClassVar[bool] = True


@shortcut_for(PrimalDual, PrimalDualCoflow)
def _order_ready(ordering: PrimalDual, ready: ReadyCoflows, fabric: Fabric) -> Ints:
    rates, kappa = fabric.speed_array * unit_rate(ready.link_rate), ordering.kappa
    whole = isinstance(ordering, PrimalDualCoflow)
    return solve(ready.link_loads(fabric), ready.weights, rates, kappa, whole=whole).order


@attrs.frozen
class PrimalDualJobs:
    """The ordering of jobs. Without jobs, each connected part of the DAG stands in for one.

    The steps, Q and the time alone are those of `primal_dual`, with each job as one coflow. Inside
    a job it keeps taking the first listed coflow whose predecessors are taken. The bound holds for
    every schedule; with stand-ins there is none.
    """

    name: ClassVar[str] = "primal-dual-jobs"

    kappa: float = setting(KAPPA)

    def __call__(self, workload: Workload, fabric: Fabric) -> Order:
        stand_ins = not workload.jobs and len(workload.edges) > 0
        job_of, weight = _connected_parts(workload) if stand_ins else workload.objective_terms
        seen = workload.with_setups(fabric), fabric.without_circuits()
        dual = solve_jobs(*seen, job_of, weight, self.kappa)
        turn = np.argsort(dual.order)[job_of].tolist()
        order = sorted(workload.topological_order, key=turn.__getitem__)
        coflows = tuple(workload.coflows[place] for place in order)
        return Order(coflows, None if stand_ins or fabric.has_circuits else dual.bound)


def _connected_parts(workload: Workload) -> tuple[Ints, Floats]:
    import networkx as nx

    part_of = np.zeros(len(workload.coflows), np.int64)
    for part, ids in enumerate(nx.weakly_connected_components(workload.graph())):
        part_of[[workload.index[id] for id in ids]] = part
    return part_of, np.bincount(part_of, workload.weights).astype(np.float64)


primal_dual = PrimalDual()
primal_dual_coflow = PrimalDualCoflow()
primal_dual_jobs = PrimalDualJobs()
