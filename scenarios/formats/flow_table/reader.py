"""Opening flow tables, and choosing how to read one."""

import io
from collections.abc import Sequence
from contextlib import suppress

import attrs
import polars as pl

from scenarios.formats.common.format import ReadOptions
from scenarios.formats.flow_table import misread_signs
from scenarios.formats.flow_table.cells import Cells
from scenarios.formats.flow_table.column_choice import choices_of, fields_named, find_columns
from scenarios.formats.flow_table.delimited import find_header, header_by_numbers, read_cells
from scenarios.formats.flow_table.table import JOB_FIELDS, Table
from scenarios.formats.flow_table.writer import is_as_written
from simcore import Workload
from topology.errors import CoflowlabError


def read_delimited(text: str, options: ReadOptions) -> Workload:
    """Read CSV or TSV."""
    choices = choices_of(options.columns)
    header = find_header(text, choices) or header_by_numbers(text, choices)
    frame, lines = read_cells(text, header, choices, options.limits)
    cells = Cells(lambda row: f"line {lines[row]}", header.delimiter, options.decimal)
    if header.is_missing:
        columns = find_columns(header.names, choices)
        options.cautions.extend(misread_signs.nameless_columns(frame.width, columns, choices))
    return _read(frame, header.names, cells, options)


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
    return _read(frame, frame.columns, cells, options)


def _read(
    frame: pl.DataFrame, names: Sequence[str], cells: Cells, options: ReadOptions
) -> Workload:
    """A job's facts only describe it, so a table opens without them if they are unreadable."""
    found = fields_named(names, {}).intersection(JOB_FIELDS) - choices_of(options.columns).keys()
    if not found:
        return _read_table(frame, names, cells, options)
    attempt = attrs.evolve(options, cautions=[])
    try:
        workload = _read_table(frame, names, cells, attempt)
    except CoflowlabError as error:
        without = {**options.columns, **dict.fromkeys(found, "")}
        workload = _read_table(frame, names, cells, attrs.evolve(options, columns=without))
        attempt.cautions[:] = [
            f"{error}; so the table is read without {', '.join(sorted(found))}. Leave out only the "
            "column at fault with --column FIELD="
        ]
    options.cautions.extend(attempt.cautions)
    return workload


def _read_table(
    frame: pl.DataFrame, names: Sequence[str], cells: Cells, options: ReadOptions
) -> Workload:
    """Two spellings are one name, except in a table that we wrote from a workload with both."""
    if is_as_written(frame, names):
        attempt = attrs.evolve(options, cautions=[])
        with suppress(CoflowlabError):
            workload = Table(frame, names, cells, attempt, exact=True).workload()
            options.cautions.extend(attempt.cautions)
            return workload
    return Table(frame, names, cells, options, exact=False).workload()
