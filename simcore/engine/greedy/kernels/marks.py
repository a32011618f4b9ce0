"""Greedy transmission that stops when a coflow has sent so much.

It goes an instant at a time, so runs with no marks pay nothing for it.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.greedy.kernels.either import AT_LIMIT, PAUSED, advance, needs_room
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import lean_kernel, step

AT_MARK = -1


class Marks(NamedTuple):
    """At the time `since[0]`, `coflows[k]` had `need[k]` to go, and sent at `rate[k]`."""

    coflows: Ints  # sorted
    need: Floats
    rate: Floats
    since: Floats
    due: Floats  # one entry: when the first would reach its mark


@lean_kernel
def advance_to_mark(m: Any, marks: Marks, limit: float, flows: int) -> int:
    """As `advance`, but it stops at `marks.due` too."""
    pause = m.tally[0].done + flows
    while True:
        if needs_room(m):
            return PAUSED
        advance(m, np.inf, 0)
        _meter(m, marks)
        if m.tally[0].done >= pause:
            return PAUSED
        outcome = advance(m, min(limit, marks.due[0]), 1)
        if outcome == AT_LIMIT and marks.due[0] < limit:
            return AT_MARK
        if outcome != PAUSED:
            return outcome


@step
def _meter(m: Any, marks: Marks) -> None:
    now = m.tally[0].now
    for place in range(len(marks.need)):
        marks.need[place] -= marks.rate[place] * (now - marks.since[0])
        marks.rate[place] = 0
    for runner in m.runners:
        if runner.running >= 0:
            coflow = m.flows[runner.running].coflow
            place = np.searchsorted(marks.coflows, coflow)
            if place < len(marks.coflows) and marks.coflows[place] == coflow:
                marks.rate[place] += runner.rate
    marks.since[0], marks.due[0] = now, np.inf
    for place in range(len(marks.need)):
        if marks.rate[place] > 0:
            marks.due[0] = min(marks.due[0], now + marks.need[place] / marks.rate[place])
    marks.due[0] = max(marks.due[0], np.nextafter(now, np.inf))
