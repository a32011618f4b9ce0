"""A result's tables. polars is imported only when one is asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from simcore.engine.event_log import EventColumns, EventKind, Moves, cores_at
from simcore.errors import NoLogError
from simcore.model.workload import Workload
from simcore.numerics.arrays import Array, Floats, joined

if TYPE_CHECKING:
    import polars as pl

KINDS = [kind.name for kind in EventKind]
# By table, the columns that hold a time which the engine worked out.
TIME_COLUMNS = {
    "coflows": ("ready", "completion"),
    "flows": ("start", "completion"),
    "orders": ("time",),
    "events": ("time",),
    "moves": ("time",),
}


class Tables(ABC):
    """Where a result's numbers lie: in the engine's arrays, or in a saved folder."""

    origin = 0.0

    def __init__(
        self, ready: Floats, completion: Floats, detail: str, alone: Floats | None = None
    ) -> None:
        self.ready, self.completion, self.detail, self.alone = ready, completion, detail, alone

    @property
    def from_origin(self) -> Tables:
        """The same tables, with times counted from `origin`."""
        return self

    def stored_coflows(self) -> pl.DataFrame | None:
        """A result's table of coflows, if it need not be built."""
        return None

    @abstractmethod
    def flows(self) -> pl.LazyFrame:
        """A row per flow, as the workload lists them."""

    @abstractmethod
    def orders(self) -> pl.LazyFrame:
        """Each order that the policy gave: its `time`, and each `coflow`'s `position` in it."""

    def moves(self) -> pl.LazyFrame:
        """A row for each time that a flow left the core `from_core`, in order of time."""
        import polars as pl

        numbers = dict.fromkeys(("flow", "from_core", "core"), pl.Int32)
        return pl.LazyFrame(schema={"time": float, "coflow": str, **numbers, "left": float})

    @abstractmethod
    def _logged_events(self) -> pl.LazyFrame:
        """`events`, for a run that has them."""

    def events(self) -> pl.LazyFrame:
        """A row per event."""
        if self.detail == "summary":
            raise NoLogError("this run kept no events; run it with --log full (log=True)")
        return self._logged_events()

    def require_full_log(self, purpose: str) -> None:
        """Refuse if events were left out."""
        if self.detail != "full":
            raise NoLogError(
                f"{purpose} needs the full event log, but this run's is {self.detail!r}; "
                "run it with --log full (log=True)"
            )


class UserTimeTables(Tables):
    """Tables that count from an origin, shown on the user's clock."""

    def __init__(self, tables: Tables, origin: float) -> None:
        ready, completion = tables.ready + origin, tables.completion + origin
        super().__init__(ready, completion, tables.detail, tables.alone)
        self._tables, self.origin = tables, origin

    @property
    def from_origin(self) -> Tables:
        return self._tables

    def flows(self) -> pl.LazyFrame:
        return self._moved(self._tables.flows(), "flows")

    def orders(self) -> pl.LazyFrame:
        return self._moved(self._tables.orders(), "orders")

    def moves(self) -> pl.LazyFrame:
        return self._moved(self._tables.moves(), "moves")

    def _logged_events(self) -> pl.LazyFrame:
        return self._moved(self._tables.events(), "events")

    def _moved(self, table: pl.LazyFrame, name: str) -> pl.LazyFrame:
        import polars as pl

        return table.with_columns(pl.col(TIME_COLUMNS[name]) + self.origin)


