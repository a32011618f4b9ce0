"""The LP bound, solved by HiGHS."""

from __future__ import annotations

import threading
import time
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from simcore.bounds.bound import Bound
from simcore.bounds.chain import chain_bound
from simcore.bounds.dual import dual_bound
from simcore.model.workload import Workload
from simcore.numerics.arrays import Floats
from simcore.parameters import setting, whole_setting
from topology import Fabric

if TYPE_CHECKING:
    from simcore.bounds.lp_rows import Relaxation, Rows

_ROUNDS, _STAGES = 8, 3
_MOST_FOR_SIMPLEX = 150_000
_MOST_COFLOWS = 3000
# The solver is told to stop early, since it looks at the clock only now and then.
_SOLVER_SHARE = 0.85


class Solution(NamedTuple):
    """A certified bound and the LP's completion times, if any, and what was cut short."""

    bound: float = 0.0
    completion: Floats | None = None
    failure: str = ""


@attrs.frozen
class LpSolver:
    """`time_limit` is in seconds. The sizes count the coefficients of the port rows.

    Above `full_size`, the LP gets only the port rows that matter most, in a few stages.
    """

    time_limit: float = setting(60, positive=True)
    full_size: int = whole_setting(500_000)
    size_limit: int = whole_setting(5_000_000)

    def solve(self, workload: Workload, fabric: Fabric, rounds: int = _ROUNDS) -> Solution:
        """Solve, add the rows that the answer breaks, and solve again."""
        deadline = time.monotonic() + self.time_limit
        from simcore.bounds.lp_rows import Relaxation, port_row_entries, stacked

        if not workload.coflows:
            return Solution(0.0, np.zeros(0))
        entries = port_row_entries(workload)
        if len(workload.coflows) > _MOST_COFLOWS or entries > self.size_limit:
            limits = f"{self.size_limit:,} coefficients, {_MOST_COFLOWS:,} coflows"
            return Solution(failure=f"is past its size limit ({limits})")
        program = Relaxation(workload, fabric, in_stages=entries > self.full_size)
        rows, solution = stacked(program.rows()), Solution()
        for _ in range(min(rounds, _STAGES) if program.in_stages else rounds):
            if isinstance(found := _optimum(program, rows, deadline), str):
                return solution._replace(
                    failure=found or f"did not finish within {self.time_limit:g} s"
                )
            bound, point = found
            solution = Solution(max(solution.bound, bound), point[: program.size] * program.unit)
            if not (cuts := program.cuts(point, rows.matrix)):
                return solution
            rows = stacked([rows, *cuts])
        if program.in_stages:
            return solution._replace(failure="is large, so it got only its most broken port rows")
        return solution


@attrs.frozen
class LpBound(LpSolver):
    """The best of the LP bound and the dual bound."""

    def __call__(self, workload: Workload, fabric: Fabric) -> Bound:
        dual, solution = dual_bound(workload, fabric), self.solve(workload, fabric)
        if solution.completion is None:
            return attrs.evolve(dual, note=f"The LP {solution.failure}, so this is the dual bound.")
        # The chain bound is the LP with no rows, and is free of the solver's tolerances.
        value = max(solution.bound, chain_bound(workload, fabric).value)
        if value < dual.value:
            return dual
        if solution.failure:
            note = f"The LP {solution.failure}; this bound holds, but a higher one may."
            return Bound(value, "lp", note)
        return Bound(value, "lp")


def _optimum(program: Relaxation, rows: Rows, deadline: float) -> tuple[float, Floats] | str:
    """A bound and the optimal point, or what went wrong, which is nothing if time ran out."""
    from scipy import optimize

    matrix, least = rows
    if (seconds := deadline - time.monotonic()) <= 0:
        return ""
    answer = _in_background(
        seconds,
        lambda: optimize.linprog(
            program.cost,
            A_ub=-matrix,
            b_ub=-least,
            bounds=np.column_stack([program.lower, program.upper]),
            method="highs" if matrix.nnz < _MOST_FOR_SIMPLEX else "highs-ipm",
            options={"time_limit": seconds * _SOLVER_SHARE},
        ),
    )
    if answer is None or answer.status == 1:
        return ""
    if answer.status != 0:
        return "gave the solver numerical trouble"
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
