"""Filtering a saved run's events, and writing them out a batch at a time."""

import io
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import attrs
import polars as pl

from scenarios.formats.flow_table.cells import as_spreadsheet_text
from simcore import Result
from simcore.results.tables import KINDS
from simcore.text import printable, write_data
from topology.errors import CoflowlabError, count, number, unknown

FORMATS = ("table", "csv", "jsonl", "parquet")

_BATCH = 2**18
_ROUNDED_WIDTH, _FULL_WIDTH = 12, 18


@attrs.frozen(kw_only=True)
class EventFilter:
    """An event must match a value of each list that has any. The window includes its ends."""

    coflows: Sequence[str] = ()
    flows: Sequence[int] = ()
    ports: Sequence[int] = ()
    cores: Sequence[int] = ()
    kinds: Sequence[str] = ()
    start: float | None = None
    end: float | None = None

    def condition(self, result: Result) -> pl.Expr:
        """The filter as an expression. A value that the run cannot have is an error."""
        self._check(result)
        lists = {"coflow": self.coflows, "flow": self.flows, "core": self.cores, "kind": self.kinds}
        terms = [pl.col(name).is_in(list(values)) for name, values in lists.items() if values]
        if self.ports:
            terms.append(pl.any_horizontal(pl.col("src", "dst").is_in(list(self.ports))))
        if self.start is not None:
            terms.append(pl.col("time") >= number(self.start, "the window's start"))
        if self.end is not None:
            terms.append(pl.col("time") <= number(self.end, "the window's end"))
        return pl.all_horizontal(terms) if terms else pl.lit(True)

    def _check(self, result: Result) -> None:
        workload, fabric = result.workload, result.fabric
        for what, names, known in (
            ("coflow", self.coflows, workload.index),
            ("kind", self.kinds, KINDS),
        ):
            for name in names:
                if name not in known:
                    raise unknown(what, name, known)
        chosen = [c for c in workload.coflows if c.id in self.coflows or not self.coflows]
        flows = max((len(coflow.flows) for coflow in chosen), default=0)
        for what, values, limit in (
            ("flow", self.flows, flows),
            ("port", self.ports, fabric.ports),
            ("core", self.cores, fabric.cores),
        ):
            for value in values:
                if count(value, f"a {what}'s number", least=0) >= limit:
                    raise CoflowlabError(
                        f"there is no {what} {value}: there are {limit}, numbered from 0"
                    )
        if self.start is not None and self.end is not None and self.end < self.start:
            raise CoflowlabError(f"the window from {self.start:g} to {self.end:g} is empty")


def write_events(result: Result, wanted: EventFilter, format: str, file: BinaryIO) -> None:
    """Write the events that match."""
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    events, condition = result.tables.events(), wanted.condition(result)
    if format == "parquet":
        events.filter(condition).sink_parquet(file)
        return
    for place, batch in enumerate(_batches(events, condition)):
        # By way of a buffer, so that a closed pipe raises Python's own error.
        buffer = io.BytesIO()
        if format == "csv":
            as_spreadsheet_text(batch).write_csv(buffer, include_header=place == 0)
        elif format == "jsonl":
            batch.write_ndjson(buffer)
        else:
            buffer.write(_as_table(batch, result, header=place == 0).encode())
        write_data(file, buffer.getvalue())


def _batches(events: pl.LazyFrame, condition: pl.Expr) -> Iterator[pl.DataFrame]:
    for offset in range(0, max(1, events.select(pl.len()).collect().item()), _BATCH):
        yield events.slice(offset, _BATCH).filter(condition).collect()


def _as_table(batch: pl.DataFrame, result: Result, header: bool) -> str:
    """Widths come from the run, not the batch, so that all batches line up."""
    shown = {id: printable(id) for id in result.workload.index}
    id_width = min(40, max(map(len, shown.values()), default=0))
    shown = {id: text for id, text in shown.items() if text != id}
    rounded = ["left", "rate"] if result.workload.origin else ["time", "left", "rate"]
    widths = dict.fromkeys(rounded, _ROUNDED_WIDTH)
    text = (
        batch.with_columns(pl.col(rounded).round_sig_figs(10))
        .select(
            pl.col(pl.Float64).cast(pl.String).str.strip_suffix(".0"),
            pl.col(pl.String).replace(shown) if shown else pl.col(pl.String),
            pl.exclude(pl.Float64, pl.String).cast(pl.String),
        )
        .select(batch.columns)
    )
    if header:
        text = pl.concat([pl.DataFrame({name: [name] for name in batch.columns}), text])
    cells = []
    for name, dtype in batch.schema.items():
        cell = pl.col(name).fill_null("")
        if dtype.is_numeric():
            width = widths.get(name, _FULL_WIDTH) if dtype.is_float() else 5
            cells.append(cell.str.pad_start(max(len(name), width)))
        else:
            cells.append(cell.str.pad_end(max(len(name), id_width if dtype == pl.String else 8)))
    lines = text.select(pl.concat_str(cells, separator="  ").str.strip_chars_end() + "\n")
    return "".join(lines.to_series())
