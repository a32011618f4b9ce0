"""Checking each flow's events, a piece of the log at a time."""

import numpy as np

from simcore.numerics.arrays import Array, Floats
from simcore.numerics.rounding import TIE
from simcore.results.tables import KINDS
from simcore.results.verification.flow_piece import NO_EVENT, FlowPiece
from simcore.results.verification.given_flows import SLACK, GivenFlows, close, require

_SENDING = ("start", "resume", "rate")
# A move or a set-up leaves a flow in the state that it had.
_MAY_FOLLOW = {
    "release": ("ready",),
    "ready": ("start", "complete", "move", "setup"),
    **dict.fromkeys(_SENDING, ("preempt", "rate", "complete")),
    "preempt": ("resume", "move", "setup"),
    "complete": (),
    "move": (),
    "setup": (),
}
_IS_ALLOWED = np.array([[then in _MAY_FOLLOW[first] for then in KINDS] for first in KINDS])


class FlowLives:
    """`release` and `ready` are by coflow. `starts` and `ends` get the flows' logged times."""

    def __init__(self, flows: GivenFlows, release: Floats, ready: Floats) -> None:
        self._flows, self._release, self._ready = flows, release, ready
        count = len(flows.owner)
        self._sent, self._doubt = np.zeros((2, count))
        self.starts, self.ends = np.full((2, count), -1.0)

    def take(self, piece: FlowPiece) -> None:
        """Check the next events."""
        self._check_places(piece)
        self._check_sequence(piece)
        self._check_data(piece)
        self._check_times(piece)

    def finish(self, latest: dict[str, Array]) -> None:
        """Each flow is complete, on its last core, and what it sent adds up to its size."""
        flows, size = self._flows, self._flows.size
        require(
            latest["state"] == KINDS.index("complete"),
            lambda flow: f"{flows.name(flow)} has no complete event",
        )
        require(
            latest["core"] == flows.core,
            lambda flow: f"the core of {flows.name(flow)} is not the one on which it completes",
        )
        require(
            np.abs(self._sent - size) <= self._doubt + SLACK * size,
            lambda k: f"{flows.name(k)} sends {self._sent[k]:.10g} of its {size[k]:.10g}",
        )

    def _check_places(self, piece: FlowPiece) -> None:
        flows, core, moves = self._flows, piece.now["core"], piece.has("move")
        piece.each((core >= 0) & (core < flows.cores), "is on a core that does not exist")
        stays = (core == piece.before["core"]) | (piece.before["state"] == NO_EVENT)
        piece.each(stays | moves, "changes its core with no move")
        piece.each(~(stays & moves), "has a move but keeps its core")
        piece.each(piece.column("src") == flows.src[piece.flow], "uses another input")
        piece.each(piece.column("dst") == flows.dst[piece.flow], "uses another output")

    def _check_sequence(self, piece: FlowPiece) -> None:
        """Each flow is released, is ready, starts, may stop and resume, and completes."""
        kind, earlier, rate = piece.kind, piece.before["state"], piece.now["rate"]
        piece.each((earlier != NO_EVENT) | piece.has("release"), "has an event before its release")
        require(
            (earlier == NO_EVENT) | _IS_ALLOWED[earlier, kind],
            lambda row: (
                f"{self._flows.name(piece.flow[row])}: {KINDS[kind[row]]} at "
                f"{piece.now['time'][row]:g} cannot follow {KINDS[earlier[row]]}"
            ),
        )
        is_fit = np.where(piece.has(*_SENDING), rate > 0, rate == 0)
        piece.each(is_fit, "has a rate unfit for its state")

    def _check_data(self, piece: FlowPiece) -> None:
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

    def _check_times(self, piece: FlowPiece) -> None:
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
