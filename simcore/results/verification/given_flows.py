"""The workload's flows, which the tables are checked against, and how a fault is raised."""

from collections.abc import Callable

import numpy as np
import polars as pl

from simcore.errors import ScheduleError
from simcore.model.flows import Flows
from simcore.model.workload import Workload
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.rounding import TIE
from topology import Fabric
from topology.errors import quoted

SLACK = 1e-9


def require(holds: Array, fault: Callable[[int], str]) -> None:
    """Raise the fault of the first row for which something does not hold."""
    if not holds.all():
        raise ScheduleError(fault(int(holds.argmin())))


def close(one: Array, other: Array) -> Array:
    """Whether times are the same but for rounding."""
    return np.abs(one - other) <= leeway(other)


def leeway(times: Floats) -> Floats:
    """How far rounding may have moved these times."""
    return 2 * TIE * np.abs(times)


class GivenFlows:
    """Flows are numbered as the workload lists them. `core` is what the run's `table` states."""

    def __init__(self, workload: Workload, fabric: Fabric, table: pl.DataFrame) -> None:
        self._coflows, self._ids = workload.coflows, pl.Enum(list(workload.index))
        given, self._offsets = Flows.join([coflow.flows for coflow in self._coflows])
        self.src, self.dst, self.size = given.src, given.dst, given.size
        self.cores, self.routes = fabric.cores, fabric.links.routes(self.src, self.dst)
        self.owner = np.repeat(np.arange(len(self._coflows)), np.diff(self._offsets))
        self._table, self.core = table, table["core"].to_numpy().astype(np.int64)

    def check(self) -> None:
        """The table's flows are the workload's, and each is on a core that exists."""
        table, core = self._table, self.core
        if not np.array_equal(
            self.numbers(table["coflow"], table["flow"]), np.arange(len(self.src))
        ):
            raise ScheduleError("the table of flows does not list the workload's flows")
        for name in ("src", "dst", "size"):
            require(
                table[name].to_numpy() == getattr(self, name),
                lambda flow: f"{self.name(flow)} has other ports or another size in the workload",
            )
        require(
            (core >= 0) & (core < self.cores),
            lambda flow: f"{self.name(flow)} is on core {core[flow]}, which does not exist",
        )

    def numbers(self, coflow: pl.Series, flow: pl.Series) -> Ints:
        """The numbers of the flows that a table names."""
        owner = coflow.cast(self._ids, strict=False).to_physical().cast(pl.Int64)
        place, listed = owner.fill_null(-1).to_numpy(), flow.fill_null(-1).to_numpy()
        require(
            (listed >= 0) & (listed < np.append(np.diff(self._offsets), 0)[place]),
            lambda row: f"the workload has no flow {listed[row]} of {quoted(coflow[row])}",
        )
        return self._offsets[place] + listed

    def name(self, flow: int) -> str:
        """A flow in words."""
        owner = self.owner[flow]
        return f"flow {flow - self._offsets[owner]} of coflow {quoted(self._coflows[owner].id)}"
