"""Reading flow tables."""

import io
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import polars as pl

from scenarios.formats.common.assembly import assemble
from scenarios.formats.common.decoding import at
from scenarios.formats.common.format import ReadOptions
from scenarios.formats.flow_table.cells import Cells, id_list, split_ids
from scenarios.formats.flow_table.column_names import Column, find_columns
from scenarios.formats.flow_table.delimited import find_header, read_cells
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows
from simcore.numerics.arrays import Array, Ints, offsets_of
from topology.errors import CoflowlabError, quoted

_AMOUNTS = ("size", "release", "weight", "job_weight", "ports")


def read_delimited(text: str, options: ReadOptions) -> Workload:
    """Read CSV or TSV."""
    if (header := find_header(text)) is None:
        raise CoflowlabError("no line names the columns coflow, src, dst and size")
    frame, lines = read_cells(text, header, options.limits)
    cells = Cells(lambda row: f"line {lines[row]}", header.delimiter, options.decimal)
    return _Table(frame, header.names, cells).workload(options.limits)


def read_parquet(data: bytes, options: ReadOptions) -> Workload:
    """Read Parquet."""
    try:
        rows = pl.scan_parquet(io.BytesIO(data)).select(pl.len()).collect().item()
        options.limits.check("flows", rows)
        frame = pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise CoflowlabError(f"the Parquet data is damaged or cut short ({error})") from None
    return read_frame(frame, options)


def read_frame(frame: pl.DataFrame, options: ReadOptions) -> Workload:
    """Read a data frame."""
    cells = Cells(lambda row: f"row {row + 1}", None, options.decimal)
    return _Table(frame, frame.columns, cells).workload(options.limits)


