"""The `exhaustive` ordering: every order is tried."""

import copy
import itertools
import math
from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from policies.assignment.least_load import least_load
from simcore import Coflow, Context, Policy, Workload, simulate
from simcore.engine.planning.context import may_be_random, takes_context
from simcore.numerics.rounding import TIE
from simcore.printing.progress import tell
from simcore.sharing import Greedy
from topology import CoflowlabError, Fabric

MOST_COFLOWS = 8

Cost = Callable[[Sequence[Coflow]], float]


@attrs.frozen
class Exhaustive:
    """The best of all orders of up to 8 coflows. It is not the optimum over all schedules.

    Orders are judged by the objective, under the assignment and the sharing rule of the policy
    that it is part of; by itself, under `least-load` and `greedy`. Of equals it takes the first.
    """

    name: ClassVar[str] = "exhaustive"
    draws: ClassVar[bool] = False

    def __call__(
        self, workload: Workload, fabric: Fabric, context: Context | None = None
    ) -> list[Coflow]:
        # A coflow with no data takes no link, so its place does not matter.
        senders = [coflow for coflow in workload.coflows if coflow.size]
        others = [coflow for coflow in workload.coflows if not coflow.size]
        if len(senders) > MOST_COFLOWS:
            raise CoflowlabError(
                f"the ordering 'exhaustive' takes up to {MOST_COFLOWS} coflows with data, not "
                f"{len(senders):,}; keep fewer (--first {MOST_COFLOWS}), or search with 'refined'"
            )
        if len(senders) < 2:
            return list(workload.coflows)
        policy = context.policy if context else Policy(self, least_load)
        seed = context.seed if context and may_be_random(policy) else 0
        cost_of = _judge(workload.from_origin, fabric, policy, seed)
        best, least, orders = senders, math.inf, math.factorial(len(senders))
        for done, order in enumerate(itertools.permutations(senders), 1):
            if (cost := cost_of([*order, *others])) < least * (1 - TIE):
                best, least = list(order), cost
            if done % 120 == 0:
                tell("Trying orders", done, orders)
        return [*best, *others]


def _judge(workload: Workload, fabric: Fabric, policy: Policy, seed: int) -> Cost:
    """What an order costs. Under `greedy` the kernel alone will do, which is much faster."""
    from simcore.engine.greedy.replay import Replay

    def fixed(order: Sequence[Coflow]) -> Policy:
        # Copies, so that trying orders leaves no trace in a part that is an object.
        assignment, sharing = copy.deepcopy((policy.assignment, policy.sharing))
        return Policy(lambda *_: order, assignment, sharing, name=policy.name)

    def simulated(order: Sequence[Coflow]) -> float:
        result = simulate(workload, fabric, fixed(order), log=False, seed=seed)
        return result.total_weighted_completion

    if type(policy.sharing) is not Greedy or takes_context(policy.assignment):
        return simulated
    replay = Replay(workload, fabric, policy.sharing.preempt)
    one_core = np.zeros(len(replay.flows), np.int32)

    def replayed(order: Sequence[Coflow]) -> float:
        if fabric.cores > 1:
            return replay.cost(*replay.plan_of(fixed(order)))
        return replay.cost(np.array([workload.index[coflow.id] for coflow in order]), one_core)

    return replayed


exhaustive = Exhaustive()
