"""The `closure` ordering."""

from typing import ClassVar

import attrs
import numpy as np

from policies.ordering.closure.arranging import arranged
from policies.ordering.closure.pending_work import PendingWork
from policies.ordering.closure.work import Work
from simcore import Coflow, Context, Workload
from simcore.numerics.arrays import Ints
from simcore.parameters import whole_setting
from topology import Fabric


@attrs.frozen
class Closure:
    """Primal-dual for DAGs: prices a coflow together with all that must follow it.

    `window` limits how many coflows with precedence among them are arranged at once. Online and
    without jobs, it looks at the `lookahead` pending coflows that can be ready soonest.

    It fills the order from the back. Each coflow starts with its weight as its slack.

    1. Take the link whose unplaced load would end last, if none of it were sent before its coflow
       can be ready. Only that link's last busy period counts below.
    2. For each coflow, form the set of it and its unplaced descendants. Take the set with the least
       slack per load on that link, and call that ratio β.
    3. Take β × its load on that link from each coflow's slack. If the busy period waits for a
       predecessor, that predecessor gains slack, since it holds them all up.
    4. Put the set at the back, its root first. The rest of it is arranged in the same way, afresh.

    If all releases are equal, a second pass sorts by the ends that this order would give. Without
    precedence or releases, the result is the primal-dual order, up to ties.

    - Jobs are ordered whole, as sets. Inside a job, the coflow with the longest chain of compute,
      latency and transmission behind it goes first.
    - Online, it also counts the released coflows that are not ready yet. Only jobs with a ready
      coflow compete, each with all that it has left. A coflow in its compute or latency counts all
      of both.
    - Each load is measured as a time, at its link's capacity on all cores. Online, that is the
      present capacity.
    - It lists the pairs of a coflow and a descendant, up to as many as a chain of `window` coflows
      has. Past that it approximates: it starts from a rough order, and rearranges stretches of that
      length in four passes.

    A minimum cut would find the cheapest of all sets that are closed under descendants, not only of
    those with one root. It is not used: it gave the same cost on `paper` and 1% more on the
    Facebook trace, and its dual bound was at most 1.2 times the paper's, well under the LP's.
    """

    name: ClassVar[str] = "closure"
    draws: ClassVar[bool] = False

    window: int = whole_setting(2000, least=2)
    lookahead: int = whole_setting(500, least=0)

    def __call__(
        self, workload: Workload, fabric: Fabric, context: Context | None = None
    ) -> list[Coflow]:
        if len(workload.coflows) < 2:
            return list(workload.coflows)
        if context and context.pending:
            order = self._with_pending(workload, fabric, context)
        elif workload.jobs:
            order = self._by_jobs(workload, fabric)
        else:
            order = arranged(Work.of(workload, fabric), self.window)
        return [workload.coflows[place] for place in order.tolist()]

    def _by_jobs(self, workload: Workload, fabric: Fabric) -> Ints:
        """A job is one closed set. Inside it, the coflow with the longest chain goes first."""
        work, (job_of, weight) = Work.of(workload, fabric), workload.objective_terms
        loads, _ = work.loads.summed_by(job_of, len(weight))
        jobs = Work.of_jobs(loads, weight, workload.from_origin.term_releases)
        turn, chain = arranged(jobs, self.window).argsort()[job_of], work.alone + work.tails()
        return work.members[np.lexsort((-chain[work.members], turn[work.members]))]

    def _with_pending(self, ready: Workload, fabric: Fabric, context: Context) -> Ints:
        known = PendingWork.current(ready, fabric, context)
        (work, is_pending), rows = known.left(ready, context), known.rows(ready.index)
        if ready.jobs:
            turn = self._turns_of_jobs(ready, known, work)[known.job_of[rows]]
            return np.lexsort((-(work.alone + known.tails)[rows], turn))
        is_kept = is_pending.copy()
        is_kept[rows] = True
        work = work.only(is_kept)
        pending = work.members[is_pending[work.members]]
        by_head = pending[work.heads()[0][pending].argsort(kind="stable")]
        is_kept[by_head[self.lookahead :]] = False
        return _turns(arranged(work.only(is_kept), self.window), len(is_kept))[rows].argsort()

    def _turns_of_jobs(self, ready: Workload, known: PendingWork, left: Work) -> Ints:
        """Only the jobs that have a ready coflow compete, but with all that they have left."""
        members = np.array([known.job_index[job.id] for job in ready.jobs])
        weight, release = np.zeros((2, len(known.job_index)))
        weight[members] = [job.weight for job in ready.jobs]
        jobs = Work.of_jobs(known.job_loads(left), weight, release)._replace(members=members)
        return _turns(arranged(jobs, self.window), len(weight))


def _turns(order: Ints, rows: int) -> Ints:
    """Each row's place in the order."""
    turn = np.zeros(rows, np.int64)
    turn[order] = np.arange(len(order))
    return turn


closure = Closure()
