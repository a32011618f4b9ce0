"""Why a coflow completed when it did."""

import attrs

from simcore.numerics.rounding import TIE
from simcore.printing import notebook
from simcore.printing.terminal import columns, paragraph, shortened
from simcore.printing.text import counted, figure, printable, table, width_of

MOST_SHOWN, SHOWN_CHAIN = 15, 8
_WORTH_SAYING = 0.1  # of a job's time


@attrs.frozen
class Blocked:
    """Time for which `coflow` used a link (such as "input 3") that the last flow needed."""

    coflow: str
    link: str
    time: float


@attrs.frozen
class Impaired:
    """Time lost to a link that was slow, or `dead`: by a `fault`, or else by `set_speed`."""

    link: str
    dead: bool
    fault: bool
    time: float

    def __str__(self) -> str:
        cause = "a fault" if self.fault else "set_speed"
        return f"{'dead' if self.dead else 'slow'} link: {self.link} ({cause})"


@attrs.frozen
class Move:
    """A flow took the data that it had `left` to another core."""

    time: float
    coflow: str
    flow: int
    from_core: int
    core: int
    left: float


@attrs.frozen
class LastFlow:
    """The flow with which a coflow completed; `flow` is its number in the coflow.

    `core` is its last. `slowest_link` is named if it is built slower than the core.
    """

    flow: int
    src: int
    dst: int
    core: int
    size: float
    slowest_link: str | None = None


