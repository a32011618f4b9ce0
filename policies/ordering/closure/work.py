"""What `closure` orders, in arrays: loads, weights and precedence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from simcore import Workload
from simcore.bounds.chain import least_times
from simcore.numerics.arrays import Array, Floats, Ints, offsets_of
from simcore.numerics.jit import kernel
from topology import Fabric


class Loads(NamedTuple):
    """A sparse table like `PortLoads`, of the time that each load takes at the total speed."""

    offsets: Ints
    side: Ints
    time: Floats

    @property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.arange(len(self.offsets) - 1).repeat(np.diff(self.offsets))

    def summed_by(self, group_of: Ints, groups: int) -> tuple[Loads, Ints]:
        """A row for each group of rows, and the entry there that each entry went into."""
        sides = self.side.max(initial=0) + 1
        cells, cell_of = np.unique(group_of[self.rows] * sides + self.side, return_inverse=True)
        offsets = offsets_of(np.bincount(cells // sides, minlength=groups))
        times = np.bincount(cell_of, self.time, len(cells)).astype(np.float64)
        return Loads(offsets, cells % sides, times), cell_of


class Work(NamedTuple):
    """A row per coflow, or per job.

    `members` are the rows to order, each behind its predecessors. `edges` holds (predecessor,
    successor) among them, in the successors' order.
    """

    members: Ints
    edges: Ints
    loads: Loads
    weight: Floats
    release: Floats
    delay: Floats  # compute and latency
    alone: Floats

    @classmethod
    def of(cls, workload: Workload, fabric: Fabric) -> Work:
        """A workload's coflows."""
        table, rates = workload.with_setups(fabric).link_loads(fabric), workload.rates(fabric)
        members, edges = np.array(workload.topological_order, np.int64), workload.edges
        return cls(
            members,
            edges[members.argsort()[edges[:, 1]].argsort(kind="stable")],
            Loads(table.offsets, table.side, table.load / rates.sum()),
            workload.weights.copy(),
            workload.from_origin.releases.copy(),
            workload.delays(fabric).astype(np.float64),
            least_times(table, rates),
        )

    @classmethod
    def of_jobs(cls, loads: Loads, weight: Floats, release: Floats) -> Work:
        """Jobs, which no precedence joins."""
        no_edges, zeros = np.zeros((0, 2), np.int64), np.zeros(len(weight))
        return cls(np.arange(len(weight)), no_edges, loads, weight, release, zeros, zeros)

    def only(self, is_kept: Array) -> Work:
        """The same rows, with fewer members."""
        return self._replace(
            members=self.members[is_kept[self.members]],
            edges=self.edges[is_kept[self.edges[:, 0]] & is_kept[self.edges[:, 1]]],
        )

    def heads(self) -> tuple[Floats, Ints]:
        """When each is ready at the earliest, and the predecessor that decides that, or -1."""
        return _heads(self.edges, self.release, self.delay, self.alone)

    def tails(self) -> Floats:
        """The longest chain of delays and times alone that follows each."""
        return _tails(self.edges, self.delay + self.alone)


@kernel
def _heads(edges: Ints, release: Floats, delay: Floats, alone: Floats) -> tuple[Floats, Ints]:
    head, cause = np.add(release, delay), np.full(len(release), -1)
    for edge in range(len(edges)):
        first, then = edges[edge]
        ready = head[first] + alone[first] + delay[then]
        if ready > head[then]:
            head[then], cause[then] = ready, first
    return head, cause


@kernel
def _tails(edges: Ints, length: Floats) -> Floats:
    tail = np.zeros(len(length))
    for edge in range(len(edges) - 1, -1, -1):
        first, then = edges[edge]
        tail[first] = max(tail[first], length[then] + tail[then])
    return tail
