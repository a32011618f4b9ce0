"""The LP bound, solved by HiGHS."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from simcore.bounds.bound import Bound
from simcore.bounds.chain import chain_bound
from simcore.bounds.dual import dual_bound
from simcore.bounds.highs import Highs, SolverDiedError
from simcore.model.workload import Workload, objective
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.parameters import setting, whole_setting
from topology import Fabric

if TYPE_CHECKING:
    from simcore.bounds.lp_rows import Relaxation, Rows

_ROUNDS, _STAGES = 8, 3
_MOST_COFLOWS = 3000


class Solution(NamedTuple):
    """A certified bound and the LP's completion times, if any, and what was cut short.

    Both count from the workload's origin.
    """

    bound: float = 0.0
    completion: Floats | None = None
    failure: str = ""
    timed_out: bool = False
    is_too_large: bool = False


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
        from simcore.bounds.lp_rows import Relaxation, port_row_entries

        if not workload.coflows:
            return Solution(0.0, np.zeros(0))
        entries = port_row_entries(workload, fabric)
        if len(workload.coflows) > _MOST_COFLOWS or entries > self.size_limit:
            limits = f"{self.size_limit:,} coefficients, {_MOST_COFLOWS:,} coflows"
            return Solution(failure=f"is past its size limit ({limits})", is_too_large=True)
        with Highs(self.time_limit) as highs:
            program = Relaxation(workload.from_origin, fabric, in_stages=entries > self.full_size)
            return self._solve_in_rounds(highs, program, rounds)

    def _solve_in_rounds(self, highs: Highs, program: Relaxation, rounds: int) -> Solution:
        from simcore.bounds.lp_rows import stacked

        rows, solution = stacked(program.rows()), Solution()
        bounds = np.column_stack([program.lower, program.upper])
        for _ in range(min(rounds, _STAGES) if program.in_stages else rounds):
            try:
                answer = highs.solve(program.cost, rows.matrix, rows.least, bounds)
            except TimeoutError:
                failure = f"did not finish within {self.time_limit:g} s"
                return solution._replace(failure=failure, timed_out=True)
            except SolverDiedError as error:
                return solution._replace(failure=f"lost its solver, which {error}")
            if answer.status != 0:
                return solution._replace(failure="gave the solver numerical trouble")
            bound = _certified(program, rows, -answer.ineqlin.marginals)
            solution = Solution(max(solution.bound, bound), answer.x[: program.size] * program.unit)
            if not (cuts := program.cuts(answer.x, rows.matrix)):
                return solution
            rows = stacked([rows, *cuts])
        if program.in_stages:
            return solution._replace(failure="is large, so it got only its most broken port rows")
        return solution


@attrs.frozen
class LpBound(LpSolver):
    """The best of the LP bound, the one-port bound and the dual bound.

    HiGHS solves the LP, whose rows are in `simcore.bounds.lp_rows`. The value is worked out from
    the multipliers of a finished solve, by weak duality, so the solver's tolerances cannot make it
    too high. A large LP is solved in a child process, which the time limit or Ctrl-C kills.

    - Past 60 coflows, compute steps included, four kinds of row are left out.
    - Past `full_size` coefficients, the port rows come in three stages, the most broken first. The
      bound holds, but may be lower.
    - Past `size_limit` coefficients or 3,000 coflows, it is the better of the other two bounds.
    - Past `time_limit` seconds it is the same, or comes from the last round that finished.
    """

    def __call__(self, workload: Workload, fabric: Fabric) -> Bound:
        from simcore.bounds.lp_rows import MOST_FOR_CUTS
        from simcore.bounds.one_port import one_port_bound

        best, solution = dual_bound(workload, fabric), self.solve(workload, fabric)
        if solution.completion is not None:
            # The chain bound is the LP with no rows, and is free of the solver's tolerances.
            before_origin = objective(workload, np.full(len(workload.coflows), workload.origin))
            value = max(solution.bound + before_origin, chain_bound(workload, fabric).value)
            best = best if value < best.value else Bound(value, "lp")
        one_port = one_port_bound(workload, fabric)
        if one_port.value > best.value * (1 + TIE):
            best = one_port
        if solution.completion is None:
            note = f"The LP {solution.failure}, so this is the {best.kind} bound."
            return attrs.evolve(best, note=note)
        if solution.failure:
            note = f"The LP {solution.failure}; this bound holds, but a higher one may."
            return attrs.evolve(best, note=note)
        if best.kind == "lp" and len(workload.coflows) > MOST_FOR_CUTS:
            note = (
                f"Past {MOST_FOR_CUTS} coflows and compute steps the LP has fewer kinds of row, "
                "so ratios to it can jump there."
            )
            return attrs.evolve(best, note=note)
        return best


def _certified(program: Relaxation, rows: Rows, multipliers: Floats) -> float:
    """Any multipliers of at least 0 give a bound by weak duality, however the solver rounded."""
    multipliers = multipliers.clip(min=0)
    reduced = program.cost - rows.matrix.T @ multipliers
    cheapest = np.where(reduced > 0, program.lower, program.upper)
    return float((multipliers @ rows.least + reduced @ cheapest) * program.scale)


lp_bound = LpBound()
