"""A table in pieces that fit in memory."""

from collections.abc import Iterator

import polars as pl

from simcore.printing.progress import tell

# A multiple of a saved run's row groups, so that none is read twice.
ROWS = 2**20


def length(table: pl.LazyFrame) -> int:
    """The number of rows, without reading them."""
    return table.select(pl.len()).collect().item()


def pieces(events: pl.LazyFrame, where: pl.Expr | None = None) -> Iterator[pl.DataFrame]:
    """The events in order, or those of them that match."""
    total = length(events)
    for offset in range(0, total, ROWS):
        tell("reading events", offset, total)
        piece = events.slice(offset, ROWS)
        yield (piece if where is None else piece.filter(where)).collect()
    tell("reading events", total, total)
