"""A policy's wishes to be asked again: at a time, or when a coflow has sent so much."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from simcore.engine.lifecycle import Lifecycle
from simcore.engine.planning.wake_up_pace import WakeUpPace
from simcore.errors import StuckError
from simcore.numerics.rounding import GRAIN, TIE, leeway
from simcore.policy import Policy

if TYPE_CHECKING:
    from simcore.engine.transmitter import Transmitter

# A part of the policy, and for a sharing rule the core that it was called for.
Asker = tuple[str, int]

MOST_IN_VAIN = 10_000


class WakeUps:
    """Times are the user's, and coflows are known by their places."""

    def __init__(self, transmitter: Transmitter, lifecycle: Lifecycle, policy: Policy) -> None:
        self.gave_up = False
        self._pace = WakeUpPace(policy, lifecycle)
        self._transmitter, self._lifecycle = transmitter, lifecycle
        self._times: dict[Asker, list[float]] = {}
        self._marks: dict[Asker, list[tuple[int, float]]] = {}
        self._are_marks_set = True
        # What was wished for counts as reached, though rounding may leave the engine just short.
        self._time_reached = 0.0
        self._in_vain, self._at_once = 0, 0
        self._last_time, self._last_progress = -math.inf, (0, 0.0)

    @property
    def now(self) -> float:
        """The user's clock."""
        return max(self._transmitter.flow_state.origin + self._transmitter.now, self._time_reached)

    def sent(self) -> dict[int, float]:
        """What each ready, unfinished coflow has sent."""
        places = self._lifecycle.ready_places()
        sent = self._transmitter.sent(np.array(places, np.int64)).tolist()
        return dict(zip(places, sent, strict=True))

    def follow(self, transmitter: Transmitter) -> None:
        """Another transmitter has taken over."""
        self._transmitter, self._are_marks_set = transmitter, False

    def forget(self, asker: Asker) -> None:
        """Drop a part's wishes."""
        self._times.pop(asker, None)
        if self._marks.pop(asker, None):
            self._are_marks_set = False

    def add_time(self, asker: Asker, time: float) -> None:
        """Wake at this time."""
        self._times.setdefault(asker, []).append(time)

    def add_mark(self, asker: Asker, place: int, data: float) -> None:
        """Wake when this coflow has sent so much."""
        self._marks.setdefault(asker, []).append((place, data))
        self._are_marks_set = False

    def stop_before(self, limit: float) -> float:
        """How far the transmitter may run. Rules make their wishes as the links are handed out."""
        transmitter = self._transmitter
        transmitter.settle()
        if not self._are_marks_set:
            least: dict[int, float] = {}
            for place, data in (mark for marks in self._marks.values() for mark in marks):
                least[place] = min(data, least.get(place, math.inf))
            transmitter.set_marks(np.array(list(least), np.int64), np.array(list(least.values())))
            self._are_marks_set = True
        transmitter.find_mark_due()
        due = max(self._due(), math.nextafter(transmitter.now, math.inf))
        return limit if due >= limit - leeway(due, due - transmitter.now) else due

    def may_be_due(self, time: float) -> bool:
        """Whether `take_met` should look, at this time of the engine's."""
        return self._due() <= time * (1 + GRAIN)

    def take_met(self, nothing_else_to_come: bool) -> bool:
        """Drop the wishes that are met by now. Returns whether to wake the policy."""
        if not self._times and not self._marks:
            return False
        sent, origin = self.sent(), self._transmitter.flow_state.origin
        until, woken_role = self._transmitter.now * (1 + TIE), None
        for (role, _), times in self._times.items():
            if met := [time for time in times if time - origin <= until]:
                self._time_reached, woken_role = max(self._time_reached, *met), role
                times[:] = [time for time in times if time not in met]
        for (role, _), marks in self._marks.items():
            for place, data in marks:
                if sent.get(place, 0.0) >= data * (1 - TIE):
                    sent[place], woken_role = max(data, sent[place]), role
                    self._transmitter.flow_state.coflows["sent"][place] = sent[place]
            marks[:] = [(k, data) for k, data in marks if sent.get(k, data) < data * (1 - TIE)]
        self._are_marks_set = False
        if woken_role is None or not sent:
            return False
        is_of_use = self._is_of_use(sum(sent.values()), nothing_else_to_come)
        if not self._in_vain:  # those end in an error of their own
            self._pace.count(woken_role, self.now, sent)
        return is_of_use

    def _due(self) -> float:
        if not self._lifecycle.has_ready:
            return math.inf
        time = min((time for times in self._times.values() for time in times), default=math.inf)
        return min(time - self._transmitter.flow_state.origin, self._transmitter.mark_due)

    def _is_of_use(self, sent: float, nothing_else_to_come: bool) -> bool:
        now, progress = self._transmitter.now, (self._transmitter.flows_done, sent)
        is_in_vain = progress == self._last_progress and nothing_else_to_come
        self._in_vain = self._in_vain + 1 if is_in_vain else 0
        self._at_once = self._at_once + 1 if now - self._last_time <= TIE * now else 0
        self._last_time, self._last_progress = now, progress
        if self._at_once > MOST_IN_VAIN:
            raise StuckError(
                f"the policy's wake-ups come ever closer together, and the clock stands at "
                f"{self.now:g}"
            )
        self.gave_up = self._in_vain > MOST_IN_VAIN
        return not self.gave_up
