"""Each listed coflow's last flows, and their events."""

from functools import cache
from typing import Any

import numpy as np
import polars as pl

from scenarios.reports.pages.listing import Listing
from simcore.numerics.arrays import Ints
from simcore.results.log.logged_flows import LoggedFlows

_MOST_EVENTS, _MOST_FLOWS = 100_000, 15_000


class LastFlows:
    """Three flows a coflow, or one if there are many. Takes the log piece by piece."""

    def __init__(self, flows: LoggedFlows, listing: Listing) -> None:
        self._flows, self._listing = flows, listing
        self._is_shown = np.zeros(len(flows.owner), bool)
        self._shown: list[int] = []  # each coflow's last flow comes before its others
        is_candidate = (flows.size > 0) & (listing.row_of[flows.owner] >= 0)
        for _ in range(3 if 3 * len(listing.places) <= _MOST_FLOWS else 1):
            last = flows.last_among(np.flatnonzero(is_candidate & ~self._is_shown))
            self._is_shown[last[last >= 0]] = True
            self._shown += last[last >= 0].tolist()
        self._events: list[pl.DataFrame] = []

    def take(self, events: pl.DataFrame, numbers: Ints) -> None:
        """Keep the events that are these flows'."""
        rows = np.flatnonzero(self._is_shown[numbers])
        kept = events[rows]
        if self._flows.moves.height:
            moved = pl.format("move to core {}", "core")
            kind = pl.col("kind").cast(pl.String)
            kept = kept.with_columns(kind=pl.when(kind == "move").then(moved).otherwise(kind))
        kept = kept.select("time", "kind", "left", "rate", "by_coflow")
        self._events.append(kept.with_columns(number=numbers[rows]))

    def by_row(self, shift: float) -> list[list[dict[str, Any]]]:
        """For each listed coflow its flows, with their last events and the `count` of all."""
        flows, listing = self._flows, self._listing
        rows: list[list[dict[str, Any]]] = [[] for _ in listing.places]
        shown: dict[int, dict[str, Any]] = {}
        numbers = np.array(self._shown, np.int64)
        owners, place_of = flows.owner[numbers], cache(flows.links.place_of)
        facts = {name: getattr(flows, name)[numbers] for name in ("src", "dst", "core", "size")}
        table = pl.DataFrame({"flow": numbers - flows.offsets[owners], **facts})
        for flow, row, own in zip(
            self._shown, listing.row_of[owners].tolist(), table.to_dicts(), strict=True
        ):
            shown[flow] = own | {"route": list(map(place_of, flows.route(flow))), "events": []}
            rows[row].append(shown[flow])
        for time, kind, left, rate, by, number, count in self._last_events(shift):
            shown[number]["count"] = count
            shown[number]["events"].append(
                (time, kind, left, rate, -1 if by is None else listing.row(by))
            )
        return rows

    def _last_events(self, shift: float) -> list[tuple[Any, ...]]:
        if not self._shown:
            return []
        most = int(np.clip(_MOST_EVENTS // len(self._shown), 4, 200))
        return (
            pl.concat(self._events)
            .with_columns(
                pl.col("time") - shift,
                pl.col("left", "rate").round_sig_figs(6),
                count=pl.len().over("number"),
            )
            .filter(pl.int_range(pl.len()).over("number") + most >= pl.col("count"))
            .rows()
        )
