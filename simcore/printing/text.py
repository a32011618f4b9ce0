"""Plain text for terminals."""

import re
import unicodedata
from collections.abc import Sequence
from typing import BinaryIO


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that a terminal obeys none."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def write_data(file: BinaryIO, data: bytes) -> None:
    """Write text exactly or, to a terminal, with its control characters spelt out."""
    if file.isatty():
        pieces = re.split("([\n\t])", data.decode())
        pieces[::2] = map(printable, pieces[::2])
        data = "".join(pieces).encode()
    file.write(data)


def figure(value: float) -> str:
    """A number with thousands marked, and at least five significant digits."""
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.5g}"
    decimals = max(0, 4 - int(f"{value:e}".split("e")[1]))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def signed(value: float) -> str:
    """The same for a change, with its sign."""
    return f"+{figure(value)}" if value > 0 else figure(value)


def counted(amount: int, noun: str) -> str:
    """Such as "1 core" or "1,200 flows"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Rows in columns. `align` has "<" or ">" for each column, and its last holds for the rest."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width_of, column)) for column in zip(*cells, strict=True)]
    sides = align.ljust(len(widths), align[-1])

    def padded(cell: str, width: int, side: str) -> str:
        room = " " * (width - width_of(cell))
        return cell + room if side == "<" else room + cell

    return "\n".join("  ".join(map(padded, row, widths, sides)).rstrip() for row in cells)


def width_of(text: str) -> int:
    """The columns that text takes in a terminal."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _character_width(char: str) -> int:
    if unicodedata.combining(char):
        return 0
    return 2 if unicodedata.east_asian_width(char) in "WF" else 1
