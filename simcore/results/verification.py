"""Checking a run's tables against the model. Nothing here comes from the engine."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import polars as pl

from simcore.errors import ScheduleError
from simcore.model.flows import Flows
from simcore.numerics.arrays import Array
from simcore.numerics.rounding import TIE
from simcore.results.record import RunRecord
from simcore.results.tables import KINDS
from topology.errors import quoted

_SLACK = 1e-9
_SENDING = ("start", "resume", "rate")
_MAY_FOLLOW = {
    "release": ("ready",),
    "ready": ("start", "complete"),
    **dict.fromkeys(_SENDING, ("preempt", "rate", "complete")),
    "preempt": ("resume",),
    "complete": (),
}


def verify(
    result: RunRecord, coflows: pl.DataFrame, flows: pl.DataFrame, events: pl.DataFrame
) -> None:
    """Raise `ScheduleError` at the first way in which the tables break the model."""
    audit = _Audit(result, flows, events)
    audit.check_flows()
    audit.check_sequence()
    audit.check_data()
    audit.check_times(coflows)
    audit.check_links()
    audit.check_causes()


def _require(holds: Array, fault: Callable[[int], str]) -> None:
    if not holds.all():
        raise ScheduleError(fault(int(holds.argmin())))


def _close(one: Array, other: Array) -> Array:
    return np.abs(one - other) <= 2 * TIE * np.abs(other)


class _Audit:
    """Flows are numbered as the workload lists them, and events are grouped by flow."""

    def __init__(self, result: RunRecord, flows: pl.DataFrame, events: pl.DataFrame) -> None:
        self.result, self.flows, self.events = result, flows, events
        self.coflows = result.workload.coflows
        self.given, self.offsets = Flows.join([coflow.flows for coflow in self.coflows])
        self.owner = np.repeat(np.arange(len(self.coflows)), np.diff(self.offsets))
        time = events["time"].to_numpy()
        _require(np.isfinite(time), lambda row: f"event {row} has the time {time[row]}")
        _require(np.diff(time) >= 0, lambda row: f"event {row + 1} is earlier than the one before")
        self.logged_flow = self._number(events, "coflow", "flow")
        self.rows = self.logged_flow.argsort(kind="stable")
        self.flow, self.time = self.logged_flow[self.rows], time[self.rows]
        self.kind = events["kind"].cast(pl.Enum(KINDS)).to_physical().to_numpy()[self.rows]
        self.rate = self._column("rate")
        self.same_flow = self.flow[1:] == self.flow[:-1]

    def check_flows(self) -> None:
        """The flows are the workload's, and each keeps to one core that exists."""
        if not np.array_equal(
            self._number(self.flows, "coflow", "flow"), np.arange(len(self.owner))
        ):
            raise ScheduleError("the table of flows does not list the workload's flows")
        for name in ("src", "dst", "size"):
            _require(
                self.flows[name].to_numpy() == getattr(self.given, name),
                lambda flow: f"{self._name(flow)} has other ports or another size in the workload",
            )
        core = self.flows["core"].to_numpy()
        _require(
            (core >= 0) & (core < self.result.fabric.cores),
            lambda flow: f"{self._name(flow)} is on core {core[flow]}, which does not exist",
        )
        self._each(self._column("core") == core[self.flow], "is on more than one core")
        self._each(self._column("src") == self.given.src[self.flow], "uses another input")
        self._each(self._column("dst") == self.given.dst[self.flow], "uses another output")

    def check_sequence(self) -> None:
        """Each flow is released, is ready, starts, may stop and resume, and completes."""
        for kind in ("release", "complete"):
            _require(
                np.bincount(self.flow[self._is(kind)], minlength=len(self.owner)) == 1,
                lambda flow, kind=kind: f"{self._name(flow)} needs exactly one {kind} event",  # type: ignore[misc]
            )
        allowed = np.array([[then in _MAY_FOLLOW[first] for then in KINDS] for first in KINDS])
        _require(
            allowed[self.kind[:-1], self.kind[1:]] | ~self.same_flow,
            lambda row: (
                f"{self._name(self.flow[row])}: {KINDS[self.kind[row + 1]]} at "
                f"{self.time[row + 1]:g} cannot follow {KINDS[self.kind[row]]}"
            ),
        )
        self._each(self._is("release")[1:] | self.same_flow, "moves before its release", 1)
        self._each(self._is("complete")[:-1] | self.same_flow, "goes on after it is complete")
        sending = self._is(*_SENDING)
        self._each(
            np.where(sending, self.rate > 0, self.rate == 0), "has a rate unfit for its state"
        )

    def check_data(self) -> None:
        """What a flow sends adds up to its size, and `left` keeps count."""
        size, left, flow = self.given.size, self._column("left"), self.flow[:-1]
        sent = self.rate[:-1] * np.diff(self.time) * self.same_flow
        # A time is known to TIE, so a stretch's data is known to its rate times that.
        doubt = 2 * TIE * self.rate[:-1] * self.time[1:] * self.same_flow
        total, total_doubt = (np.bincount(flow, part, len(size)) for part in (sent, doubt))
        _require(
            np.abs(total - size) <= total_doubt + _SLACK * size,
            lambda k: f"{self._name(k)} sends {total[k]:.10g} of its {size[k]:.10g}",
        )
        in_step = np.abs(left[:-1] - sent - left[1:]) <= doubt + _SLACK * size[flow]
        self._each(in_step | ~self.same_flow, "has a wrong size left", 1)
        self._each((left == 0) | ~self._is("complete"), "has a wrong size left")

    def check_times(self, table: pl.DataFrame) -> None:
        """Nothing is sent before it is ready, and the tables agree with the log."""
        if table["id"].to_list() != [coflow.id for coflow in self.coflows]:
            raise ScheduleError("the table of coflows does not list the workload's coflows")
        release = np.array([coflow.release for coflow in self.coflows])
        stated = table["completion"].to_numpy()
        ready, (before, after) = release.copy(), self.result.workload.edges.T
        np.maximum.at(ready, after, stated[before])
        ready += self.result.workload.computes
        owner = self.owner[self.flow]
        sent_when_ready = ~self._is(*_SENDING) | (self.time >= ready[owner] * (1 - 2 * TIE))
        self._each(sent_when_ready, "is sent before its coflow is ready")
        self._each(~self._is("release") | _close(self.time, release[owner]), "has a wrong release")
        waitless = self._is("ready") | (self.given.size[self.flow] == 0) & self._is("complete")
        self._each(~waitless | _close(self.time, ready[owner]), "has a wrong ready time")
        ends, starts = self.time[self._is("complete")], np.full(len(self.owner), -1.0)
        starts[self.flow[self._is("start")]] = self.time[self._is("start")]
        _require(
            _close(self.flows["completion"].to_numpy(), ends)
            & _close(self.flows["start"].fill_null(-1).to_numpy(), starts),
            lambda flow: f"the start or completion of {self._name(flow)} is not the log's",
        )
        completion = ready.copy()
        np.maximum.at(completion, self.owner, ends)
        _require(
            _close(stated, completion) & _close(table["ready"].to_numpy(), ready),
            lambda k: (
                f"the readiness or completion of coflow {quoted(table['id'][k])} is not the log's"
            ),
        )

    def check_links(self) -> None:
        """At no time do the rates on a link add up to more than it carries."""
        fabric = self.result.fabric
        step = np.empty(len(self.rows))
        step[self.rows] = np.diff(self.rate, prepend=0)
        rows = np.flatnonzero(step)
        core = self.events["core"].to_numpy()[rows].astype(np.int64)
        # As parts of the core's usual capacity, so that one running sum serves all links.
        step = step[rows] / self.result.workload.rates(fabric)[core]
        time = self.events["time"].to_numpy()[rows]
        for side, column in (("input", "src"), ("output", "dst")):
            link = core * fabric.ports + self.events[column].to_numpy()[rows]
            self._check_side(side, *self._with_speed_changes(link, time, step))

    def check_causes(self) -> None:
        """A flow that preempts another shares a link with it."""
        rows = np.flatnonzero(self.events["by_coflow"].is_not_null().to_numpy())
        cause = self._number(
            self.events.select("by_coflow", "by_flow")[rows], "by_coflow", "by_flow"
        )
        victim, core, given = self.logged_flow[rows], self.flows["core"].to_numpy(), self.given
        meet = (given.src[cause] == given.src[victim]) | (given.dst[cause] == given.dst[victim])
        _require(
            meet & (core[cause] == core[victim]) & (cause != victim),
            lambda k: f"{self._name(cause[k])} cannot preempt {self._name(victim[k])}",
        )

    def _with_speed_changes(self, link: Array, time: Array, step: Array) -> list[Array]:
        """A core that slows down counts as more load on each of its links."""
        if not self.result.speed_changes:
            return [link, time, step]
        fabric, used = self.result.fabric, np.unique(link)
        speeds, parts = list(fabric.speeds), [(link, time, step)]
        for when, core, speed in self.result.speed_changes:
            links = used[used // fabric.ports == core]
            loss, speeds[core] = (speeds[core] - speed) / fabric.speeds[core], speed
            parts.append((links, np.full(len(links), when), np.full(len(links), loss)))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        by_time = columns[1].argsort(kind="stable")
        return [column[by_time] for column in columns]

    def _check_side(self, side: str, link: Array, time: Array, step: Array) -> None:
        by_link = link.astype(np.min_scalar_type(link.max(initial=0))).argsort(kind="stable")
        link, time, step = link[by_link], time[by_link], step[by_link]
        first = np.flatnonzero(np.diff(link, prepend=-1))
        load = step.cumsum()
        load -= np.repeat(load[first] - step[first], np.diff(first, append=len(link)))
        passing = (np.diff(link, append=-1) == 0) & (np.diff(time, append=-1) == 0)
        ports = self.result.fabric.ports
        _require(
            passing | (load <= 1 + 10 * _SLACK),
            lambda k: (
                f"{side} {link[k] % ports} of core {link[k] // ports} is overbooked "
                f"at time {time[k]:g}"
            ),
        )

    def _number(self, table: pl.DataFrame, coflow: str, flow: str) -> Array:
        ids = pl.Enum(list(self.result.workload.index))
        owner = table[coflow].cast(ids, strict=False).to_physical().cast(pl.Int64)
        place, listed = owner.fill_null(-1).to_numpy(), table[flow].fill_null(-1).to_numpy()
        _require(
            (listed >= 0) & (listed < np.append(np.diff(self.offsets), 0)[place]),
            lambda row: f"the workload has no flow {listed[row]} of {quoted(table[coflow][row])}",
        )
        return self.offsets[place] + listed

    def _column(self, name: str) -> Array:
        return self.events[name].to_numpy()[self.rows]

    def _is(self, *kinds: str) -> Array:
        return np.array([kind in kinds for kind in KINDS])[self.kind]

    def _each(self, holds: Array, fault: str, shift: int = 0) -> None:
        """Require something of every event; `holds[k]` is about event k + `shift`."""
        _require(
            holds,
            lambda k: (
                f"{self._name(self.flow[k + shift])} {fault} at time {self.time[k + shift]:g}"
            ),
        )

    def _name(self, flow: int) -> str:
        owner = self.owner[flow]
        return f"flow {flow - self.offsets[owner]} of coflow {quoted(self.coflows[owner].id)}"
