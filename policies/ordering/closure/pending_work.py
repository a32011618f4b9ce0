"""What is left to do, as an online policy can know it."""

from __future__ import annotations

from collections.abc import Collection

import attrs
import numpy as np

from policies.ordering.closure.work import Loads, Work
from simcore import Coflow, Context, Workload
from simcore.bounds.chain import least_times
from simcore.numerics.arrays import Array, Ints
from topology import Fabric


class PendingWork:
    """The coflows that were released and unfinished at the latest release, whole.

    Working that out takes a pass in Python over them all, so it is kept until the next release.
    """

    def __init__(self, ready: Workload, fabric: Fabric, context: Context) -> None:
        self.released, self.fabric = len(context.coflows), fabric
        coflows = _among_themselves([context.coflows[c] for c in (*ready.index, *context.pending)])
        whole = Workload.unchecked(coflows, (), ready.ports, ready.link_rate, "")
        self._index = whole.index
        self._work = Work.of(whole, fabric)._replace(release=np.zeros(len(coflows)))
        self._row_of_entry = self._work.loads.rows
        self._sides = int(self._work.loads.side.max(initial=0)) + 1
        cells = self._row_of_entry * self._sides + self._work.loads.side
        self._by_cell = cells.argsort()
        self._cells = cells[self._by_cell]
        self.tails = self._work.tails()
        self.job_index = {job: k for k, job in enumerate(dict.fromkeys(c.job for c in coflows))}
        self.job_of = np.array([self.job_index[coflow.job] for coflow in coflows])
        self._job_loads, self._job_entry = self._work.loads.summed_by(
            self.job_of, len(self.job_index)
        )

    @classmethod
    def current(cls, ready: Workload, fabric: Fabric, context: Context) -> PendingWork:
        """The one in the run's memory, or a new one."""
        kept = context.memory.get(cls)
        if kept is None or kept.released != len(context.coflows) or not kept.is_for(fabric):
            kept = context.memory[cls] = cls(ready, fabric, context)
        return kept

    def is_for(self, fabric: Fabric) -> bool:
        """Fabrics that compare equal can still differ in their links' present speeds."""
        return fabric is self.fabric or (
            fabric == self.fabric and np.array_equal(fabric.links.speeds, self.fabric.links.speeds)
        )

    def rows(self, ids: Collection[str]) -> Ints:
        """The rows of these coflows."""
        return np.fromiter(map(self._index.__getitem__, ids), np.int64, len(ids))

    def left(self, ready: Workload, context: Context) -> tuple[Work, Array]:
        """The work with only what is left, and which rows are pending.

        A coflow in its compute or latency counts with all of both, as nothing says when they began.
        """
        work, rows = self._work, self.rows(ready.index)
        table = ready.with_setups(self.fabric).link_loads(self.fabric)
        rates = ready.rates(self.fabric)
        is_pending = np.zeros(len(self._index), bool)
        is_pending[self.rows(context.pending)] = True
        time = work.loads.time * is_pending[self._row_of_entry]
        cells = rows.repeat(np.diff(table.offsets)) * self._sides + table.side
        entries = self._by_cell[self._cells.searchsorted(cells)]
        time[entries] = table.load / rates.sum()
        alone = work.alone * is_pending
        alone[rows] = least_times(table, rates)
        loads, delay = work.loads._replace(time=time), work.delay * is_pending
        return work._replace(loads=loads, delay=delay, alone=alone), is_pending

    def job_loads(self, left: Work) -> Loads:
        """The loads that are `left`, with a row per job."""
        time = np.bincount(self._job_entry, left.loads.time).astype(np.float64)
        return self._job_loads._replace(time=time)


def _among_themselves(coflows: list[Coflow]) -> tuple[Coflow, ...]:
    """Without the predecessors that are complete, or not yet released."""
    ids = {coflow.id for coflow in coflows}
    return tuple(
        coflow
        if ids.issuperset(coflow.after)
        else attrs.evolve(coflow, after=[id for id in coflow.after if id in ids])
        for coflow in coflows
    )
