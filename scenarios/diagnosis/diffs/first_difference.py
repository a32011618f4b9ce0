"""The first instant at which two runs send differently, and the decision behind it."""

from typing import NamedTuple

import attrs
import numpy as np
import polars as pl

from simcore import Result
from simcore.numerics.arrays import Floats, Ints
from simcore.printing.progress import tell
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.pieces import length

# Times and rates that are relatively this close are the same but for rounding.
_SAME = 1e-9
_FIRST_ROWS = 2**16


@attrs.frozen
class FirstDifference:
    """Before `time`, both runs send every flow on the same core and at the same rate.

    Then this flow has these `cores` and `rates`. The `decision` that differs is "order" if the
    runs rank its coflow and a `rival` on `link` the other way round, and else "core" or "rate".
    """

    time: float
    decision: str
    coflow: str
    flow: int
    src: int
    dst: int
    cores: tuple[int, int]
    rates: tuple[float, float]
    rival: str | None = None
    link: str | None = None


class _State(NamedTuple):
    """Each flow's rate and core at an instant, and each coflow's place in the order."""

    rates: Floats
    cores: Ints
    ranks: Ints


class _Sending:
    """The start of a run's log, as the changes in how each flow is sent."""

    def __init__(self, result: Result) -> None:
        self._run = result.from_origin
        self.flows = LoggedFlows(self._run)
        self._events = self._run.tables.events().select("time", "coflow", "flow", "core", "rate")
        self.rows = length(self._events)

    def read(self, rows: int) -> float:
        """Take so many events. Returns the time before which that is all of them."""
        events = self._events.head(rows).collect()
        known_until = events["time"][-1] * (1 - 2 * _SAME) if rows < self.rows else np.inf
        by_flow = events.select(
            "time",
            "rate",
            core=pl.when(pl.col("rate") > 0).then("core").otherwise(-1),
            number=self.flows.numbers(events),
        ).sort("number", maintain_order=True)
        instant = pl.col("number", "time")
        ends_instant = pl.any_horizontal(instant.ne_missing(instant.shift(-1)))
        goes_on = pl.col("number").eq_missing(pl.col("number").shift())
        rate_before = pl.when(goes_on).then(pl.col("rate").shift()).otherwise(0.0)
        core_before = pl.when(goes_on).then(pl.col("core").shift()).otherwise(-1)
        is_change = _differ(pl.col("rate"), rate_before) | (pl.col("core") != core_before)
        self.changes = (
            by_flow.filter(ends_instant)
            .filter(is_change)
            .with_columns(turn=pl.int_range(pl.len()).over("number"))
        )
        return float(known_until)

    def state_at(self, time: float) -> _State:
        """Once all that happens at this instant has happened."""
        flows, is_past = self.flows, pl.col("time") <= time * (1 + _SAME)
        rates, cores = np.zeros(len(flows.core)), flows.core.copy()
        latest = self.changes.filter(is_past).unique("number", keep="last")
        rates[latest["number"].to_numpy()] = latest["rate"].to_numpy()
        later = flows.moves.filter(~is_past).unique("number", keep="first")
        cores[later["number"].to_numpy()] = later["from_core"].to_numpy()
        orders = self._run.tables.orders().filter(is_past)
        order = orders.filter(pl.col("time") == pl.col("time").max()).collect()
        ranks = np.full(len(flows.offsets) - 1, len(flows.offsets))
        ranks[flows.places(order["coflow"])] = order["position"].to_numpy()
        return _State(rates, cores, ranks)


def _differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return (one - other).abs() > _SAME * pl.max_horizontal(one, other)


def first_difference(a: Result, b: Result) -> FirstDifference | None:
    """None if the runs send alike throughout. Both need the full log."""
    first, second = _Sending(a), _Sending(b)
    rows, total = _FIRST_ROWS, max(first.rows, second.rows)
    while True:  # most runs part early, and a log can have many millions of events
        known_until = min(first.read(rows), second.read(rows))
        time = _first_time(first.changes, second.changes)
        if time < known_until:
            return _decision(a, b, first.flows, time, first.state_at(time), second.state_at(time))
        if rows >= total:
            return None
        tell("Looking for the first difference", rows, total)
        rows *= 4


def _first_time(first: pl.DataFrame, second: pl.DataFrame) -> float:
    """The earliest change that the other run does not make in the same way; infinity if none."""
    paired = first.join(second, on=["number", "turn"], how="full")
    is_unlike = (
        pl.col("core").ne_missing(pl.col("core_right"))
        | _differ(pl.col("time"), pl.col("time_right"))
        | _differ(pl.col("rate"), pl.col("rate_right"))
    )
    time = paired.filter(is_unlike).select(pl.min_horizontal("time", "time_right").min()).item()
    return np.inf if time is None else float(time)


def _decision(
    a: Result, b: Result, flows: LoggedFlows, time: float, first: _State, second: _State
) -> FirstDifference:
    """Of the flows that differ, the most urgent is nearest the cause: the others may follow it."""
    is_moved = (first.cores != second.cores) & (first.rates + second.rates > 0)
    differing = np.flatnonzero(is_moved | ~np.isclose(first.rates, second.rates, _SAME, 0))
    urgency = -flows.size[differing], first.ranks[flows.owner[differing]]
    differing = differing[np.lexsort(urgency)]
    flow, decision, rival, link = differing[0], "rate", None, None
    ids = list(a.workload.index)
    goes_by_order = a.policy.sharing == b.policy.sharing and a.policy.sharing != "fair"
    if goes_by_order and (found := _rival(flows, differing, first, second)):
        decision, rival, link = "order", ids[found[0]], flows.links.name(found[1])
    elif is_moved.any():
        decision, flow = "core", differing[is_moved[differing]][0]
    return FirstDifference(
        time + a.origin,
        decision,
        ids[flows.owner[flow]],
        int(flow - flows.offsets[flows.owner[flow]]),
        int(flows.src[flow]),
        int(flows.dst[flow]),
        (int(first.cores[flow]), int(second.cores[flow])),
        (float(first.rates[flow]), float(second.rates[flow])),
        rival,
        link,
    )


def _rival(
    flows: LoggedFlows, differing: Ints, first: _State, second: _State
) -> tuple[int, int] | None:
    """A coflow that passes that of the first of these flows, and a link that both need."""
    owners = flows.owner[differing]
    is_behind = first.ranks[owners] > first.ranks[owners[0]]
    passing = differing[is_behind & (second.ranks[owners] < second.ranks[owners[0]])]
    routes = flows.links.routes(flows.src[passing], flows.dst[passing])
    rows, hops = np.nonzero(np.isin(routes, flows.route(differing[0])))
    if not len(rows):
        return None
    return int(flows.owner[passing[rows[0]]]), int(routes[rows[0], hops[0]])
