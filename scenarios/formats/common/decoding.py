"""From bytes to text: encodings and line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from topology.errors import CoflowlabError, quoted

COMMENT_MARKS = ("#", "//", "%")

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class InputWarning(UserWarning):
    """Something was assumed or left out, and the user should know."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any error from the block."""
    try:
        yield
    except CoflowlabError as error:
        joint = ", " if re.match(r"(line|row) \d", str(error)) else ": "
        raise CoflowlabError(f"{place}{joint}{error}") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """Text with "\\n" line ends, and whether its code page had to be assumed."""
    marked = encoding or marked_encoding(data)
    try:
        text, assumed = data.decode(marked or "utf-8"), False
    except LookupError:
        raise CoflowlabError(f"unknown encoding {quoted(encoding)}") from None
    except UnicodeDecodeError as error:
        if marked:
            line = data[: error.start].decode(marked, "replace").count("\n") + 1
            raise CoflowlabError(f"line {line}: not valid {marked} ({error.reason})") from None
        # Five bytes have no meaning in Windows-1252; they keep their Latin-1 one.
        text = re.sub(
            "[\x80-\x9f]",
            lambda found: found[0].encode("latin-1").decode("cp1252", "ignore") or found[0],
            data.decode("latin-1"),
        )
        assumed = True
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    if "\0" in text:
        line = line_of(text, text.index("\0"))
        raise CoflowlabError(f"line {line}: a zero byte; this is not a text file, or it is damaged")
    return text.lstrip("\ufeff").removesuffix("\x1a"), assumed


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a file's first bytes show, if any."""
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in its zeros, since these files are mostly ASCII.
    start = data[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) > 0:
            return encoding
    return None


def line_of(text: str, offset: int) -> int:
    """The number of the line that holds an offset."""
    return text.count("\n", 0, offset) + 1


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered, trimmed lines, without the blank ones and the comments."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        line = text[start:end].strip()
        if line and not line.startswith(COMMENT_MARKS):
            yield number, line
        start, number = end + 1, number + 1


def natural_order(names: Iterable[str]) -> list[str]:
    """Names in order, with h2 before h10."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))
