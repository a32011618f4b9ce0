"""What is left to do, as an online policy can know it."""

from __future__ import annotations

from collections.abc import Collection

import attrs
import numpy as np

from policies.ordering.closure.work import Loads, Work
from simcore import Coflow, Context, Workload
from simcore.bounds.chain import time_alone
from simcore.numerics.arrays import Array, Ints
from topology import Fabric


class Outlook:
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
        cells = self._row_of_entry * 2 * ready.ports + self._work.loads.side
        self._by_cell = cells.argsort()
        self._cells = cells[self._by_cell]
        self.tails = self._work.tails()
        self.job_index = {job: k for k, job in enumerate(dict.fromkeys(c.job for c in coflows))}
        self.job_of = np.array([self.job_index[coflow.job] for coflow in coflows])
        self._job_loads, self._job_entry = self._work.loads.summed_by(
            self.job_of, len(self.job_index)
        )

    @classmethod
    def current(cls, ready: Workload, fabric: Fabric, context: Context) -> Outlook:
        """The one in the run's memory, or a new one."""
        kept = context.memory.get(cls)
        if kept is None or kept.released != len(context.coflows) or kept.fabric != fabric:
            kept = context.memory[cls] = cls(ready, fabric, context)
        return kept

    def rows(self, ids: Collection[str]) -> Ints:
        """The rows of these coflows."""
        return np.fromiter(map(self._index.__getitem__, ids), np.int64, len(ids))

    def left(self, ready: Workload, context: Context) -> tuple[Work, Array]:
        """The work with only what is left, and which rows are pending.

        A coflow that is computing counts with all its compute, as nothing says when that began.
        """
        work, rows, table = self._work, self.rows(ready.index), ready.port_loads
        is_pending = np.zeros(len(self._index), bool)
        is_pending[self.rows(context.pending)] = True
        time = work.loads.time * is_pending[self._row_of_entry]
        cells = rows.repeat(np.diff(table.offsets)) * 2 * ready.ports + table.side
        entries = self._by_cell[self._cells.searchsorted(cells)]
        time[entries] = table.load / ready.rates(self.fabric).sum()
        alone = work.alone * is_pending
        alone[rows] = time_alone(ready, self.fabric)
        loads, compute = work.loads._replace(time=time), work.compute * is_pending
        return work._replace(loads=loads, compute=compute, alone=alone), is_pending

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
