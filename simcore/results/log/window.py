"""A span of a run's time, on a clock that an axis can label."""

import math
import warnings
from typing import NamedTuple

import numpy as np
import polars as pl

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.record import RunRecord
from topology.checks import number
from topology.errors import CoflowlabError
from topology.faults import Fault
from topology.links import Links

# Times beyond this are timestamps: an axis cannot label them, and a trace viewer rounds them.
_TIMESTAMP = 1e9
IS_SETUP = pl.col("rate") == 0  # of a stretch


class Window(NamedTuple):
    """All its times count from `origin`, which is 0 unless they are timestamps.

    They are those of `result.from_origin`, less `shift`. `coflows` has all the run's, with the
    `latency` that each paid, and when it `begins` to compute, or else to pay that.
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
        return self._spans("compute", pl.col("begins"), pl.col("ready") - pl.col("latency"))

    @property
    def latencies(self) -> pl.DataFrame:
        """Likewise, each that pays the fabric's latency."""
        return self._spans("latency", pl.col("ready") - pl.col("latency"), pl.col("ready"))

    def _spans(self, length: str, start: pl.Expr, end: pl.Expr) -> pl.DataFrame:
        spans = self.coflows.filter(pl.col(length) > 0).select(
            "id", "job", start=start.clip(self.start), end=end.clip(None, self.end)
        )
        return spans.filter(pl.col("end") > pl.col("start"))

    def moves(self, flows: LoggedFlows) -> pl.DataFrame:
        """The moves in the window, with the `place` of each one's coflow."""
        moves = flows.moves.with_columns(
            pl.col("time") - self.shift, place=flows.owner[flows.moves["number"].to_numpy()]
        )
        return moves.filter(pl.col("time").is_between(self.start, self.end))

    def arrivals(self, flows: LoggedFlows) -> pl.DataFrame:
        """The `moves`, with a row for each `link` that a flow moved to."""
        moves = self.moves(flows)
        routes = flows.routes(moves["number"].to_numpy(), moves["core"].to_numpy())
        move, side = np.nonzero(routes >= 0)
        return moves[move].with_columns(link=routes[move, side])

    def faults(self, result: RunRecord) -> list["FaultSpan"]:
        """The faults that reach into the window, cut to it."""
        spans = []
        for given, fault in zip(
            result.fabric.faults, result.from_origin.fabric.faults, strict=True
        ):
            end = self.end if fault.end is None else min(self.end, fault.end - self.shift)
            spans.append(FaultSpan(max(self.start, fault.start - self.shift), end, given))
        return [span for span in spans if span.end > span.start]

    def cut(self, stretches: Array, links: Links) -> pl.DataFrame:
        """What lies in the window, `with_places`."""
        times = (pl.col("start", "end") - self.shift).clip(self.start, self.end)
        table = pl.from_numpy(stretches).with_columns(times)
        return with_places(table.filter(pl.col("end") > pl.col("start")), links)


class FaultSpan(NamedTuple):
    """A fault as the user gave it, and its times on a window's clock."""

    start: float
    end: float
    fault: Fault


def with_places(table: pl.DataFrame, links: Links) -> pl.DataFrame:
    """With each `link`'s `core`, its `side` as a place in `KINDS`, and its `port` or else rack."""
    own, spans = pl.col("link") % links.count, links.by_kind.values()
    is_of = [own.is_between(span.start, span.stop, closed="left") for span in spans]
    return table.with_columns(
        core=pl.col("link") // links.count,
        side=pl.coalesce(pl.when(its).then(side) for side, its in enumerate(is_of)),
        port=pl.coalesce(
            pl.when(its).then(own - span.start) for span, its in zip(spans, is_of, strict=True)
        ),
    )


def with_shares(result: RunRecord, stretches: pl.DataFrame) -> pl.DataFrame:
    """Each stretch's rate as a part of the highest capacity that its link had. A set-up has all."""
    capacities = result.fastest_fabric.links.speeds.ravel() * unit_rate(result.workload.link_rate)
    capacity = pl.Series(capacities[stretches["link"].to_numpy()])
    return stretches.with_columns(
        share=pl.when(IS_SETUP).then(1.0).otherwise(pl.col("rate") / capacity)
    )


def window_of(result: RunRecord, start: float | None, end: float | None) -> Window:
    """The window from `start` to `end`; by default, from the first release to the makespan."""
    origin = float(math.floor(_first_release(result)))
    if origin < _TIMESTAMP:
        origin = 0.0
    run, shift = result.from_origin, origin - result.origin
    begin = _first_release(run) - shift
    first = begin if start is None else number(start, "the window's start") - origin
    last = run.makespan - shift if end is None else number(end, "the window's end") - origin
    if last <= first and (start is not None or end is not None):
        span = f"{first + origin:.16g} to {last + origin:.16g}"
        whole = f"{begin + origin:.16g} to {result.makespan:.16g}"
        raise CoflowlabError(f"the window from {span} is empty; the run lasts from {whole}")
    warn_if_outside(result, start, end)
    coflows = run.coflows.with_columns(
        pl.col("release", "ready", "start", "completion", "deadline") - shift,
        latency=pl.Series(run.fabric.latency * run.workload.has_data, dtype=pl.Float64),
    ).with_columns(begins=pl.col("ready") - pl.col("latency") - pl.col("compute"))
    is_whole = first <= begin and last >= run.makespan - shift
    return Window(first, last if last > first else first + 1, is_whole, coflows, origin, shift)


def stretches_in(result: RunRecord, window: Window, flows: LoggedFlows) -> pl.DataFrame:
    """What the links carried in the window, as `Window.cut` gives it. Set-ups have rate 0."""
    from simcore.results.log.setups import setups_between
    from simcore.results.log.stretches import stretches_between  # it loads numba

    given = result.from_origin, flows, window.start + window.shift, window.end + window.shift
    stretches = np.concatenate([stretches_between(*given), setups_between(*given)])
    return window.cut(stretches, flows.links)


def warn_if_outside(result: RunRecord, start: float | None, end: float | None) -> None:
    """Windows are on the user's clock, though an axis may count from the first release."""
    first = _first_release(result)
    if (end is not None and end < first) or (start is not None and start > result.makespan):
        warnings.warn(
            f"the window is outside the run, which lasts from {first:.16g} to "
            f"{result.makespan:.16g}",
            stacklevel=1,
        )


def _first_release(result: RunRecord) -> float:
    releases = result.workload.releases
    return float(releases.min()) if len(releases) else 0.0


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
