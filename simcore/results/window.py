"""What a run transmitted within a time window."""

import math
import warnings
from typing import NamedTuple

import polars as pl

from simcore.results.record import RunRecord
from simcore.results.tables import segments
from topology.errors import CoflowlabError, number

# Times beyond this are timestamps: an axis cannot label them, and a trace viewer rounds them.
_TIMESTAMP = 1e9


class Window(NamedTuple):
    """`stretches` has a row for each time that a flow kept one rate, cut to the window.

    All its times count from `origin`, which is 0 unless they are timestamps.
    """

    start: float
    end: float
    is_whole: bool
    stretches: pl.DataFrame
    coflows: pl.DataFrame
    origin: float

    @property
    def computing(self) -> pl.DataFrame:
        """From `start` to `end`, each coflow that computes in the window, cut to it."""
        start = (pl.col("ready") - pl.col("compute")).clip(self.start).alias("start")
        spans = self.coflows.select("id", "job", start, end=pl.col("ready").clip(None, self.end))
        return spans.filter(pl.col("end") > pl.col("start"), self.coflows["compute"] > 0)


def window_of(result: RunRecord, start: float | None, end: float | None, purpose: str) -> Window:
    """The window from `start` to `end`; by default, from the first release to the makespan."""
    result.tables.require_full_log(purpose)
    origin = float(math.floor(min((c.release for c in result.workload.coflows), default=0)))
    if origin < _TIMESTAMP:
        origin = 0.0
    run = result.from_origin if origin else result
    shift = origin - result.origin if origin else 0.0  # a live run has no origin of its own
    begin = min((coflow.release for coflow in run.workload.coflows), default=0.0) - shift
    first = begin if start is None else number(start, "the window's start") - origin
    last = run.makespan - shift if end is None else number(end, "the window's end") - origin
    if last <= first and (start is not None or end is not None):
        span = f"{first + origin:.16g} to {last + origin:.16g}"
        whole = f"{begin + origin:.16g} to {result.makespan:.16g}"
        raise CoflowlabError(f"the window from {span} is empty; the run lasts from {whole}")
    warn_if_outside(result, start, end)
    events = run.tables.events().with_columns(pl.col("time") - shift)
    stretches = (
        segments(events.filter(pl.col("time") <= last))
        .with_columns(pl.col("start").clip(first), pl.col("end").fill_null(last))
        .filter(pl.col("end") > pl.col("start"))
        .collect()
    )
    coflows = run.coflows.with_columns(
        pl.col("release", "ready", "start", "completion", "deadline") - shift
    )
    is_whole = first <= begin and last >= run.makespan - shift
    return Window(first, last if last > first else first + 1, is_whole, stretches, coflows, origin)


def warn_if_outside(result: RunRecord, start: float | None, end: float | None) -> None:
    """Windows are on the user's clock, though an axis may count from the first release."""
    first = min((coflow.release for coflow in result.workload.coflows), default=0)
    if (end is not None and end < first) or (start is not None and start > result.makespan):
        warnings.warn(
            f"the window is outside the run, which lasts from {first:.16g} to "
            f"{result.makespan:.16g}",
            stacklevel=1,
        )
