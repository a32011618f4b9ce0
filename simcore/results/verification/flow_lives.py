"""Checking each flow's events, a piece of the log at a time."""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.rounding import TIE
from simcore.results.tables import KINDS
from simcore.results.verification.given_flows import SLACK, GivenFlows, close, require

_SENDING = ("start", "resume", "rate")
_MAY_FOLLOW = {
    "release": ("ready",),
    "ready": ("start", "complete"),
    **dict.fromkeys(_SENDING, ("preempt", "rate", "complete")),
    "preempt": ("resume",),
    "complete": (),
    "move": (),
}
_IS_ALLOWED = np.array([[then in _MAY_FOLLOW[first] for then in KINDS] for first in KINDS])
_NO_EVENT = -1


class FlowLives:
    """`release` and `ready` are by coflow. `starts` and `ends` get the flows' logged times."""

    def __init__(self, flows: GivenFlows, release: Floats, ready: Floats) -> None:
        self._flows, self._release, self._ready = flows, release, ready
        count = len(flows.owner)
        self._latest = {name: np.zeros(count) for name in ("time", "rate", "left")}
        self._latest["kind"] = np.full(count, _NO_EVENT, np.int8)
        self._sent, self._doubt = np.zeros((2, count))
        self.starts, self.ends = np.full((2, count), -1.0)

    def take(self, events: pl.DataFrame, numbers: Ints) -> Floats:
        """Check the next events. Returns by how much each changed its flow's rate."""
        piece = _Piece(events, numbers, self._flows, self._latest)
        self._check_places(piece)
        self._check_sequence(piece)
        self._check_data(piece)
        self._check_times(piece)
        steps = np.empty(len(numbers))
        steps[piece.rows] = piece.now["rate"] - piece.before["rate"]
        return steps

    def finish(self) -> None:
        """Each flow is complete, and what it sent adds up to its size."""
        flows, size = self._flows, self._flows.size
        require(
            self._latest["kind"] == KINDS.index("complete"),
            lambda flow: f"{flows.name(flow)} has no complete event",
        )
        require(
            np.abs(self._sent - size) <= self._doubt + SLACK * size,
            lambda k: f"{flows.name(k)} sends {self._sent[k]:.10g} of its {size[k]:.10g}",
        )

    def _check_places(self, piece: "_Piece") -> None:
        flows = self._flows
        piece.each(piece.column("core") == flows.core[piece.flow], "is on more than one core")
        piece.each(piece.column("src") == flows.src[piece.flow], "uses another input")
        piece.each(piece.column("dst") == flows.dst[piece.flow], "uses another output")

    def _check_sequence(self, piece: "_Piece") -> None:
        """Each flow is released, is ready, starts, may stop and resume, and completes."""
        kind, earlier, rate = piece.now["kind"], piece.before["kind"], piece.now["rate"]
        piece.each((earlier != _NO_EVENT) | piece.has("release"), "moves before its release")
        require(
            (earlier == _NO_EVENT) | _IS_ALLOWED[earlier, kind],
            lambda row: (
                f"{self._flows.name(piece.flow[row])}: {KINDS[kind[row]]} at "
                f"{piece.now['time'][row]:g} cannot follow {KINDS[earlier[row]]}"
            ),
        )
        is_fit = np.where(piece.has(*_SENDING), rate > 0, rate == 0)
        piece.each(is_fit, "has a rate unfit for its state")

    def _check_data(self, piece: "_Piece") -> None:
        """`left` keeps count of what is sent."""
        now, before, size = piece.now, piece.before, self._flows.size[piece.flow]
        sent = before["rate"] * (now["time"] - before["time"])
        # A time is known to TIE, so a stretch's data is known to its rate times that.
        doubt = 2 * TIE * before["rate"] * now["time"]
        np.add.at(self._sent, piece.flow, sent)
        np.add.at(self._doubt, piece.flow, doubt)
        in_step = np.abs(before["left"] - sent - now["left"]) <= doubt + SLACK * size
        piece.each(in_step | piece.has("release"), "has a wrong size left")
        piece.each((now["left"] == 0) | ~piece.has("complete"), "has a wrong size left")

    def _check_times(self, piece: "_Piece") -> None:
        """Nothing is sent before it is ready."""
        time, owner = piece.now["time"], self._flows.owner[piece.flow]
        release, ready = self._release[owner], self._ready[owner]
        sent_when_ready = ~piece.has(*_SENDING) | (time >= ready * (1 - 2 * TIE))
        piece.each(sent_when_ready, "is sent before its coflow is ready")
        piece.each(~piece.has("release") | close(time, release), "has a wrong release")
        waitless = piece.has("ready") | (self._flows.size[piece.flow] == 0) & piece.has("complete")
        piece.each(~waitless | close(time, ready), "has a wrong ready time")
        for kind, times in (("start", self.starts), ("complete", self.ends)):
            times[piece.flow[piece.has(kind)]] = time[piece.has(kind)]


class _Piece:
    """Events grouped by flow. `now` has their columns, and `before` those of the flow's last event.

    `latest` is by flow, and is carried from each piece to the next.
    """

    def __init__(
        self, events: pl.DataFrame, numbers: Ints, flows: GivenFlows, latest: dict[str, Array]
    ) -> None:
        kind = pl.col("kind").cast(pl.Enum(KINDS)).to_physical().cast(pl.Int8)
        self._events, self._flows = events.with_columns(kind), flows
        self.rows = numbers.argsort(kind="stable")
        self.flow = numbers[self.rows]
        firsts = np.flatnonzero(np.diff(self.flow, prepend=-1))
        lasts = np.flatnonzero(np.diff(self.flow, append=-1))
        self.now, self.before = {name: self.column(name) for name in latest}, {}
        for name, column in self.now.items():
            self.before[name] = np.roll(column, 1)
            self.before[name][firsts] = latest[name][self.flow[firsts]]
            latest[name][self.flow[lasts]] = column[lasts]

    def column(self, name: str) -> Array:
        return self._events[name].to_numpy()[self.rows]

    def has(self, *kinds: str) -> Array:
        """Which events are of these kinds."""
        return np.array([kind in kinds for kind in KINDS])[self.now["kind"]]

    def each(self, holds: Array, fault: str) -> None:
        """Require something of every event."""
        require(
            holds,
            lambda k: f"{self._flows.name(self.flow[k])} {fault} at time {self.now['time'][k]:g}",
        )
