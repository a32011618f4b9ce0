"""A span of a run's time, on a clock that an axis can label."""

import math
import warnings
from typing import NamedTuple

import polars as pl

from simcore.numerics.arrays import Array
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.record import RunRecord
from topology.errors import CoflowlabError, number

# Times beyond this are timestamps: an axis cannot label them, and a trace viewer rounds them.
_TIMESTAMP = 1e9


class Window(NamedTuple):
    """All its times count from `origin`, which is 0 unless they are timestamps.

    They are those of `result.from_origin`, less `shift`. `coflows` has all the run's.
    """

    start: float
    end: float
    is_whole: bool
    coflows: pl.DataFrame
    origin: float
    shift: float

    @property
    def computing(self) -> pl.DataFrame:
        """From `start` to `end`, each coflow that computes in the window, cut to it."""
        start = (pl.col("ready") - pl.col("compute")).clip(self.start).alias("start")
        spans = self.coflows.select("id", "job", start, end=pl.col("ready").clip(None, self.end))
        return spans.filter(pl.col("end") > pl.col("start"), self.coflows["compute"] > 0)

    def cut(self, stretches: Array, ports: int) -> pl.DataFrame:
        """What lies in the window, with each link's `core`, `side` and `port` spelled out."""
        table, link = pl.from_numpy(stretches), pl.col("link")
        return (
            table.with_columns((pl.col("start", "end") - self.shift).clip(self.start, self.end))
            .filter(pl.col("end") > pl.col("start"))
            .with_columns(core=link // (2 * ports), side=link // ports % 2, port=link % ports)
        )


def window_of(result: RunRecord, start: float | None, end: float | None) -> Window:
    """The window from `start` to `end`; by default, from the first release to the makespan."""
    origin = float(math.floor(min((c.release for c in result.workload.coflows), default=0)))
    if origin < _TIMESTAMP:
        origin = 0.0
    run, shift = result.from_origin, origin - result.origin
    begin = min((coflow.release for coflow in run.workload.coflows), default=0.0) - shift
    first = begin if start is None else number(start, "the window's start") - origin
    last = run.makespan - shift if end is None else number(end, "the window's end") - origin
    if last <= first and (start is not None or end is not None):
        span = f"{first + origin:.16g} to {last + origin:.16g}"
        whole = f"{begin + origin:.16g} to {result.makespan:.16g}"
        raise CoflowlabError(f"the window from {span} is empty; the run lasts from {whole}")
    warn_if_outside(result, start, end)
    coflows = run.coflows.with_columns(
        pl.col("release", "ready", "start", "completion", "deadline") - shift
    )
    is_whole = first <= begin and last >= run.makespan - shift
    return Window(first, last if last > first else first + 1, is_whole, coflows, origin, shift)


def stretches_in(result: RunRecord, window: Window, flows: LoggedFlows) -> pl.DataFrame:
    """What the links carried in the window, as `Window.cut` gives it."""
    from simcore.results.log.stretches import stretches_between  # it loads numba

    span = window.start + window.shift, window.end + window.shift
    return window.cut(stretches_between(result.from_origin, flows, *span), flows.ports)


def warn_if_outside(result: RunRecord, start: float | None, end: float | None) -> None:
    """Windows are on the user's clock, though an axis may count from the first release."""
    first = min((coflow.release for coflow in result.workload.coflows), default=0)
    if (end is not None and end < first) or (start is not None and start > result.makespan):
        warnings.warn(
            f"the window is outside the run, which lasts from {first:.16g} to "
            f"{result.makespan:.16g}",
            stacklevel=1,
        )


def joined_spans(spans: pl.DataFrame, key: str, gap: float) -> pl.DataFrame:
    """For each `key`, the times that any of its spans cover, with gaps up to `gap` closed."""
    reach = pl.col("end").cum_max().shift().over(key)
    opens = (pl.col("start") > reach + gap).fill_null(True)
    return (
        spans.select("start", "end", key)
        .filter(pl.col("end") > pl.col("start"))
        .sort(key, "start")
        .with_columns(run=opens.cum_sum())
        .group_by("run", maintain_order=True)
        .agg(pl.col("start").min(), pl.col("end").max(), pl.col(key).first())
        .drop("run")
    )
