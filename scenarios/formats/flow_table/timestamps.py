"""Releases and deadlines that are dates, or Unix time."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np
import polars as pl

from scenarios.formats.flow_table.cells import Cells
from simcore.numerics.arrays import Floats
from topology.errors import quoted

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# From this many ms on, a float's last digit is a part of a release that matters.
_LARGE = 1e9
_FLOAT_DIGITS = 16
# Unix time of this century starts with 1 to 4, followed by so many digits.
_UNIX_DIGITS = {9: "s", 15: "us", 18: "ns"}


def dates_in_ms(column: pl.Series, cells: Cells) -> pl.Series | None:
    """A column of dates as Unix time, or one of durations; None for any other."""
    if column.dtype == pl.Duration:
        return pl.Series(column.dt.total_nanoseconds().to_numpy() / 1e6, nan_to_null=True)
    if column.dtype in (pl.Datetime, pl.Date):
        return pl.Series(column.dt.epoch("us").to_numpy() / 1000, nan_to_null=True)
    if column.dtype != pl.String or not any(map(_ISO_DATE.match, column.drop_nulls().head(50))):
        return None
    name, column = column.name, cells.text(column)
    times = {text: _unix_ms(text) for text in column.drop_nulls().unique()}
    parsed = column.replace_strict(times, default=None, return_dtype=pl.Float64)
    cells.refuse_unless(
        parsed.is_not_null() | column.is_null(),
        lambda row: f"{name} is {quoted(column[row])}, which is no date such as 2024-01-31 12:00",
    )
    return parsed


def _unix_ms(text: str) -> float | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(milliseconds=1)


def scaled(values: Floats, scale: tuple[int, int]) -> Floats:
    """Times in ms. Large ones are scaled as decimals, which keeps every digit typed."""
    plain = values * scale[0] / scale[1]
    if not _are_large(plain):
        return plain
    distinct, places = np.unique(values, return_inverse=True)
    exact = [float(Decimal(repr(value)) * scale[0] / scale[1]) for value in distinct.tolist()]
    return np.array(exact)[places]


def _are_large(releases: Floats) -> bool:
    return bool((releases >= _LARGE).any() and not (releases < _LARGE).any())


def cautions(given: pl.Series, releases: Floats, has_unit: bool) -> Iterator[str]:
    """What may be wrong with these releases, which are in ms."""
    if not _are_large(releases):
        return
    first = np.nanmin(releases)
    for digits, unit in _UNIX_DIGITS.items():
        if not has_unit and 1 <= first / 10**digits < 5:
            yield (
                f"the releases look like Unix time in {unit}, but are read as ms; state the unit "
                f"with --column release_{unit}=NAME or --column release_ms=NAME"
            )
    if given.dtype == pl.String or given.dtype.is_integer():
        typed = given.cast(pl.String).str.replace_all(r"[eE].*|\D", "").str.strip_chars("0")
        if (typed.str.len_chars() > _FLOAT_DIGITS).any():
            yield (
                f"releases so large are rounded to steps of {np.spacing(first):.2g} ms; to keep "
                "their last digits, subtract the first release from all"
            )
