"""The `refined` policy: the best of several schedules, improved by search."""

from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar

import attrs
import numpy as np

from policies.assignment.least_load import least_load
from policies.ordering.closure.ordering import closure
from policies.ordering.lp import LpOrdering, by_completion
from policies.ordering.primal_dual import primal_dual, primal_dual_jobs
from simcore import Coflow, Context, Order, Policy, Workload
from simcore.bounds.chain import time_alone
from simcore.parameters import whole_setting
from simcore.sharing import preemption_of
from topology import Fabric

# The default budget is as many evaluations as simulate this many flows, each evaluation counting
# for a few hundred flows of overhead. That is about two seconds for any workload.
_DEFAULT_FLOWS, _OVERHEAD_FLOWS = 10_000_000, 400
# The LP start is limited by size alone, so that results never depend on the machine's speed.
_LP = LpOrdering(time_limit=1e9, size_limit=200_000)


@attrs.frozen
class Refined:
    """Searches over order and cores; use it with the assignment `planned`.

    `budget` counts evaluations of a whole schedule; 0 fits it to the workload's size. `progress`
    hears how many are done, and how many there will be.

    It starts from the best of `fdls`, `closure`, `lp`, and an order in which each coflow passes its
    weight to its predecessors; with jobs, `fdls-jobs` too. Simulated annealing then tries three
    moves, and scores each with the engine's kernel:

    - Move a coflow past one that is under way at the same time.
    - Assign a coflow anew, counting only the load that it really meets in the current schedule.
    - Move or swap one of a coflow's last flows, or a flow in their way.

    A coflow is picked more often the more weight waits for it. The best schedule seen is an
    ordinary order and assignment. The default budget is 10⁷ / (flows + 400), and at least 8.
    """

    name: ClassVar[str] = "refined"
    chooses_cores: ClassVar[bool] = True
    draws: ClassVar[bool] = False

    budget: int = whole_setting(0, least=0)
    seed: int = whole_setting(0, least=0)
    progress: Callable[[int, int], object] | None = attrs.field(default=None, eq=False, repr=False)

    def __call__(self, workload: Workload, fabric: Fabric, context: Context | None = None) -> Order:
        from policies.search.annealing import Annealer
        from simcore.engine.greedy.replay import Replay

        if not any(coflow.size for coflow in workload.coflows):
            return Order(workload.coflows, cores=dict.fromkeys(workload.index, 0))
        preempt = preemption_of(context.policy.sharing) if context else None
        replay = Replay(workload.from_origin, fabric, preempt or "flow")
        annealer = Annealer(workload.from_origin, fabric, replay, self.seed)
        for order in _starting_orders(workload, fabric):
            coflows = [workload.coflows[place] for place in order]
            annealer.consider(replay.plan_of(Policy(lambda *_: coflows, least_load)))  # noqa: B023
        budget = self.budget or max(8, _DEFAULT_FLOWS // (workload.flow_count + _OVERHEAD_FLOWS))
        for done in range(budget):
            if done < 3 and fabric.cores > 1:
                annealer.reassign_all()
            else:
                annealer.step(done / budget)
            if self.progress:
                self.progress(done + 1, budget)
        best, cores = annealer.best
        return Order(
            tuple(workload.coflows[place] for place in best), cores=replay.cores_by_id(cores)
        )


def _starting_orders(workload: Workload, fabric: Fabric) -> Iterator[list[int]]:
    orderings: list[Callable[[Workload, Fabric], Iterable[Coflow]]] = [primal_dual, closure]
    if workload.jobs:
        orderings.append(primal_dual_jobs)
    for ordering in orderings:
        yield [workload.index[coflow.id] for coflow in ordering(workload, fabric)]
    seen = workload.with_setups(fabric), fabric.without_circuits()
    if (completion := _LP.solve(*seen, rounds=1).completion) is not None:
        yield by_completion(workload, completion)
    yield _by_waiting_weight(*seen)


def _by_waiting_weight(workload: Workload, fabric: Fabric) -> list[int]:
    """By time alone over weight, where each coflow passes its weight on to its predecessors."""
    term_of, weights = workload.objective_terms
    weight = (weights / np.bincount(term_of, minlength=len(weights)).clip(min=1))[term_of]
    for place in reversed(workload.topological_order):
        after = workload.coflows[place].after
        weight[[workload.index[id] for id in after]] += weight[place] / max(1, len(after))
    return (time_alone(workload, fabric) / weight).argsort(kind="stable").tolist()


refined = Refined()
