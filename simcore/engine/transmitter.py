"""The part of the engine that moves data."""

import math
from abc import ABC, abstractmethod

import numpy as np

from simcore.engine.setting import Setting
from simcore.model.setups import Setups
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import leeway


class Transmitter(ABC):
    """Moves the flows of ready coflows through time, by one way of sharing links.

    An instant goes: `advance` completes flows; `catch_up`, then `set_capacity`, `move` and `admit`
    apply what else happened; `settle` hands out the links. Only a completion or a change moves
    `now`, so looking at the network more often does not alter how its numbers round.
    """

    def __init__(self, setting: Setting) -> None:
        self.flow_state, self.log, self.capacity = setting.flow_state, setting.log, setting.capacity
        self.now = 0.0
        self.flows_done = 0
        self.finished: list[int] = []  # coflows that have completed; the scheduler empties it
        self.mark_due = math.inf  # a coflow may reach its mark then, at the present rates
        self._marked, self._marks = np.zeros(0, np.int64), np.zeros(0)

    def catch_up(self, time: float) -> None:
        """Move to `time`, up to which `advance` has looked."""
        self.now = max(self.now, time)

    def take_over(self, earlier: "Transmitter", live: Ints) -> None:
        """Go on from where another transmitter is, which has these coflows, sorted by rank."""
        earlier.update_left()
        self.catch_up(earlier.now)
        self.flows_done = earlier.flows_done
        if len(live):
            self.admit(live, live)

    def set_capacity(self, core: int, ordinary: float, links: Floats) -> None:
        """Change what a core's links can carry."""
        self.before_change(core, ordinary)
        self.capacity.cores[core], self.capacity.links[core] = ordinary, links

    def sent(self, coflows: Ints) -> Floats:
        """What these coflows have sent by `now`; no less than their records say."""
        self.update_left()
        flows, records = self.flow_state.flows, self.flow_state.coflows
        return np.maximum(_data_sent(flows, records, coflows), records["sent"][coflows])

    def set_marks(self, coflows: Ints, data: Floats) -> None:
        """Watch for when these coflows have sent so much, which is more than by `now`."""
        self._marked, self._marks = coflows, data

    def setups(self) -> Setups | None:
        """None on a fabric with no circuits."""
        return None

    def renew(self) -> None:  # noqa: B027 (only rules that are called have anything to renew)
        """Ask for all rates again."""

    @abstractmethod
    def find_mark_due(self) -> None:
        """Set `mark_due`, once the links are handed out."""

    @abstractmethod
    def running(self) -> tuple[Ints, Floats]:
        """Flows, among them all that have a rate, and their rates now."""

    @abstractmethod
    def before_change(self, core: int, capacity: float) -> None:
        """A core's capacities are about to change; that of an ordinary link to this."""

    @abstractmethod
    def move(self, places: Ints, cores: Ints, live: Ints) -> None:
        """Stop these flows, and put them on new cores. `left` is current.

        `live` has all admitted coflows by rank; or none, if none of the flows is theirs.
        """

    @abstractmethod
    def update_left(self) -> None:
        """Make `left` current in the flow state for all admitted, unfinished flows."""

    @abstractmethod
    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        """Start on the coflows `fresh`. If ranks have changed, `reranked` lists all live coflows.

        Both are sorted by rank.
        """

    @abstractmethod
    def settle(self) -> float:
        """Hand out the links. Returns the next time at which `advance` would have work."""

    @abstractmethod
    def advance(self, limit: float) -> float | None:
        """Settle, and go on until a coflow completes, or up to `limit`.

        Returns the time reached, which is `limit` if the two differ by rounding alone. Returns
        None if it paused to let Python run, and must be called again.
        """


class SteppingTransmitter(Transmitter):
    """A transmitter whose instants are costly enough for Python to take them one at a time."""

    @abstractmethod
    def _complete(self, time: float) -> None:
        """Move to the time that `settle` returned, and complete the flows that end by then."""

    def _log_stops(self, places: Ints) -> None:
        if self.log.wanted:
            flows = self.flow_state.flows
            self.log.add_rates(
                self.now, flows, places, flows["left"][places], np.zeros(len(places))
            )

    def _coflow_rates(self) -> Floats:
        """The sum of each coflow's rates."""
        flows, rates = self.running()
        state = self.flow_state
        return np.bincount(state.flows["coflow"][flows], rates, len(state.coflows)).astype(float)

    def find_mark_due(self) -> None:
        """It is too early if a flow ends before then, and is found again from there."""
        self.mark_due = math.inf
        if len(self._marked):
            rates = self._coflow_rates()[self._marked]
            needs = (self._marks - self.sent(self._marked))[rates > 0]
            self.mark_due = self.now + float((needs / rates[rates > 0]).min(initial=math.inf))

    def advance(self, limit: float) -> float | None:
        due = self.settle()
        near = leeway(due, due - self.now)
        if due > limit + near or due == math.inf:
            return limit
        self._complete(due)
        if due >= limit - near:
            return limit
        return self.now if self.finished else None


class RenewingTransmitter(SteppingTransmitter):
    """Sends at a rule's rates until it renews them, and counts what is sent as it goes."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._real_links = setting.fabric.links.real
        self._is_alive = [True] * setting.fabric.cores  # a rule is not asked about a dead core

    def catch_up(self, time: float) -> None:
        if time > self.now:
            self._complete(time)

    def set_capacity(self, core: int, ordinary: float, links: Floats) -> None:
        super().set_capacity(core, ordinary, links)
        self._is_alive[core] = bool(links[self._real_links].any())

    def sent(self, coflows: Ints) -> Floats:
        return self.flow_state.sent[coflows]


@kernel
def _data_sent(flows: Array, coflows: Array, numbers: Ints) -> Floats:
    """What each of these coflows has sent, if `left` is current."""
    sent = np.zeros(len(numbers))
    for place, number in enumerate(numbers):
        for index in range(coflows[number].first, coflows[number].stop):
            sent[place] += flows[index].size - flows[index].left
    return sent