class _Table:
    """A table's columns as fields, and its rows grouped by coflow."""

    def __init__(self, frame: pl.DataFrame, names: Sequence[str], cells: Cells) -> None:
        self.columns = find_columns(names)
        self.given = {
            name: frame[:, column.place].alias(name) for name, column in self.columns.items()
        }
        used = {column.place for column in self.columns.values()}
        self.ignored = [name for place, name in enumerate(names) if name and place not in used]
        ids = cells.text(self.given["coflow"])
        if ids.has_nulls():
            cells = self._drop_blank_rows(cells)
            ids = cells.text(self.given["coflow"])
        cells.refuse_unless(ids.is_not_null(), lambda row: "the row names no coflow")
        runs = ids.rle().struct.unnest()
        index: dict[str, int] = {}
        owners = [index.setdefault(id, len(index)) for id in runs["value"]]
        self.cells, self.ids = cells, index
        self.owner = np.repeat(np.array(owners, np.int64), runs["len"].to_numpy())
        first_runs = np.unique(owners, return_index=True)[1]
        self.first_rows = offsets_of(runs["len"].to_numpy())[first_runs]

    def workload(self, limits: Limits) -> Workload:
        cells, ids = self.cells, list(self.ids)
        amounts = cells.numbers({name: self.given[name] for name in _AMOUNTS if name in self.given})
        amounts = {name: _scaled(values, self.columns[name]) for name, values in amounts.items()}
        src, dst, hosts = cells.ports(self.given["src"], self.given["dst"])
        flows = self._flows(src, dst, amounts.pop("size"))
        fields = {name: pl.Series(values, nan_to_null=True) for name, values in amounts.items()}
        fields |= {
            name: cells.text(self.given[name]) for name in ("job", "units") if name in self.given
        }
        if "after" in self.given:
            fields["after"] = self._after()
        facts = {name: self._per_coflow(name, column) for name, column in fields.items()}

        def place_of(index: int) -> str:
            return cells.place(int(self.first_rows[index]))

        coflows = []
        for index, id in enumerate(ids):
            own = {
                name: values[index] for name, values in facts.items() if values[index] is not None
            }
            own["after"] = split_ids(own.get("after", ""), self.ids)
            with at(place_of(index)):
                settings = {
                    name: own[name] for name in ("weight", "release", "after", "job") if name in own
                }
                coflows.append(Coflow(id, flows[index], **settings))
        ports, link_rate = _ports(facts, limits), self._link_rate(facts)
        workload = assemble(coflows, place_of, limits, ports, link_rate, _jobs(facts))
        return workload.with_source(self._remarks(hosts))

    def _drop_blank_rows(self, cells: Cells) -> Cells:
        filled = np.zeros(len(self.given["coflow"]), bool)
        for column in self.given.values():
            filled |= (
                (cells.text(column) if column.dtype == pl.String else column)
                .is_not_null()
                .to_numpy()
            )
        rows = np.flatnonzero(filled)
        self.given = {name: column.gather(rows) for name, column in self.given.items()}
        return attrs.evolve(cells, place=lambda row: cells.place(int(rows[row])))

    def _flows(self, src: Array, dst: Array, size: Array) -> list[Flows]:
        """Each coflow's flows. A row with no src, dst or size stands for a coflow with none."""
        gaps = np.isnan(src), np.isnan(dst), np.isnan(size)
        self.cells.refuse_unless(
            (gaps[0] == gaps[1]) & (gaps[1] == gaps[2]),
            lambda row: (
                f"the row has no {('src', 'dst', 'size')[[gap[row] for gap in gaps].index(True)]}"
            ),
        )
        owner = self.owner
        self._refuse_totals(size)
        if gaps[0].any() or (owner[1:] < owner[:-1]).any():
            rows = np.flatnonzero(~gaps[0])
            rows = rows[owner[rows].argsort(kind="stable")]
            src, dst, size, owner = src[rows], dst[rows], size[rows], owner[rows]
        whole = Flows(src.astype(np.int32), dst.astype(np.int32), size + 0.0)
        return whole.split(owner.searchsorted(np.arange(len(self.ids) + 1)))

    def _refuse_totals(self, size: Array) -> None:
        """A spreadsheet's last row of sums would pass for a flow."""
        name = next(reversed(self.ids), "").lower().strip(": ")
        is_total = name in ("total", "totals", "sum", "grand total") and len(size) > 1
        if is_total and np.isclose(size[-1], np.nansum(size[:-1]), rtol=1e-9, atol=0):
            place = self.cells.place(len(size) - 1)
            raise CoflowlabError(f"{place}: this looks like a row of totals; remove or rename it")

    def _after(self) -> pl.Series:
        column = self.given["after"]
        if column.dtype != pl.List:
            return self.cells.text(column)
        if column.dtype.inner.is_nested():  # type: ignore[attr-defined]
            raise CoflowlabError(f"the after column holds {column.dtype}, not ids")
        rows = np.flatnonzero(column.list.len().fill_null(0).to_numpy())
        cells = [id_list(map(str, ids), self.ids) for ids in column.gather(rows).to_list()]
        return pl.Series([None] * len(column), dtype=pl.String).scatter(rows, cells or None)

    def _first_filled(self, column: pl.Series) -> Ints:
        """Each coflow's first row with a value in this column, or -1."""
        rows, first = np.flatnonzero(column.is_not_null().to_numpy()), np.full(len(self.ids), -1)
        found, places = np.unique(self.owner[rows], return_index=True)
        first[found] = rows[places]
        return first

    def _per_coflow(self, name: str, column: pl.Series) -> list[Any]:
        """Each coflow's value. Its rows may leave the cell empty, but must not disagree."""
        first = self._first_filled(column) if column.has_nulls() else self.first_rows
        values = column.gather(pl.Series(first).replace(-1, None))
        self.cells.refuse_unless(
            (column == values.gather(self.owner)).fill_null(True),
            lambda row: (
                f"coflow {quoted(list(self.ids)[self.owner[row]])} has {name} "
                f"{quoted(column[row])} here, but {quoted(values[int(self.owner[row])])} on "
                f"{self.cells.place(int(first[self.owner[row]]))}"
            ),
        )
        return values.to_list()

    def _link_rate(self, facts: dict[str, list[Any]]) -> float | None:
        units = {unit.lower() for unit in facts.get("units", ()) if unit}
        stated = any(column.unit for column in self.columns.values())
        if units <= {"mb"} or (units == {"model"} and not stated):
            return None if units == {"model"} else 1.0
        raise CoflowlabError(
            f"the units column holds {quoted(sorted(units))}; it can say 'MB' or 'model' "
            "throughout. State other units in the column names, such as size_gb and release_s"
        )

    def _remarks(self, hosts: list[str]) -> str:
        remarks = [
            f"{name} converted from {column.unit}"
            for name, column in self.columns.items()
            if column.scale != (1, 1)
        ]
        if hosts:
            remarks.append(f"{len(hosts):,} host names numbered in order from {quoted(hosts[0])}")
        if self.ignored:
            remarks.append(f"columns not used: {', '.join(map(quoted, self.ignored))}")
        return "; ".join(remarks)


def _scaled(values: Array, column: Column) -> Array:
    return values if column.scale == (1, 1) else values * column.scale[0] / column.scale[1]


def _ports(facts: dict[str, list[Any]], limits: Limits) -> int | None:
    stated = {ports for ports in facts.get("ports", ()) if ports is not None}
    if len(stated) > 1 or not all(ports.is_integer() for ports in stated):
        raise CoflowlabError(f"the ports column must hold one whole number, not {quoted(stated)}")
    limits.check("ports", int(max(stated, default=0)))
    return int(stated.pop()) if stated else None


def _jobs(facts: dict[str, list[Any]]) -> list[Job]:
    weights: dict[str, set[float]] = {job: set() for job in facts.get("job", ()) if job is not None}
    for job, weight in zip(facts.get("job", ()), facts.get("job_weight", ()), strict=False):
        if job is not None and weight is not None:
            weights[job].add(weight)
    for job, found in weights.items():
        if len(found) > 1:
            raise CoflowlabError(
                f"the rows of job {quoted(job)} disagree on its weight: {sorted(found)}"
            )
    return [Job(job, *found) for job, found in weights.items()]
