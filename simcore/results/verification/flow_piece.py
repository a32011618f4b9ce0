"""A piece of the log, grouped by flow."""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array, Ints
from simcore.results.tables import KINDS
from simcore.results.verification.given_flows import GivenFlows, require

NO_EVENT = -1


def before_any_event(count: int) -> dict[str, Array]:
    """`latest` for the first piece."""
    numbers = {name: np.zeros(count) for name in ("time", "rate", "left")}
    return numbers | {"core": np.zeros(count, np.int32), "state": np.full(count, NO_EVENT, np.int8)}


class FlowPiece:
    """`now` has the events' columns, and `before` those of each one's flow's last event.

    A `state` is the kind of the flow's last event that was no move or set-up.
    `latest` is by flow, and is carried from each piece to the next.
    """

    def __init__(
        self, events: pl.DataFrame, numbers: Ints, flows: GivenFlows, latest: dict[str, Array]
    ) -> None:
        kind = pl.col("kind").cast(pl.Enum(KINDS)).to_physical().cast(pl.Int8)
        self._events, self._flows = events.with_columns(kind), flows
        self.rows = numbers.argsort(kind="stable")
        self.flow, self.kind = numbers[self.rows], self.column("kind")
        firsts = np.flatnonzero(np.diff(self.flow, prepend=-1))
        lasts = np.flatnonzero(np.diff(self.flow, append=-1))
        self.now = {name: self.column(name) for name in latest if name != "state"}
        self.now["state"], self.before = self._states(firsts, latest["state"]), {}
        for name, column in self.now.items():
            self.before[name] = np.roll(column, 1)
            self.before[name][firsts] = latest[name][self.flow[firsts]]
            latest[name][self.flow[lasts]] = column[lasts]

    def column(self, name: str) -> Array:
        return self._events[name].to_numpy()[self.rows]

    def has(self, *kinds: str) -> Array:
        """Which events are of these kinds."""
        return np.array([kind in kinds for kind in KINDS])[self.kind]

    def each(self, holds: Array, fault: str) -> None:
        """Require something of every event."""
        require(
            holds,
            lambda k: f"{self._flows.name(self.flow[k])} {fault} at time {self.now['time'][k]:g}",
        )

    def rate_steps(self) -> Array:
        """By how much each event changed its flow's rate, in the order of the log."""
        steps = np.empty(len(self.rows))
        steps[self.rows] = self.now["rate"] - self.before["rate"]
        return steps

    def _states(self, firsts: Ints, carried: Array) -> Array:
        inherits = self.has("move", "setup")
        if not inherits.any():
            return self.kind
        states = np.where(inherits, carried[self.flow], self.kind)
        inherits[firsts] = False
        return states[np.maximum.accumulate(np.where(inherits, 0, np.arange(len(states))))]
