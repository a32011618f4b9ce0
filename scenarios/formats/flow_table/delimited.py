"""From CSV or TSV text to a frame of cells, each row with its line number."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios.formats.common.coflow_lines import NUMBER
from scenarios.formats.common.decoding import COMMENT_MARKS, at
from scenarios.formats.flow_table.column_names import REQUIRED, fields_named, find_columns
from scenarios.limits import Limits
from simcore.numerics.arrays import Ints
from topology.errors import CoflowlabError

if TYPE_CHECKING:
    import polars as pl

_DELIMITERS = (",", "\t", ";", "|", " ")
_LINES_ABOVE_HEADER = 200
_LONGEST_HEADER = 20_000


class Header(NamedTuple):
    """The line with the column names. The rows begin at the offset `end`."""

    line: int
    end: int
    delimiter: str
    names: list[str]


def find_header(text: str) -> Header | None:
    """The first line that names all the needed columns or, failing that, most of them."""
    best, most, start = None, 1.0, 0
    for line_number in range(1, _LINES_ABOVE_HEADER + 1):
        end = text.find("\n", start) + 1 or len(text)
        line, start = text[start:end].rstrip("\n"), end
        if len(line) > _LONGEST_HEADER or not re.search("[a-zA-Z]", line):
            continue
        for delimiter in _DELIMITERS:
            names = _split(line.replace("\t", " ") if delimiter == " " else line, delimiter)
            fields = fields_named(names) & set(REQUIRED)
            # A title or a comment may well mention the columns; a header has them as its cells.
            prose = delimiter == " " or line.lstrip().startswith(COMMENT_MARKS)
            score = len(fields) - 0.5 if prose else len(fields)
            if score > most and (not prose or len(fields) == len(REQUIRED)):
                best, most = Header(line_number, end, delimiter, names), score
        if most == len(REQUIRED):
            break
    return best


def read_cells(text: str, header: Header, limits: Limits) -> tuple[pl.DataFrame, Ints]:
    """The rows below the header, with columns named by their place, and their line numbers."""
    import polars as pl

    body = text[header.end :]
    if header.delimiter == " ":
        body = re.sub(r"(?m)^ +| +$", "", body.replace("\t", " "))
    if len(body) > limits.flows:
        limits.check("flows", body.count("\n"), "about ")
    with at(f"line {header.line}"):
        columns = find_columns(header.names)
    schema = {str(place): pl.String for place in range(len(header.names))}
    if (frame := _read_clean(body, header, schema)) is not None:
        return frame, np.arange(frame.height) + header.line + 1
    numbered = list(_rows(body, header, columns["size"].place))
    frame = pl.DataFrame([row for _, row in numbered], schema, orient="row")
    return frame, np.array([line for line, _ in numbered], np.int64)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])


def _read_clean(
    body: str, header: Header, schema: dict[str, type[pl.String]]
) -> pl.DataFrame | None:
    """The fast way, for a body with no quotes or comments whose lines are all full rows."""
    import polars as pl

    if header.delimiter == " " or any(mark in body for mark in '"#%/\ufeff') or not body:
        return None
    data = body.encode()
    codes = np.frombuffer(data, np.uint8)
    lines = np.count_nonzero(codes == ord("\n"))
    if not body.endswith("\n"):
        lines += 1
    if np.count_nonzero(codes == ord(header.delimiter)) != lines * (len(schema) - 1):
        return None
    try:
        # The line in front keeps polars from taking the body's first bytes for a compressed file's.
        frame = pl.read_csv(
            header.delimiter.join(schema).encode() + b"\n" + data,
            separator=header.delimiter,
            schema=schema,
            quote_char=None,
        )
    except pl.exceptions.PolarsError:
        return None
    # A short row, which a long one could hide from the count, shows as a gap in the last column.
    last = frame[:, -1]
    ends_empty = body.count(header.delimiter + "\n") if last.has_nulls() else 0
    return frame if frame.height == lines and last.null_count() == ends_empty else None


def _rows(body: str, header: Header, size_place: int) -> Iterator[tuple[int, list[str]]]:
    lines, width, line_number = io.StringIO(body), len(header.names), header.line
    for line in lines:
        line_number += 1
        if line.lstrip().startswith(COMMENT_MARKS):
            cells = line.split(header.delimiter)
            if len(cells) == width and NUMBER.fullmatch(cells[size_place].strip()):
                raise CoflowlabError(
                    f"line {line_number}: this could be a comment or a row; remove it, "
                    "or put its first cell in quotes"
                )
            continue
        start, (cells, taken) = line_number, _record(line, lines, header.delimiter, line_number)
        line_number += taken - 1
        if not any(cell.strip() for cell in cells):
            continue
        # Cells may be missing or extra only where the header, or they, are empty.
        if any(header.names[len(cells) :]) or any(cell.strip() for cell in cells[width:]):
            cut = "; it may be cut short" if len(cells) < width else ""
            raise CoflowlabError(
                f"line {start}: the row has {len(cells)} cells, the header {width}{cut}"
            )
        yield start, (cells + [""] * width)[:width]


def _record(line: str, more: Iterator[str], delimiter: str, number: int) -> tuple[list[str], int]:
    """The cells of the row that begins with `line`, and how many lines it takes."""
    if '"' not in line:
        return line.rstrip("\n").split(None if delimiter == " " else delimiter), 1
    tidy = (re.sub(r'" +$', '"', part) for part in itertools.chain([line], more))
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error as error:
        raise CoflowlabError(f"line {number}: the quotes do not match ({error})") from None
