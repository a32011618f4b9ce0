"""What each link carried, and what it could have."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.record import RunRecord
from topology.links import KINDS

if TYPE_CHECKING:
    import polars as pl


class LinkUse:
    """`data` and `utilisation` are by core and real link. They need no event log."""

    def __init__(self, result: RunRecord) -> None:
        self._run = run = result.from_origin
        self._links = links = run.fabric.links
        self.data, possible = _carried(run)[:, links.real], _possible(run)[:, links.real]
        self.utilisation = self.data / np.where(possible > 0, possible, np.nan)

    def table(self) -> pl.DataFrame:
        """A row for each link of each core."""
        spans, cores = self._links.by_kind.values(), len(self.data)
        listed = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        return self._rows(np.arange(cores).repeat(len(listed)), np.tile(listed, cores))

    def busiest(self, most: int) -> pl.DataFrame:
        """The rows of highest utilisation, among links that carried anything."""
        core, link = np.nonzero(self.data)
        top = (-self.utilisation[core, link].round(9)).argsort(kind="stable")[:most]
        return self._rows(core[top], link[top])

    def _rows(self, core: Ints, link: Ints) -> pl.DataFrame:
        import polars as pl

        kind, number = np.zeros((2, self._links.count), np.int32)
        for place, span in enumerate(self._links.by_kind.values()):
            kind[span], number[span] = place, np.arange(span.stop - span.start)
        rate = unit_rate(self._run.workload.link_rate)
        table = pl.DataFrame(
            {
                "core": core.astype(np.int32),
                "kind": pl.Series(KINDS, dtype=pl.Enum(KINDS)).gather(kind[link]),
                "number": number[link],
                "capacity": self._links.speeds[core, link] * rate,
                "data": self.data[core, link],
                "utilisation": pl.Series(self.utilisation[core, link], nan_to_null=True),
            }
        )
        name = pl.format("{} {} of core {}", "kind", "number", "core").alias("name")
        return table.select("core", "kind", "number", name, "capacity", "data", "utilisation")


def moved_flows(result: RunRecord) -> int:
    """How many flows left their first core."""
    return result.tables.moves().select("coflow", "flow").collect().n_unique()


def _carried(run: RunRecord) -> Floats:
    links, (src, dst, core, data) = run.fabric.links, _legs(run)
    places = links.routes(src, dst) + links.count * core[:, None]
    sums = sum(np.bincount(column, data, links.speeds.size) for column in places.T)
    return np.reshape(sums, links.speeds.shape).astype(np.float64)


def _legs(run: RunRecord) -> list[Array]:
    """Columns with a row for each stay of a flow on a core: its ports, the core, the data sent."""
    import polars as pl

    flows, moves, flow = run.flows, run.tables.moves().collect(), ["coflow", "flow"]
    legs = flows.select("src", "dst", "core", data="size")
    if moves.height:
        brought = pl.col("left").shift().over(flow).fill_null(pl.col("size"))
        earlier = moves.join(flows, flow, maintain_order="left").select(
            "src", "dst", core="from_core", data=brought - pl.col("left")
        )
        last = flows.join(
            moves.group_by(flow).agg(pl.last("left")), flow, how="left", maintain_order="left"
        ).select("src", "dst", "core", data=pl.coalesce("left", "size"))
        legs = pl.concat([earlier, last], how="vertical_relaxed")
    return [column.to_numpy() for column in legs]


def _possible(run: RunRecord) -> Floats:
    """From the first release to the makespan."""
    links, start = run.fabric.links, min(run.workload.releases, default=0)
    possible = np.zeros(links.speeds.shape)
    for core, alike, steps in run.speed_history.groups():
        possible[core, alike] = steps.integral(start, run.makespan) * links.factors[alike]
    return possible * unit_rate(run.workload.link_rate)
