"""What a run transmitted within a time window."""

from typing import NamedTuple

import polars as pl

from simcore.results.record import RunRecord
from simcore.results.tables import segments
from topology.errors import CoflowlabError, number


class Window(NamedTuple):
    """`stretches` has a row for each time that a flow kept one rate, cut to the window."""

    start: float
    end: float
    is_whole: bool
    stretches: pl.DataFrame


def window_of(result: RunRecord, start: float | None, end: float | None, purpose: str) -> Window:
    """The window from `start` to `end`; by default, from the first release to the makespan."""
    result.tables.require_full_log(purpose)
    begin = min((coflow.release for coflow in result.workload.coflows), default=0.0)
    first = begin if start is None else number(start, "the window's start")
    last = result.makespan if end is None else number(end, "the window's end")
    if last <= first and (start is not None or end is not None):
        raise CoflowlabError(f"the window from {first:g} to {last:g} is empty")
    stretches = (
        segments(result.tables.events().filter(pl.col("time") <= last))
        .with_columns(pl.col("start").clip(first), pl.col("end").fill_null(last))
        .filter(pl.col("end") > pl.col("start"))
        .collect()
    )
    is_whole = first <= begin and last >= result.makespan
    return Window(first, last if last > first else first + 1, is_whole, stretches)