class EngineTables(Tables):
    """Tables built from the flow state and the log on first use.

    `moves` is None on a plain fabric, whose events keep the kinds of format versions 1 and 2.
    """

    def __init__(
        self,
        workload: Workload,
        coflows: Array,
        flows: Array,
        chunks: list[EventColumns],
        detail: str,
        orders: list[tuple[float, list[int]]],
        moves: Moves | None,
    ) -> None:
        super().__init__(coflows["ready"].copy(), coflows["end"].copy(), detail)
        self._workload, self._flows, self._chunks, self._orders = workload, flows, chunks, orders
        self._moves = moves

    def flows(self) -> pl.LazyFrame:
        flows = self._all_flows
        first = self._workload.joined_flows[1]
        by_listing = np.empty(len(flows), np.int64)
        by_listing[first[flows["coflow"]] + flows["listed"]] = np.arange(len(flows))
        return self._state_table[by_listing].lazy()

    def orders(self) -> pl.LazyFrame:
        import polars as pl

        lengths = [len(order) for _, order in self._orders]
        return pl.LazyFrame(
            {
                "time": np.repeat(np.array([time for time, _ in self._orders]), lengths),
                "position": joined([np.arange(length) for length in lengths], np.int32),
                "coflow": self._ids.gather([k for _, order in self._orders for k in order]),
            }
        )

    def moves(self) -> pl.LazyFrame:
        import polars as pl

        if (moves := self._moves) is None:
            return super().moves()
        named = self._state_table.select("coflow", "flow")[moves.flow].to_dict()
        cores = {"from_core": moves.source, "core": moves.core}
        return pl.LazyFrame({"time": moves.time, **named, **cores, "left": moves.left})

    def _logged_events(self) -> pl.LazyFrame:
        return self._events.lazy()

    @cached_property
    def _ids(self) -> pl.Series:
        import polars as pl

        return pl.Series("coflow", list(self._workload.index), pl.String)

    @cached_property
    def _all_flows(self) -> Array:
        """Every flow. An online run never assigns coflows with no data: they get core 0."""
        entered = np.bincount(self._flows["coflow"], minlength=len(self.ready))
        parts = [self._flows]
        for place in np.flatnonzero(entered == 0).tolist():
            flows = self._workload.coflows[place].flows
            part = np.zeros(len(flows), self._flows.dtype)
            part["src"], part["dst"], part["listed"] = flows.src, flows.dst, np.arange(len(flows))
            part["coflow"], part["start"] = place, np.nan
            parts.append(part)
        return np.concatenate(parts) if len(parts) > 1 else self._flows

    @cached_property
    def _state_table(self) -> pl.DataFrame:
        import polars as pl

        flows = self._all_flows
        return pl.DataFrame(
            {
                "coflow": self._ids.gather(flows["coflow"].copy()),
                "flow": flows["listed"].copy(),
                **{name: flows[name].copy() for name in ("src", "dst", "size", "core")},
                "start": pl.Series(flows["start"].copy(), nan_to_null=True),
                "completion": np.where(
                    flows["size"] > 0, flows["end"], self.ready[flows["coflow"]]
                ),
            }
        )

    @cached_property
    def _events(self) -> pl.DataFrame:
        import polars as pl

        log = self._sorted_log()
        flows = self._state_table
        causes = pl.Series(log.cause).set(pl.Series(log.cause < 0), None)
        kinds = KINDS[: EventKind.move] if self._moves is None else KINDS
        places = flows.select("coflow", "flow", "src", "dst", "core")[log.flow].to_dict()
        if self._moves is not None and len(self._moves.flow):
            places["core"] = pl.Series(cores_at(log, places["core"].to_numpy(), self._moves.source))
        return pl.DataFrame(
            {
                "time": log.time,
                "kind": pl.Series(kinds, dtype=pl.Enum(kinds)).gather(log.kind),
                **places,
                "left": log.left,
                "rate": log.rate,
                "by_coflow": flows["coflow"].gather(causes),
                "by_flow": flows["flow"].gather(causes),
            }
        )

    def _sorted_log(self) -> EventColumns:
        """Within an instant: completions, releases, readiness, then the links' handing out."""
        flows = self._all_flows
        release = self._workload.releases
        every, empty = np.arange(len(flows)), np.flatnonzero(flows["size"] == 0)

        def rows(kind: EventKind, times: Floats, which: Array) -> EventColumns:
            part = EventColumns.blank(len(which))
            values: tuple[Any, ...] = (
                times[flows["coflow"][which]],
                flows["size"][which],
                0,
                which,
                -1,
                kind,
            )
            for column, value in zip(part, values, strict=True):
                column[:] = value
            return part

        parts = [chunk.rows(chunk.kind == EventKind.complete) for chunk in self._chunks]
        parts += [rows(EventKind.release, release, every), rows(EventKind.ready, self.ready, every)]
        parts += [rows(EventKind.complete, self.ready, empty)]
        parts += [chunk.rows(chunk.kind != EventKind.complete) for chunk in self._chunks]
        log = EventColumns(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        parts.clear()
        return log.rows(log.time.argsort(kind="stable"))


def coflow_table(
    workload: Workload,
    order: tuple[str, ...],
    tables: Tables,
    flows: pl.DataFrame,
    alone: Floats,
    ccts: Floats,
) -> pl.DataFrame:
    """A row per coflow, as the workload lists them."""
    import polars as pl

    coflows, position = workload.coflows, {id: place for place, id in enumerate(order)}
    of_flows = flows.group_by(id="coflow").agg(
        start=pl.col("start").min(), size=pl.col("size").sum(), largest_flow=pl.col("size").max()
    )
    frame = pl.DataFrame(
        {
            "id": pl.Series([coflow.id for coflow in coflows], dtype=pl.String),
            "job": pl.Series([coflow.job for coflow in coflows], dtype=pl.String),
            "weight": workload.weights,
            "after": _lists([coflow.after for coflow in coflows]),
            "position": np.array([position[coflow.id] for coflow in coflows], np.int32),
            "flows": np.diff(workload.joined_flows[1]),
            "release": workload.releases,
            "ready": tables.ready,
            "completion": tables.completion,
            "cct": ccts,
            "alone": alone,
            "compute": workload.computes,
        }
    ).join(of_flows, on="id", how="left", maintain_order="left")
    return frame.select(
        pl.col("id", "job", "weight", "after", "position", "flows"),
        pl.col("size", "largest_flow").fill_null(0),
        pl.col("release", "ready", "start", "completion", "cct", "alone", "compute"),
    )


def _lists(groups: list[tuple[str, ...]]) -> pl.Series:
    """A column of lists. polars would make a series of each, which is far slower."""
    import polars as pl

    members = pl.Series([text for group in groups for text in group], dtype=pl.String)
    rows = pl.DataFrame({"row": np.arange(len(groups))})
    owners = rows["row"].to_numpy().repeat([len(group) for group in groups])
    lists = pl.DataFrame({"row": owners, "members": members}).group_by("row").agg("members")
    return rows.join(lists, on="row", how="left", maintain_order="left")["members"].fill_null([])
