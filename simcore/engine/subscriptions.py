"""Telling subscribers what happens, as it happens."""

from collections.abc import Callable

import attrs
import simpy
from simpy.events import URGENT

from simcore.engine.event_log import EventKind, EventLog, Moves, cores_at
from simcore.engine.flow_state import FlowState
from simcore.model.coflow import Coflow


@attrs.frozen
class Notice:
    """Something happened to a coflow or, if `flow` is set, to one of its flows.

    The fields mean what the columns of the same names in `Result.events` do.
    """

    time: float
    kind: str
    coflow: str
    flow: int | None = None
    src: int | None = None
    dst: int | None = None
    core: int | None = None
    left: float | None = None
    rate: float | None = None


def raise_from_run(env: simpy.Environment, error: BaseException) -> None:
    """Have `env.run()` raise this error next, from an event of its own, so that it can run on."""

    def throw(_: simpy.Event) -> None:
        raise error

    event = env.event()
    event.callbacks.append(throw)
    env.schedule(event, URGENT)


class Subscriptions:
    """The callbacks of one network."""

    def __init__(self, env: simpy.Environment, flow_state: FlowState, log: EventLog) -> None:
        self._env, self._flow_state, self._log = env, flow_state, log
        self._for_coflows: list[Callable[[Notice], object]] = []
        self._for_flows: list[Callable[[Notice], object]] = []
        self.want_coflows = self.want_flows = False  # whether anyone has subscribed to them

    def add(self, callback: Callable[[Notice], object], flows: bool) -> None:
        """Subscribe to coflows' events, and to flows' too if `flows`."""
        self._for_coflows.append(callback)
        self.want_coflows = True
        if flows:
            self._for_flows.append(callback)
            self.want_flows = True

    def announce_coflow(self, time: float, kind: str, id: str) -> None:
        """Tell of a release, readiness or completion."""
        for callback in self._for_coflows:
            self._tell(callback, Notice(time, kind, id))

    def announce_flows(self, coflows: list[Coflow]) -> None:
        """Tell of what was logged since the last call."""
        events, moves = self._log.unread()
        flows = self._flow_state.flows[events.flow][["coflow", "listed", "src", "dst", "core"]]
        if moves:
            flows["core"] = cores_at(events, flows["core"], Moves.join(moves).source)
        columns = events.time, events.kind, flows, events.left, events.rate
        for time, kind, (place, flow, src, dst, core), left, rate in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            notice = Notice(
                time, EventKind(kind).name, coflows[place].id, flow, src, dst, core, left, rate
            )
            for callback in self._for_flows:
                self._tell(callback, notice)

    def _tell(self, callback: Callable[[Notice], object], notice: Notice) -> None:
        """A subscriber that fails must not leave the engine's own work half done."""
        try:
            callback(notice)
        except BaseException as error:
            raise_from_run(self._env, error)
