"""From CSV or TSV text to a frame of cells, each row with its line number."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios.formats.common.decoding import COMMENT_MARKS, at, content_lines
from scenarios.formats.flow_table.column_choice import REQUIRED, Choice, fields_named, find_columns
from scenarios.formats.flow_table.column_names import meaning_of
from scenarios.limits import Limits
from simcore.numerics.arrays import Ints
from topology.checks import NUMBER
from topology.errors import CoflowlabError

if TYPE_CHECKING:
    import polars as pl

_DELIMITERS = (",", "\t", ";", "|", " ")
_MAIN = {"coflow", *REQUIRED}
_LINES_ABOVE_HEADER = 200
_LONGEST_HEADER = 20_000


class Header(NamedTuple):
    """The line with the column names. The rows begin at the offset `end`.

    In a table with no header, the columns' numbers stand in for their names.
    """

    line: int
    end: int
    delimiter: str
    names: list[str]
    is_missing: bool = False


def find_header(text: str, choices: dict[str, Choice]) -> Header | None:
    """The first line that names all the main columns or, failing that, most of them."""
    best, most, start = None, 1.0, 0
    for line_number in range(1, _LINES_ABOVE_HEADER + 1):
        end = text.find("\n", start) + 1 or len(text)
        line, start = text[start:end].rstrip("\n"), end
        if len(line) > _LONGEST_HEADER or not re.search(r"[^\W\d_]", line):
            continue
        for delimiter in _DELIMITERS:
            names = _split(line, delimiter)
            if delimiter == " " and names[0] in COMMENT_MARKS:
                del names[0]
            # A title or a comment may well mention the columns; a header has them as its cells.
            is_prose = delimiter == " " or line.lstrip().startswith(COMMENT_MARKS)
            if (score := _score(names, choices, is_prose)) > most:
                best, most = Header(line_number, end, delimiter, names), score
        if most == len(_MAIN):
            break
    return best


def _score(names: list[str], choices: dict[str, Choice], is_prose: bool) -> float:
    fields = fields_named(names, choices) & _MAIN
    if not is_prose:
        return len(fields)
    mostly_known = 2 * sum(meaning_of(name) is not None for name in names) > len(names)
    is_header = fields == _MAIN or (fields == set(REQUIRED) and (mostly_known or bool(choices)))
    return len(fields) - 0.5 if is_header else 0


def header_by_numbers(text: str, choices: dict[str, Choice]) -> Header:
    """For a table whose columns the user numbers. Its first line may hold unknown names."""
    lines = list(itertools.islice(content_lines(text), 2))
    if not all(field in choices and choices[field].column.isdecimal() for field in REQUIRED):
        raise CoflowlabError(
            "no line names the columns src, dst and size; name them with --column src=NAME and so "
            "on or, if there is no header, give their numbers from 1"
        )
    above = 0
    if len(lines) == 2 and lines[0][1].isdecimal():  # ns-3's flow files begin with their count
        above, count = lines.pop(0)
        if count != str(rows := sum(1 for _ in content_lines(text)) - 1):
            raise CoflowlabError(f"line {above}: it states {count} flows, but the file has {rows}")
    line_number, line = lines[0]
    delimiter = next((mark for mark in "\t;|," if mark in line), " ")
    cells = _split(line, delimiter)
    numbers = [str(place + 1) for place in range(len(cells))]
    with at(f"line {line_number}"):
        size = cells[find_columns(numbers, choices)["size"].place]
    if not re.match(r"[-+.,\s]*\d", size):
        return Header(line_number, _offset_after(text, line_number), delimiter, cells)
    return Header(above, _offset_after(text, above), delimiter, numbers, is_missing=True)


def _offset_after(text: str, lines: int) -> int:
    offset = 0
    for _ in range(lines):
        offset = text.find("\n", offset) + 1 or len(text)
    return offset


def read_cells(
    text: str, header: Header, choices: dict[str, Choice], limits: Limits
) -> tuple[pl.DataFrame, Ints]:
    """The rows below the header, with columns named by their place, and their line numbers."""
    import polars as pl

    body = text[header.end :]
    if header.delimiter == " ":
        body = re.sub(r"(?m)^ +| +$", "", body.replace("\t", " "))
    if len(body) > limits.flows:
        limits.check("flows", body.count("\n"), "about ")
    with at(f"line {max(1, header.line)}"):
        columns = find_columns(header.names, choices)
    schema = {str(place): pl.String for place in range(len(header.names))}
    if (frame := _read_clean(body, header, schema)) is not None:
        return frame, np.arange(frame.height) + header.line + 1
    numbered = list(_rows(body, header, columns["size"].place))
    frame = pl.DataFrame([row for _, row in numbered], schema, orient="row")
    return frame, np.array([line for line, _ in numbered], np.int64)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ")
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
            first = "the first row" if header.is_missing else "the header"
            raise CoflowlabError(
                f"line {start}: the row has {len(cells)} cells, {first} {width}{cut}"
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
