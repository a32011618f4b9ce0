"""Making a workload of a table's cells."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import polars as pl

from scenarios.formats.common.assembly import assemble
from scenarios.formats.common.decoding import at
from scenarios.formats.common.format import ReadOptions
from scenarios.formats.common.spellings import Spellings
from scenarios.formats.flow_table import misread_signs, timestamps
from scenarios.formats.flow_table.cells import Cells, id_list, renamed, split_ids
from scenarios.formats.flow_table.column_choice import (
    Column,
    choices_of,
    find_columns,
)
from scenarios.formats.flow_table.column_names import Rank, words_of
from scenarios.formats.native_json import shortest
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows
from simcore.model.workload import JOB_FACTS
from simcore.numerics.arrays import Array, Floats, Ints, offsets_of
from topology.errors import CoflowlabError, quoted

JOB_FIELDS = tuple(f"job_{name}" for name in JOB_FACTS)
_AMOUNTS = ("size", "release", "compute", "deadline", "weight", "job_weight", *JOB_FIELDS, "ports")
_OF_COFLOWS = ("weight", "release", "after", "job", "compute", "deadline")
_SEVERAL_STARTS = (
    "; a coflow has one release, so take its first or last start with --read release=first or "
    "--read release=last"
)


class Table:
    """A table's columns as fields, and its rows grouped by coflow.

    If `exact`, ids that differ only in Unicode composition stay different.
    """

    def __init__(
        self,
        frame: pl.DataFrame,
        names: Sequence[str],
        cells: Cells,
        options: ReadOptions,
        *,
        exact: bool,
    ) -> None:
        self.exact = exact
        self.names, self.options, self.choices = names, options, choices_of(options.columns)
        self.columns = find_columns(names, self.choices)
        self.given = {
            name: frame[:, column.place].alias(name) for name, column in self.columns.items()
        }
        self.remarks: list[str] = []
        if "coflow" not in self.given:
            self.given["coflow"] = self._a_coflow_per_row(frame, cells)
        ids = cells.text(self.given["coflow"])
        if ids.has_nulls():
            cells = self._drop_blank_rows(cells)
            ids = cells.text(self.given["coflow"])
        cells.refuse_unless(ids.is_not_null(), lambda row: "the row names no coflow")
        runs = ids.rle().struct.unnest()
        index: dict[str, int] = {}
        owners = [index.setdefault(id, len(index)) for id in self._spelled(runs["value"])]
        self.cells, self.ids = cells, index
        self.known = index if exact else Spellings(index)
        self.owner = np.repeat(np.array(owners, np.int64), runs["len"].to_numpy())
        first_runs = np.unique(owners, return_index=True)[1]
        self.first_rows = offsets_of(runs["len"].to_numpy())[first_runs]

    def workload(self) -> Workload:
        cells, ids, limits = self.cells, list(self.ids), self.options.limits
        amounts = self._amounts()
        src, dst, hosts = cells.ports(self.given["src"], self.given["dst"])
        flows = self._flows(src, dst, amounts.pop("size"))
        fields = {name: pl.Series(values, nan_to_null=True) for name, values in amounts.items()}
        fields |= {
            name: self._spelled(cells.text(self.given[name]))
            for name in ("job", "units")
            if name in self.given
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
            own["after"] = split_ids(own.get("after", ""), self.known)
            with at(place_of(index)):
                settings = {name: own[name] for name in _OF_COFLOWS if name in own}
                coflows.append(Coflow(id, flows[index], **settings))
        ports, link_rate = _ports(facts, limits), self._link_rate(facts)
        workload = assemble(coflows, place_of, limits, ports, link_rate, _jobs(facts))
        self.options.cautions.extend(self._cautions(workload, hosts, facts))
        return workload.with_source(self._remarks(hosts))

    def _spelled(self, names: pl.Series) -> pl.Series:
        return names if self.exact else renamed(names, Spellings())

    def _a_coflow_per_row(self, frame: pl.DataFrame, cells: Cells) -> pl.Series:
        """Ids for a plain list of flows: the flows' own if they have any, or the rows' numbers."""
        self.remarks.append("no coflow column, so each row is a coflow")
        filled = self._filled_rows(cells)
        for place, name in enumerate(self.names):
            if "".join(words_of(name)) in ("flow", "flowid"):
                ids = self._spelled(cells.text(frame[:, place].alias(name)))
                if ids.drop_nulls().n_unique() == filled.sum():
                    self.columns["coflow"] = Column(place)
                    return ids
        if "after" in self.given:
            raise CoflowlabError("the after column needs ids: name them with --column coflow=NAME")
        return pl.Series(np.where(filled, filled.cumsum(), np.nan))

    def _amounts(self) -> dict[str, Floats]:
        """The numeric fields, in MB and ms."""
        given = {name: self.given[name] for name in _AMOUNTS if name in self.given}
        for name in sorted(given.keys() & {"release", "deadline"}):
            if (dates := timestamps.dates_in_ms(given[name], self.cells)) is not None:
                given[name] = dates
                self.columns[name] = self.columns[name]._replace(unit="ms", scale=(1, 1))
                self.remarks.append(f"{name} converted from dates or durations")
        amounts = self.cells.numbers(given)
        for name in amounts.keys() & {"size", "compute", "job_gpu_time"}:
            if (scale := self.columns[name].scale) != (1, 1):
                amounts[name] = amounts[name] * scale[0] / scale[1]
        if "deadline" in amounts:
            amounts["deadline"] = timestamps.scaled(
                amounts["deadline"], self.columns["deadline"].scale
            )
        if "release" in amounts:
            amounts["release"] = self._releases(amounts["release"], given["release"])
        elif self.options.choice("release", ("first", "last")):
            raise CoflowlabError(
                "--read release needs a column: name it with --column release=NAME"
            )
        return amounts

    def _releases(self, values: Floats, given: pl.Series) -> Floats:
        column = self.columns["release"]
        if column.scale != (1, 1):
            values = timestamps.scaled(values, column.scale)
        has_unit = column.unit is not None or "units" in self.given
        self.options.cautions.extend(timestamps.cautions(given, values, has_unit))
        if (which := self.options.choice("release", ("first", "last"))) is None:
            return values
        self.remarks.append(f"a coflow is released at its {which} flow's start")
        chosen = np.full(len(self.ids), np.nan)
        (np.fmin if which == "first" else np.fmax).at(chosen, self.owner, values)
        return chosen[self.owner]

    def _filled_rows(self, cells: Cells) -> Array:
        filled = np.zeros(len(self.given["size"]), bool)
        for column in self.given.values():
            values = cells.text(column) if column.dtype == pl.String else column
            if values.dtype.is_float():
                values = values.fill_nan(None)
            filled |= values.is_not_null().to_numpy()
        return filled

    def _drop_blank_rows(self, cells: Cells) -> Cells:
        rows = np.flatnonzero(self._filled_rows(cells))
        self.given = {name: column.gather(rows) for name, column in self.given.items()}
        return attrs.evolve(cells, place=lambda row: cells.place(int(rows[row])))

    def _flows(self, src: Array, dst: Array, size: Array) -> list[Flows]:
        """Each coflow's flows. A row with no src, dst or size stands for a coflow with none."""
        gaps = np.isnan(src), np.isnan(dst), np.isnan(size)

        def lack(row: int) -> str:
            name = ("src", "dst", "size")[[gap[row] for gap in gaps].index(True)]
            return f"the row has no {name}{self.cells.emptiness(self.given[name], row)}"

        self.cells.refuse_unless((gaps[0] == gaps[1]) & (gaps[1] == gaps[2]), lack)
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
            return self._spelled(self.cells.text(column))
        if column.dtype.inner.is_nested():  # type: ignore[attr-defined]
            raise CoflowlabError(f"the after column holds {column.dtype}, not ids")
        rows = np.flatnonzero(column.list.len().fill_null(0).to_numpy())
        spelled = str if self.exact else Spellings()
        lists = (map(spelled, map(str, ids)) for ids in column.gather(rows).to_list())
        cells = [id_list(ids, self.known) for ids in lists]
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
        advice = _SEVERAL_STARTS if name == "release" else ""
        self.cells.refuse_unless(
            (column == values.gather(self.owner)).fill_null(True),
            lambda row: (
                f"coflow {quoted(list(self.ids)[self.owner[row]])} has {name} "
                f"{quoted(column[row])} here, but {quoted(values[int(self.owner[row])])} on "
                f"{self.cells.place(int(first[self.owner[row]]))}{advice}"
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

    def _cautions(
        self, workload: Workload, hosts: list[str], facts: dict[str, list[Any]]
    ) -> Iterator[str]:
        yield from misread_signs.unused_columns(self.names, self.columns, self.choices)
        if "units" not in self.given:
            yield from misread_signs.unstated_units(self.names, self.columns, self.choices)
        if "release" in facts:
            yield from misread_signs.missing_releases(self.ids, facts["release"])
        yield from misread_signs.odd_deadlines(workload.coflows, self.columns)
        size = self.columns["size"]
        if "size" not in self.choices or self.choices["size"].unit is None:
            in_cells = sorted(set(filter(None, facts.get("units", ()))))
            texts = [self.names[size.place]] if size.unit else in_cells
            yield from misread_signs.bits_or_bytes(" ".join(texts))
        yield from misread_signs.tcp_ports(self.names, self.columns, workload.ports - 1, hosts)
        yield from misread_signs.look_alikes("coflows", self.ids)
        yield from misread_signs.look_alikes("jobs", (job.id for job in workload.jobs))
        yield from misread_signs.look_alikes("hosts", hosts)

    def _remarks(self, hosts: list[str]) -> str:
        remarks = list(self.remarks)
        for name, column in self.columns.items():
            if column.rank is Rank.USUAL or name in self.choices:
                remarks.append(f"{name} from column {quoted(self.names[column.place])}")
            if column.scale != (1, 1):
                remarks.append(f"{name} converted from {column.unit}")
        if hosts:
            remarks.append(f"{len(hosts):,} host names numbered in order from {quoted(hosts[0])}")
        used = {column.place for column in self.columns.values()}
        if ignored := [name for place, name in enumerate(self.names) if name and place not in used]:
            remarks.append(f"columns not used: {', '.join(map(quoted, ignored))}")
        return "; ".join(remarks)


def _ports(facts: dict[str, list[Any]], limits: Limits) -> int | None:
    stated = {ports for ports in facts.get("ports", ()) if ports is not None}
    if len(stated) > 1 or not all(ports.is_integer() for ports in stated):
        raise CoflowlabError(f"the ports column must hold one whole number, not {quoted(stated)}")
    limits.check("ports", int(max(stated, default=0)))
    return int(stated.pop()) if stated else None


def _jobs(facts: dict[str, list[Any]]) -> list[Job]:
    ids = facts.get("job", ())
    settings: dict[str, dict[str, Any]] = {job: {} for job in ids if job is not None}
    for name in ("weight", *JOB_FACTS):
        for job, value in zip(ids, facts.get(f"job_{name}", ()), strict=False):
            if job is None or value is None:
                continue
            if (first := settings[job].setdefault(name, shortest(value))) != value:
                found = sorted([float(first), value])
                raise CoflowlabError(
                    f"the rows of job {quoted(job)} disagree on its {name}: {found}"
                )
    return [Job(job, **given) for job, given in settings.items()]