@attrs.frozen(repr=False)
class Explanation:
    """A coflow's `cct`, in parts that add up to it.

    They are `waiting`, `computing`, `latency`, `setting_up` (its circuit), `transmitting`,
    `blocked`, `idle`, `slowed` and `stopped`.
    `waiting` is for predecessors: `chain` is the one that ended last, then the one that it waited
    for, and so on.
    `idle` is capacity that the sharing rule gave nobody. `slowed` is time lost to slow links, and
    `stopped` is time with a link at speed 0; `impaired` names those links.
    `moves` are those of all its flows.
    `alone` is the least time that the coflow would need with the fabric to itself.
    """

    coflow: str
    release: float
    ready: float
    completion: float
    alone: float
    unit: str
    chain: tuple[str, ...]
    cct: float
    waiting: float
    last_flow: LastFlow | None = None
    transmitting: float = 0.0
    blocked: tuple[Blocked, ...] = ()
    idle: float = 0.0
    stopped: float = 0.0
    computing: float = 0.0
    deadline: float | None = None
    lateness: float | None = None  # at most 0 if it met its deadline
    admitted: bool | None = None
    latency: float = 0.0
    slowed: float = 0.0
    impaired: tuple[Impaired, ...] = ()
    moves: tuple[Move, ...] = ()
    setting_up: float = 0.0

    def parts(self, most: int = MOST_SHOWN) -> list[tuple[str, float]]:
        """Each part in words, with its time. Blockers past the first `most` are summed."""
        rows = []
        if self.chain:
            shown = " <- ".join(self.chain[:SHOWN_CHAIN])
            shown += " <- …" if len(self.chain) > SHOWN_CHAIN else ""
            rows.append((f"waiting for predecessors ({shown})", self.waiting))
        if self.computing:
            rows.append(("computing", self.computing))
        if self.latency:
            rows.append(("latency", self.latency))
        if self.setting_up:
            rows.append(("setting up its circuit", self.setting_up))
        if self.last_flow:
            rows.append(("transmitting", self.transmitting))
        for part in self.blocked[:most]:
            own = " (its own flows)" if part.coflow == self.coflow else ""
            rows.append((f"blocked by {part.coflow}{own} on {part.link}", part.time))
        if rest := self.blocked[most:]:
            others = len({part.coflow for part in rest})
            rows.append((f"blocked by {others} more", sum(part.time for part in rest)))
        return rows + self._lost_time()

    def _lost_time(self) -> list[tuple[str, float]]:
        rows = [(str(part), part.time) for part in self.impaired[:MOST_SHOWN]]
        if rest := self.impaired[MOST_SHOWN:]:
            rows.append((f"slow or dead links: {len(rest)} more", sum(part.time for part in rest)))
        of_core = self.stopped - sum(part.time for part in self.impaired if part.dead)
        rows += [("capacity left unused", self.idle), ("its core stopped", of_core)]
        return [row for row in rows if row[1] > TIE * self.cct]

    def heading(self) -> str:
        """What is explained, in words."""
        unit, flow = f" {self.unit}".rstrip(), self.last_flow
        text = f"Coflow {printable(self.coflow)} {self._span()}{self._once_ready()}\n"
        text += self._deadline_line()
        if flow is None:
            return f"{text}It has no data."
        return (
            f"{text}It ended with flow {flow.flow}, of size {figure(flow.size)}"
            f"{' MB' if unit else ''}, from {flow.src} to {flow.dst} on core {flow.core}."
            f"{self._route_lines(flow)}{self._caveat()}"
        )

    @property
    def _under_way(self) -> float:
        return self.cct - self.waiting - self.computing - self.latency

    def _once_ready(self) -> str:
        """The time to set against `alone`. A late step's CCT is nearly all waiting."""
        if not (self.chain and self.last_flow):
            return ""
        return f" Once ready, it took {self._time(self._under_way)}."

    def _route_lines(self, flow: LastFlow) -> str:
        text = ""
        if flow.slowest_link:
            text += f"\nIt transmits at the speed of {flow.slowest_link}, its slowest link."
        for move in (move for move in self.moves if move.flow == flow.flow):
            text += (
                f"\nThat flow moved from core {move.from_core} to core {move.core} at "
                f"{figure(move.time)}, with {figure(move.left)}{' MB' if self.unit else ''} left."
            )
        if others := {move.flow for move in self.moves} - {flow.flow}:
            text += f"\n{counted(len(others), 'other flow')} of the coflow moved to another core."
        return text

    def _caveat(self) -> str:
        lost = self._under_way - self.alone
        waited = sum(part.time for part in self.blocked if part.coflow != self.coflow)
        if waited <= max(0, lost) + TIE * self.cct:
            return ""
        return (
            f"\nThat flow waited {self._time(waited)} for other coflows, but once ready the coflow "
            f"{self._overlap(waited, lost)}"
        )

    def _overlap(self, waited: float, lost: float) -> str:
        """The parts follow one flow at a time, which can wait while the others make progress."""
        took, overlapping = "no", "all"
        if lost > TIE * self.cct:
            took, overlapping = f"only {self._time(lost)}", self._time(waited - lost)
        return (
            f"took {took} longer than alone: {overlapping} of the wait overlaps time that it needs "
            "anyway. So the times below are waits, not what each blocker cost."
        )

    def _time(self, time: float) -> str:
        return f"{figure(time)} {self.unit}".rstrip()

    def _deadline_line(self) -> str:
        if self.deadline is None or self.lateness is None:
            return ""
        verdict = "missed that by" if self.lateness > 0 else "met that, with a margin of"
        by = self._time(abs(self.lateness))
        text = f"Its deadline was {figure(self.deadline)}, and it {verdict} {by}."
        if self.lateness > max(
            0, self.cct * (1 + TIE) - self.computing - self.latency - self.alone
        ):
            text += " No policy could have met it."
        if self.admitted is not None:
            text += " It was admitted." if self.admitted else " Admission control refused it."
        return f"{text}\n"

    def _span(self) -> str:
        unit = f" {self.unit}".rstrip()
        return (
            f"took {figure(self.cct)}{unit}, from its release at {figure(self.release)} to "
            f"{figure(self.completion)}. Alone it would need at least {figure(self.alone)}{unit}."
        )

    def __repr__(self) -> str:
        heading = "\n".join(map(paragraph, self.heading().split("\n")))
        return f"{heading}\n\n{_parts_table(self.parts(), self.cct, self.unit)}".rstrip()

    def _repr_html_(self) -> str:
        blocks = list(map(notebook.paragraph, self.heading().split("\n")))
        rows = [(words, *time_and_share(time, self.cct, self.unit)) for words, time in self.parts()]
        if rows:
            blocks.append(notebook.table([("part", "time", "share"), *rows]))
        return notebook.output(blocks)


