"""Each listed coflow's last flows, and their events."""

from typing import Any

import numpy as np
import polars as pl

from scenarios.reports.pages.runs.listing import Listing
from simcore.numerics.arrays import Ints
from simcore.results.log.logged_flows import LoggedFlows

_MOST_EVENTS, _MOST_FLOWS = 100_000, 15_000


class LastFlows:
    """Three flows a coflow, or one if there are many. Takes the log piece by piece."""

    def __init__(self, flows: LoggedFlows, listing: Listing) -> None:
        self._flows, self._listing = flows, listing
        self._shown: list[int] = []  # each coflow's last flow comes before its others
        is_candidate = (flows.size > 0) & (listing.row_of[flows.owner] >= 0)
        for _ in range(3 if 3 * len(listing.places) <= _MOST_FLOWS else 1):
            last = flows.last_among(np.flatnonzero(is_candidate))
            is_candidate[last[last >= 0]] = False
            self._shown += last[last >= 0].tolist()
        self._row_of = np.full(len(flows.owner), -1)
        self._row_of[self._shown] = np.arange(len(self._shown))
        self._events: list[pl.DataFrame] = []

    def take(self, events: pl.DataFrame, numbers: Ints) -> None:
        """Keep the events that are these flows'."""
        rows = self._row_of[numbers]
        kept = events.filter(rows >= 0).with_columns(pl.col("kind").cast(pl.String))
        if self._flows.moves.height:
            moved = pl.format("move to core {}", "core")
            kind = pl.col("kind")
            kept = kept.with_columns(kind=pl.when(kind == "move").then(moved).otherwise(kind))
        takers, by = kept["by_coflow"], np.full(kept.height, -1)
        places = self._flows.places(takers.drop_nulls())
        by[takers.is_not_null().to_numpy()] = self._listing.row_of[places]
        self._events.append(
            kept.select("time", "kind", "left", "rate", flow=rows[rows >= 0], by=by)
        )

    def columns(self, shift: float) -> dict[str, Any]:
        """The `lastFlows`, with the `count` of all their events, and the last of those `events`.

        `routes` are by side: links' numbers in a core, or -1 for none. An event's `flow` is a row
        of `lastFlows`, and `by` is that of the coflow that took a link from it, or -1.
        """
        flows, numbers = self._flows, np.array(self._shown, np.int64)
        events, owners = self._all_events(shift), flows.owner[numbers]
        table = pl.DataFrame(
            {
                "coflow": self._listing.row_of[owners],
                "flow": numbers - flows.offsets[owners],
                **{name: getattr(flows, name)[numbers] for name in ("src", "dst", "core", "size")},
                "count": np.bincount(events["flow"].to_numpy(), minlength=len(numbers)),
            }
        )
        most = int(np.clip(_MOST_EVENTS // max(1, len(numbers)), 4, 200))
        to_come = pl.col("flow").cum_count(reverse=True).over("flow")
        routes = list(map(pl.Series, flows.routes(numbers, np.zeros_like(numbers)).T))
        return {
            "lastFlows": table.to_dict() | {"routes": routes},
            "events": events.filter(to_come <= most).to_dict(),
        }

    def _all_events(self, shift: float) -> pl.DataFrame:
        if not self._events:
            return pl.DataFrame(schema={"flow": pl.Int64})
        return pl.concat(self._events).with_columns(
            pl.col("time") - shift, pl.col("left", "rate").round_sig_figs(9)
        )
