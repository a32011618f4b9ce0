"""A page's data, as text that no id can break out of. `start` in common.js unpacks it.

The data comes in *parts*, which can be packed side by side and are merged when the page opens.
A part is lines of JSON, gzipped, in base 64. Its first line is the data. In the first part, each
further line is a row of an `OnDemand`.
"""

import base64
import gzip
import json
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import attrs
import cramjam
import polars as pl

_plain = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


@attrs.frozen
class OnDemand:
    """Rows of which a browser parses only those that it shows, with `rowOnDemand`."""

    rows: Sequence[Any]


def packed(part: dict[str, Any]) -> str:
    """A long list in it should be a series, which is written several times as fast."""
    set_aside: list[Any] = []
    pieces = [*_pieces(part, set_aside), "\n"]
    pieces += ("null\n" if row is None else f"{_plain(row)}\n" for row in set_aside)
    # This packs nearly as well as Python's gzip does at level 6, and several times as fast.
    return base64.b64encode(cramjam.gzip.compress("".join(pieces).encode(), level=2)).decode()


def unpacked(page: str) -> dict[str, Any]:
    """The data that a page carries, with a list for each `OnDemand`."""
    parts = page.split('<script id="data" type="text/plain">')[1].split("<")[0].split()
    return reduce(_merged, map(_unpacked_part, parts))


def _pieces(value: Any, set_aside: list[Any]) -> Iterator[str]:
    match value:
        case pl.Series():
            yield _as_json(value)
        case OnDemand(rows):
            yield _plain({"firstLine": 1 + len(set_aside), "lines": len(rows)})
            set_aside.extend(rows)
        case dict() if value:
            for place, (key, member) in enumerate(value.items()):
                yield f"{',' if place else '{'}{_plain(str(key))}:"
                yield from _pieces(member, set_aside)
            yield "}"
        case [dict(), *_] | [pl.Series(), *_]:
            for place, member in enumerate(value):
                yield "," if place else "["
                yield from _pieces(member, set_aside)
            yield "]"
        case _:
            yield _plain(value)


def _as_json(column: pl.Series) -> str:
    if column.dtype.is_float() and not column.is_finite().all():
        raise ValueError(f"the column {column.name!r} has a number that JSON cannot hold")
    row = pl.DataFrame({"all": column.implode()}).write_ndjson()
    return row[len('{"all":') : -len("}\n")]


def _unpacked_part(text: str) -> dict[str, Any]:
    lines = gzip.decompress(base64.b64decode(text)).splitlines()

    def restored(found: dict[str, Any]) -> Any:
        if (first := found.get("firstLine")) is None:
            return found
        return list(map(json.loads, lines[first : first + found["lines"]]))

    return json.loads(lines[0], object_hook=restored)


def _merged(data: dict[str, Any], part: dict[str, Any]) -> dict[str, Any]:
    shared = {key: _merged(data[key], part[key]) for key in data.keys() & part.keys()}
    return data | part | shared
