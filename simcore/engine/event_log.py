"""The event log as the engine writes it: chunks of columns."""

import os
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints, joined, with_room
from simcore.numerics.rounding import TIE
from topology.checks import count
from topology.errors import CoflowlabError, unknown

DETAILS = ("full", "transitions", "summary")

# What an event costs at the peak, while the table of events is built and verified.
_BYTES_PER_EVENT = 250
_LARGEST_CHUNK = 2**20


class EventKind(IntEnum):
    """What happens to a flow."""

    release = 0
    ready = 1
    start = 2
    preempt = 3
    resume = 4
    rate = 5
    complete = 6
    move = 7
    setup = 8


class EventColumns(NamedTuple):
    """Events. `flow` and `cause` are places in the flow state; no cause is -1."""

    time: Floats
    left: Floats
    rate: Floats
    flow: Ints
    cause: Ints
    kind: Ints

    @classmethod
    def blank(cls, rows: int) -> "EventColumns":
        types = (np.float64, np.float64, np.float64, np.int32, np.int32, np.int8)
        columns: list[Array] = [np.empty(rows, dtype) for dtype in types]
        return cls(*columns)

    def rows(self, selection: slice | Array) -> "EventColumns":
        columns: list[Array] = [column[selection] for column in self]
        return EventColumns(*columns)


class Moves(NamedTuple):
    """Flows that left the cores `source` for others, in the order of their `move` events."""

    time: Floats
    flow: Ints
    source: Ints
    core: Ints
    left: Floats

    @classmethod
    def join(cls, parts: "list[Moves]") -> "Moves":
        types = (np.float64, np.int32, np.int32, np.int32, np.float64)
        columns = [joined([part[k] for part in parts], dtype) for k, dtype in enumerate(types)]
        return cls(*columns)


def cores_at(events: EventColumns, last_cores: Ints, sources: Ints) -> Ints:
    """The core of each event: the one that its flow's next move left, or else its last.

    `last_cores` is by event, and `sources` by move.
    """
    moves = np.flatnonzero(events.kind == EventKind.move)
    rows = np.flatnonzero(np.isin(events.flow, events.flow[moves]))
    size, flows = len(events.flow), events.flow.astype(np.int64)
    by_flow = flows[moves].argsort(kind="stable")
    keys = np.append(flows[moves[by_flow]] * size + moves[by_flow], np.iinfo(np.int64).max)
    following = keys.searchsorted(flows[rows] * size + rows, "right")
    moves_again = keys[following] // max(1, size) == flows[rows]
    cores = last_cores.copy()
    cores[rows[moves_again]] = sources[by_flow[following[moves_again]]]
    return cores


def detail_of(log: bool | str) -> str:
    """The level of detail that a `log` argument asks for."""
    detail = {True: "full", False: "summary", "off": "summary"}.get(log, log)
    if detail not in DETAILS:
        raise unknown("log detail", log, DETAILS)
    return str(detail)


