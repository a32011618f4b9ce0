"""Fitting text to the terminal's width, which counts as 80 columns where there is none."""

import itertools
import re
import shutil
import textwrap
from collections.abc import Sequence

from simcore.printing.text import printable, table, width_of

Rows = Sequence[Sequence[str]]

_NARROWEST, _WIDEST_PROSE = 40, 100
_GAP = 2
_GLUE = "\0"


def columns() -> int:
    """How wide a line may be."""
    return max(_NARROWEST, shutil.get_terminal_size().columns)


def paragraph(text: str, width: int | None = None) -> str:
    """Text in lines. An option stays with the word after it."""
    glued = re.sub(r"(--[\w-]+) ", rf"\1{_GLUE}", printable(text))
    lines = textwrap.wrap(glued, width or min(columns(), _WIDEST_PROSE), break_on_hyphens=False)
    return "\n".join(lines).replace(_GLUE, " ")


def facts(rows: Rows) -> str:
    """Names and values. A long value goes on below itself, from one of its clauses."""
    room = columns() - _GAP - max((width_of(name) for name, _ in rows), default=0)
    lines = []
    for name, value in rows:
        for place, line in enumerate(_by_clauses(printable(value), room)):
            lines.append(["" if place else name, line])
    return table(lines, "<")


def _by_clauses(text: str, room: int) -> list[str]:
    lines: list[str] = []
    for clause in re.split(r"(?<=[;,]) | (?=\()", text):
        if lines and width_of(f"{lines[-1]} {clause}") <= room:
            lines[-1] += f" {clause}"
        else:
            lines += paragraph(clause, room).split("\n")
    return lines


def fits(rows: Rows) -> bool:
    """Whether a table needs no stacking."""
    return max(map(width_of, table(rows, ">").split("\n"))) <= columns()


def fitted(rows: Rows, align: str, keys: int = 1) -> str:
    """A table under its header row. Columns that do not fit are stacked below the others.

    The first `keys` columns say what a row is about, and are repeated with each stack.
    """
    cells = [[printable(cell) for cell in row] for row in rows]
    if not fits(cells):
        cells = [[shortened(cell, (columns() - _GAP) // 2) for cell in row] for row in cells]
    widths = [max(map(width_of, column)) + _GAP for column in zip(*cells, strict=True)]
    sides, room = align.ljust(len(widths), align[-1]), columns() + _GAP
    if sum(widths) <= room:
        return table(cells, sides)
    if keys > 1 and sum(widths[:keys]) > room // 2:
        return _under_headings(cells, sides, keys)
    stacks: list[list[int]] = []
    for column in range(keys, len(widths)):
        if not stacks or sum(widths[k] for k in [*stacks[-1], column]) > room:
            stacks.append(list(range(keys)))
        stacks[-1].append(column)
    return "\n\n".join(
        table([[row[k] for k in stack] for row in cells], "".join(sides[k] for k in stack))
        for stack in stacks or [[0]]
    )


def _under_headings(cells: list[list[str]], sides: str, keys: int) -> str:
    """A table for each value of all key columns but the last."""
    header, last, blocks = cells[0], keys - 1, []
    for values, group in itertools.groupby(cells[1:], lambda row: row[:last]):
        heading = ", ".join(map("{} = {}".format, header, values))
        rest = [row[last:] for row in (header, *group)]
        blocks.append(f"{paragraph(heading)}\n{fitted(rest, sides[last:])}")
    return "\n\n".join(blocks)


def shortened(text: str, width: int) -> str:
    """Text with its middle left out, if it is wider than that."""
    kept, short = min(len(text), width), text
    while width_of(short) > width:
        kept -= 1
        short = f"{text[: (kept + 1) // 2]}…{text[len(text) - kept // 2 :]}"
    return short
