"""The LP bound and the LP ordering, solved by HiGHS."""

from __future__ import annotations

import threading
import time
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import attrs
import numpy as np

from policies.dual import dual_bound
from policies.settings import setting, whole_setting
from simcore import Coflow, PolicyError, Workload
from simcore.arrays import Floats
from simcore.bound import Bound, chain_bound
from topology import Fabric
from topology.precedence import topological_order

if TYPE_CHECKING:
    from policies.linear_program import Relaxation, Rows

_ROUNDS = 8
_MOST_COFLOWS = 3000
# The solver is told to stop early, since it looks at the clock only now and then.
_SOLVER_SHARE = 0.85


class Solution(NamedTuple):
    """A certified bound and the LP's completion times, if any, and what was cut short."""

    bound: float = 0.0
    completion: Floats | None = None
    failure: str = ""


@attrs.frozen
class _Solver:
    """`time_limit` is in seconds, and `size_limit` counts the coefficients of the port rows."""

    time_limit: float = setting(60, positive=True)
    size_limit: int = whole_setting(5_000_000)

    def solve(self, workload: Workload, fabric: Fabric, rounds: int = _ROUNDS) -> Solution:
        """Solve, add the rows that the answer breaks, and solve again."""
        deadline = time.monotonic() + self.time_limit
        from policies.linear_program import Relaxation, port_row_entries

        if not workload.coflows:
            return Solution(0.0, np.zeros(0))
        if len(workload.coflows) > _MOST_COFLOWS or port_row_entries(workload) > self.size_limit:
            limits = f"{self.size_limit:,} coefficients, {_MOST_COFLOWS:,} coflows"
            return Solution(failure=f"is past its size limit ({limits})")
        program = Relaxation(workload, fabric)
        rows = program.rows()
        solution = Solution()
        for _ in range(rounds):
            if (found := _optimum(program, rows, deadline)) is None:
                return solution._replace(failure=f"did not finish within {self.time_limit:g} s")
            bound, point = found
            solution = Solution(max(solution.bound, bound), point[: program.size] * program.unit)
            if not (cuts := program.cuts(point)):
                break
            rows += cuts
        return solution


@attrs.frozen
class LpBound(_Solver):
    """The best of the LP bound and the dual bound."""

    def __call__(self, workload: Workload, fabric: Fabric) -> Bound:
        dual, solution = dual_bound(workload, fabric), self.solve(workload, fabric)
        if solution.completion is None:
            return attrs.evolve(dual, note=f"The LP {solution.failure}, so this is the dual bound.")
        # The chain bound is the LP with no rows, and is free of the solver's tolerances.
        value = max(solution.bound, chain_bound(workload, fabric).value)
        note = f"The LP {solution.failure} with all its cuts, so its bound may be weaker."
        return Bound(value, "lp", note * bool(solution.failure)) if value >= dual.value else dual


@attrs.frozen
class LpOrdering(_Solver):
    """By completion time in the LP relaxation."""

    name: ClassVar[str] = "lp"

    def __call__(self, workload: Workload, fabric: Fabric) -> list[Coflow]:
        solution = self.solve(workload, fabric)
        if solution.completion is None:
            raise PolicyError(
                f"the ordering 'lp' has no order to give: the LP {solution.failure}; "
                "raise its time_limit or size_limit"
            )
        return [workload.coflows[place] for place in by_completion(workload, solution.completion)]


def by_completion(workload: Workload, completion: Floats) -> list[int]:
    """Coflows by these times, but never ahead of a predecessor."""
    rounded = np.round(completion / (completion.max(initial=0) or 1), 9)
    coflows = [workload.coflows[place] for place in rounded.argsort(kind="stable")]
    return [workload._index[id] for id in topological_order({c.id: c.after for c in coflows})]


def _optimum(program: Relaxation, rows: list[Rows], deadline: float) -> tuple[float, Floats] | None:
    """A bound and the optimal point, or None if the solver did not finish."""
    from scipy import optimize, sparse

    matrix = sparse.vstack([part.matrix for part in rows], format="csr")
    least = np.concatenate([part.least for part in rows])
    if (seconds := deadline - time.monotonic()) <= 0:
        return None
    answer = _in_background(
        seconds,
        lambda: optimize.linprog(
            program.cost,
            A_ub=-matrix,
            b_ub=-least,
            bounds=np.column_stack([program.lower, program.upper]),
            method="highs" if matrix.nnz < 200_000 else "highs-ipm",
            options={"time_limit": seconds * _SOLVER_SHARE},
        ),
    )
    if answer is None or answer.status != 0:
        return None
    # Any multipliers of at least 0 give a valid bound by weak duality, however the solver rounded.
    multipliers = (-answer.ineqlin.marginals).clip(min=0)
    reduced = program.cost - matrix.T @ multipliers
    bound = multipliers @ least + reduced @ np.where(reduced > 0, program.lower, program.upper)
    return float(bound * program.scale), answer.x


def _in_background(seconds: float, work: Any) -> Any:
    """The result of `work`, or None after `seconds`. Meanwhile this thread can hear Ctrl-C."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        return future.result(min(seconds, threading.TIMEOUT_MAX))
    except TimeoutError:
        return None


lp_bound = LpBound()
lp = LpOrdering()
