"""Filtering a saved run's events, and writing them out a batch at a time."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import attrs
import polars as pl

from scenarios.formats.flow_table.cells import as_spreadsheet_text
from scenarios.reports.event_table import EventTable
from simcore import Result
from simcore.printing.text import write_data
from simcore.results.log.narrowing import checked_numbers
from simcore.results.log.pieces import length
from simcore.results.log.window import warn_if_outside
from simcore.results.tables import KINDS
from topology.checks import number
from topology.errors import CoflowlabError, unknown

FORMATS = ("table", "csv", "jsonl", "parquet")

_BATCH = 2**18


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
        lists = {"coflow": self.coflows, "flow": self.flows, "core": self.cores}
        terms = [pl.col(name).is_in(list(values)) for name, values in lists.items() if values]
        if self.kinds:  # a plain fabric's events have no such kind as "move"
            terms.append(pl.col("kind").cast(pl.String).is_in(list(self.kinds)))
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
        checked_numbers("flow", self.flows, flows)
        checked_numbers("port", self.ports, fabric.ports)
        checked_numbers("core", self.cores, fabric.cores)
        if self.start is not None and self.end is not None and self.end < self.start:
            raise CoflowlabError(f"the window from {self.start:g} to {self.end:g} is empty")
        warn_if_outside(result, self.start, self.end)


def write_events(result: Result, wanted: EventFilter, format: str, file: BinaryIO) -> None:
    """Write the events that match."""
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    events, condition = result.tables.events(), wanted.condition(result)
    if format == "parquet":
        events.filter(condition).sink_parquet(file)
        return
    table = EventTable(
        result, fit=file.isatty() or ("COLUMNS" in os.environ and file is sys.stdout.buffer)
    )
    for place, batch in enumerate(_batches(events, condition)):
        # By way of a buffer, so that a closed pipe raises Python's own error.
        buffer = io.BytesIO()
        if format == "csv":
            as_spreadsheet_text(batch).write_csv(buffer, include_header=place == 0)
        elif format == "jsonl":
            batch.write_ndjson(buffer)
        else:
            buffer.write(table.lines(batch).encode())
        write_data(file, buffer.getvalue())
    if format == "table":
        write_data(file, table.ending(events.head(0).collect()).encode())


def _batches(events: pl.LazyFrame, condition: pl.Expr) -> Iterator[pl.DataFrame]:
    for offset in range(0, max(1, length(events)), _BATCH):
        yield events.slice(offset, _BATCH).filter(condition).collect()
