"""The ordering by the LP relaxation."""

import warnings
from typing import ClassVar

import attrs
import numpy as np

from simcore import Coflow, PolicyError, Workload
from simcore.bounds.lp import LpSolver
from simcore.numerics.arrays import Floats
from topology import Fabric
from topology.precedence import topological_order


@attrs.frozen
class LpOrdering(LpSolver):
    """By completion time in the LP relaxation.

    It has the parameters of `lp_bound`, warns if time runs out, and fails if it gets no solution.
    """

    name: ClassVar[str] = "lp"

    def __call__(self, workload: Workload, fabric: Fabric) -> list[Coflow]:
        solution = self.solve(workload.with_setups(fabric), fabric.without_circuits())
        if solution.completion is None:
            is_at_limit = solution.timed_out or solution.is_too_large
            advice = "; raise its time_limit or size_limit" if is_at_limit else ""
            raise PolicyError(
                f"the ordering 'lp' has no order to give: the LP {solution.failure}{advice}"
            )
        if solution.timed_out:
            warnings.warn(
                f"the LP {solution.failure}, so the order of 'lp' comes from an earlier round and "
                "depends on this machine's speed; raise its time_limit",
                stacklevel=2,
            )
        return [workload.coflows[place] for place in by_completion(workload, solution.completion)]


def by_completion(workload: Workload, completion: Floats) -> list[int]:
    """Coflows by these times, but never ahead of a predecessor."""
    rounded = np.round(completion / (completion.max(initial=0) or 1), 9)
    coflows = [workload.coflows[place] for place in rounded.argsort(kind="stable")]
    return [workload.index[id] for id in topological_order({c.id: c.after for c in coflows})]


lp = LpOrdering()
