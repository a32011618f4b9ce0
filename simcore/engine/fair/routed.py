"""Max-min fair sharing on any routes.

`max_min` keeps the flows by pair, and gives each pair the lower of the levels at its two ends. That
still holds here, if an end's level is the lowest of its links'. So only the filling differs.
"""

from typing import NamedTuple

import numpy as np

from simcore.engine.fair import max_min
from simcore.engine.fair.max_min import MaxMin
from simcore.engine.links.ends import EndLinks
from simcore.numerics.arrays import Array, Floats
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.rounding import GRAIN


class Routes(NamedTuple):
    """The links. While filling, `m.spare` is minus what an end's flows have been given."""

    at_ends: EndLinks
    capacity: Floats  # by core and link
    kinds: Array  # a row for each kind of link: its first, and the one after its last
    share: Floats  # by link of one core: what each of its rising flows could get
    lowest: Floats  # by kind: the least of those
    is_open: Floats  # by end: 1 until its level is fixed, and then 0


@lean_kernel
def settle(m: MaxMin, r: Routes) -> float:
    """Renew stale rates. Returns when the next flow ends."""
    due, planes = np.inf, len(m.cores) // len(r.capacity)
    for core in range(len(r.capacity)):
        own = range(core * planes, (core + 1) * planes)
        if m.cores[own.start].stale or m.cores[own.stop - 1].stale:
            for plane in own:
                max_min.drain(m, plane)
            _fill(m, r, core, own)
            for plane in own:
                max_min.find_due(m, plane)
        for plane in own:
            due = min(due, m.cores[plane].due)
    return due


@lean_kernel
def advance(m: MaxMin, r: Routes, limit: float, instants: int) -> bool:
    """Go on until a coflow completes, or for so many instants. Returns whether it met `limit`."""
    for _ in range(instants):
        if max_min.go_to(m, settle(m, r), limit):
            return True
        if m.tally[0].finished:
            break
    return False


@step
def _fill(m: MaxMin, r: Routes, core: int, planes: range) -> None:
    """Raise all rates together, and fix those of a link when it is full.

    Links of one kind share no flow, so all that fill before any of another kind go together.
    """
    for side in (0, m.rows.inputs):
        for end in range(side + planes.start * m.rows.width, side + planes.stop * m.rows.width):
            m.spare[end], m.rising[end], r.is_open[end] = 0, m.users[end], 1
            m.level[end], m.pace[end] = np.inf, 1e-300
    first = core * r.capacity.shape[1]
    while True:
        kind, bar = 0, np.inf
        for other in range(len(r.kinds)):
            _find_shares(m, r, core, other)
            kind = other if r.lowest[other] < r.lowest[kind] else kind
        if r.lowest[kind] == np.inf:
            return
        for other in range(len(r.kinds)):
            bar = bar if other == kind else min(bar, r.lowest[other])
        for link in range(r.kinds[kind, 0], r.kinds[kind, 1]):
            if r.share[link] <= bar * (1 + GRAIN) and r.share[link] < np.inf:
                for entry in _entries(r, first + link):
                    _fix_rates(m, r, r.at_ends.ends[entry], r.share[link])


@step
def _entries(r: Routes, link: int) -> range:
    return range(r.at_ends.offsets[link], r.at_ends.offsets[link + 1])


@step
def _find_shares(m: MaxMin, r: Routes, core: int, kind: int) -> None:
    lowest = np.inf
    for link in range(r.kinds[kind, 0], r.kinds[kind, 1]):
        spare, rising = r.capacity[core, link], 0.0
        for entry in _entries(r, core * r.capacity.shape[1] + link):
            end = r.at_ends.ends[entry]
            spare, rising = spare + m.spare[end], rising + m.rising[end]
        r.share[link] = max(spare, 0.0) / rising if rising > 0 else np.inf
        lowest = min(lowest, r.share[link])
    r.lowest[kind] = lowest


@step
def _fix_rates(m: MaxMin, r: Routes, end: int, level: float) -> None:
    if not m.rising[end]:
        return
    m.spare[end] -= m.rising[end] * level
    m.level[end], m.pace[end], m.rising[end], r.is_open[end] = level, 1 / level, 0, 0
    if m.rows.dense:
        others = max_min.span(m, max_min.across(m, end))
        crowd = m.crowd[max_min.span(m, end * m.rows.width)]
        spare, rising, is_open = m.spare[others], m.rising[others], r.is_open[others]
        for port in range(len(crowd)):
            spare[port] -= crowd[port] * is_open[port] * level
            rising[port] -= crowd[port] * is_open[port]
    else:
        for entry in range(m.rows.length[end]):
            pair, other = max_min.entry_of(m, end, entry)
            m.spare[other] -= m.crowd[pair] * r.is_open[other] * level
            m.rising[other] -= m.crowd[pair] * r.is_open[other]