class EventLog:
    """Transmitters write rows at `chunk[used:]`. Releases and readiness are not stored here.

    `moves` are kept at every level of detail.
    """

    def __init__(self, log: bool | str, max_events: int | None) -> None:
        self.detail = detail_of(log)
        self.kept = self.detail != "summary"
        self.watched = False
        self.chunk = EventColumns.blank(0)
        self.used = 0
        self.moves: list[Moves] = []
        self._limit = None if max_events is None else count(max_events, "max_events")
        self._filled: list[EventColumns] = []
        self._filled_rows = 0
        self._unread: list[EventColumns] = []
        self._read = self._moves_read = 0
        self._last_rate = np.zeros(0)

    @property
    def wanted(self) -> bool:
        """Whether anyone will look at the rows."""
        return self.kept or self.watched

    @property
    def wants_rates(self) -> bool:
        """Whether anyone will look at changes of rate."""
        return self.detail == "full" or self.watched

    @property
    def has_unread(self) -> bool:
        """Whether `unread` has any rows."""
        return self.watched and (self._read < self.used or bool(self._unread))

    def reserve(self, rows: int) -> None:
        """Make room in `chunk` for more rows."""
        if self.used + rows <= len(self.chunk.time):
            return
        self.check_limit()
        if self.has_unread:
            self._unread.append(self.chunk.rows(slice(self._read, self.used)))
        if self.kept:
            self._filled.append(self.chunk.rows(slice(self.used)))
            self._filled_rows += self.used
        self.chunk = EventColumns.blank(
            max(2 * rows, min(_LARGEST_CHUNK, 4096 + self._filled_rows))
        )
        self.used = self._read = 0

    def check_limit(self) -> None:
        """Refuse to go on once the log is too long."""
        rows = self._filled_rows + self.used
        if self._limit is None and rows > _LARGEST_CHUNK:
            self._limit = _memory() // _BYTES_PER_EVENT
        if self.kept and self._limit is not None and rows > self._limit:
            raise CoflowlabError(
                f"the event log has passed its limit of {self._limit:,} events, which by default "
                "is what memory can hold. Log less (--log transitions, --log summary; log= in "
                "Python), simulate fewer coflows, or raise --max-events (max_events=)"
            )

    def add(self, *columns: Array | float) -> None:
        """Add rows, given as `EventColumns` are. All but `flow` may be single values."""
        rows = np.size(columns[3])
        self.reserve(rows)
        for column, values in zip(self.chunk, columns, strict=True):
            column[self.used : self.used + rows] = values
        self.used += rows

    def add_completions(self, flows: Array, done: Ints) -> None:
        """Log that the flows `done` have ended."""
        self.add(flows["end"][done], 0, 0, done, -1, EventKind.complete)

    def add_moves(self, moves: Moves) -> None:
        """Log that flows which are not sending have changed their cores."""
        self.moves.append(moves)
        if self.wanted:
            self.add(moves.time, moves.left, 0, moves.flow, -1, EventKind.move)

    def add_rates(self, now: float, flows: Array, live: Ints, left: Floats, rate: Floats) -> None:
        """Log those of the flows `live` whose rate differs from the one last logged."""
        self._last_rate = with_room(self._last_rate, len(flows))
        before = self._last_rate[live]
        changed = np.flatnonzero(np.abs(rate - before) > TIE * before)
        changed = changed[np.argsort(rate[changed] > 0, kind="stable")]
        live, left, rate, before = live[changed], left[changed], rate[changed], before[changed]
        self._last_rate[live] = rate
        kind = np.where(flows["start"][live] == now, EventKind.start, EventKind.resume)
        kind[before > 0] = EventKind.rate
        kind[rate == 0] = EventKind.preempt
        keep = slice(None) if self.wants_rates else kind != EventKind.rate
        self.add(now, left[keep], rate[keep], live[keep], -1, kind[keep])

    def watch(self, live: Ints, rate: Floats, flows: int) -> None:
        """From now on, collect rows for `unread`. The flows `live` have these rates now."""
        self.watched, self._read, self._moves_read = True, self.used, len(self.moves)
        self._last_rate = with_room(self._last_rate, flows)
        self._last_rate[live] = rate

    def unread(self) -> tuple[EventColumns, list[Moves]]:
        """The rows and the moves that were added since the last call."""
        events = self.chunk.rows(slice(self._read, self.used))
        if self._unread:
            events = EventColumns(*map(np.concatenate, zip(*self._unread, events, strict=True)))
        moves = self.moves[self._moves_read :]
        self._unread, self._read, self._moves_read = [], self.used, len(self.moves)
        return events, moves

    def chunks(self) -> list[EventColumns]:
        """All rows so far."""
        return [*self._filled, self.chunk.rows(slice(self.used))]


def _memory() -> int:
    """The bytes that this process may use, as far as the system tells."""
    if os.name != "posix":
        return 8 * 2**30
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limit for limit in limits if limit > 0)