@attrs.frozen(repr=False, kw_only=True)
class JobExplanation(Explanation):
    """The parts of the coflows on a job's critical path, summed. `cct` is the job's JCT.

    The path ends with `coflow`, and `waiting` lasts until its first coflow is released.
    `own_transmission` and `blocked_by_jobs` split `transmitting` and `blocked` by job.
    `links_by_job` splits the latter by link, unless the fabric is plain. `own_link` is the
    uplink or downlink that limited its own flows most, and `gpu_time` the compute of one GPU.
    """

    job: str
    own_transmission: float
    blocked_by_jobs: dict[str, float]
    links_by_job: dict[str, dict[str, float]] = attrs.Factory(dict)
    own_link: str = ""
    gpu_time: float = 0.0

    def parts(self, most: int = MOST_SHOWN) -> list[tuple[str, float]]:
        rows = [("waiting for a later release", self.waiting)] if self.waiting else []
        rows.append(("computing", self.computing))
        if self.latency:
            rows.append(("latency", self.latency))
        if self.setting_up:
            rows.append(("setting up its circuits", self.setting_up))
        limit = f", limited by {self.own_link}" if self.own_link else ""
        rows.append((f"its own transmission{limit}", self.own_transmission))
        others = list(self.blocked_by_jobs.items())
        rows += [(f"blocked by job {job}{self._where(job)}", time) for job, time in others[:most]]
        if rest := others[most:]:
            rows.append((f"blocked by {len(rest)} more", sum(time for _, time in rest)))
        return rows + self._lost_time()

    def _where(self, job: str) -> str:
        """The link on which a job blocked it longest."""
        if not (links := list(self.links_by_job.get(job, ()))):
            return ""
        return f" on {links[0]}" + (f" (+{counted(len(links) - 1, 'link')})" if links[1:] else "")

    def heading(self) -> str:
        moved = len({(move.coflow, move.flow) for move in self.moves})
        moves = f"\n{counted(moved, 'flow')} on that path moved to another core." if moved else ""
        return (
            f"Job {printable(self.job)} {self._span()}\nIts critical path has "
            f"{counted(len(self.chain) + 1, 'step')}, and ends with {printable(self.coflow)}."
            f"{moves}{self._hidden_compute()}{self._caveat()}"
        )

    def _hidden_compute(self) -> str:
        if self.gpu_time - self.computing <= _WORTH_SAYING * self.cct:
            return ""
        return (
            f"\nEach GPU computed for {self._time(self.gpu_time)} on average, part of it while "
            "that path was sending."
        )

    def _caveat(self) -> str:
        waited, lost = sum(self.blocked_by_jobs.values()), self.cct - self.alone
        if waited <= lost + TIE * self.cct:
            return ""
        return (
            f"\nThat path waited {self._time(waited)} for other jobs, but the job "
            f"{self._overlap(waited, lost)}"
        )


def time_and_share(time: float, whole: float, unit: str) -> tuple[str, str]:
    """A part's two figures, as text."""
    return f"{figure(time)} {unit}".rstrip(), f"{time / (whole or 1):.1%}"


def _parts_table(parts: list[tuple[str, float]], whole: float, unit: str) -> str:
    """Times with their shares of the whole, for a terminal."""
    figures = [time_and_share(time, whole, unit) for _, time in parts]
    room = columns() - 6 - sum(max(map(len, column)) for column in zip(*figures, strict=True))
    rows = []
    for (words, _), own in zip(parts, figures, strict=True):
        # Wrapped and not shortened, since the ids of a job's steps differ in their middles.
        *above, last = _wrapped(printable(words), room)
        rows += [*(("", line, "", "") for line in above), ("", last, *own)]
    return table(rows, "<<>")


def _wrapped(words: str, room: int) -> list[str]:
    if width_of(words) <= room:
        return [words]
    first, *others = paragraph(words, room - 2).split("\n")
    return [shortened(line, room) for line in (first, *(f"  {other}" for other in others))]
