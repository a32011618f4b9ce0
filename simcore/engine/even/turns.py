"""Giving coflows their turns: each flow gets the least of its even shares of what is left.

`policies/sharing/even_shares.py` gives the same rates from a backlog.
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.engine.even.rows import Rows, part_of, rows_of
from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.rounding import TIE
from topology.links import Shape


class Links(NamedTuple):
    """Scratch, by link. Only one row of a coflow has each output, so rows count their own users."""

    shape: Shape
    capacity: Floats  # by core and link
    free: Floats
    share: Floats  # what a flow may take; 0 if the link is full
    users: Array  # the flows that have their turn, and 0 between turns
    used: Array  # list: the links that have users

    @classmethod
    def of(cls, shape: Shape, capacity: Floats) -> "Links":
        """With no users."""
        count = capacity.shape[1]
        return cls(shape, capacity, *np.zeros((2, count)), *np.zeros((2, count), np.uint32))


@lean_kernel
def give_turns(r: Rows, links: Links, order: Ints, core: int, now: float) -> float:
    """Set the rates of all coflows on a core. Returns when the next flow ends there."""
    capacity, wait = links.capacity[core], np.inf
    for link in range(len(capacity)):
        links.free[link] = links.share[link] = capacity[link]
    for number in order:
        part, used = part_of(r, number, core), 0
        for place in rows_of(r, number, core):
            used = _count_users(r, links, r.rows[place], used)
        for link in links.used[:used]:
            links.share[link] = links.free[link] / links.users[link]
        part.rate = 0.0
        for place in rows_of(r, number, core):
            row = r.rows[place]
            if row.sends:
                part.rate += _give_shares(r, links, row)
                wait = _sooner_end(r, row, wait)
                _close_if_full(links, _output(links, row), capacity)
                if row.has_unstarted:
                    _start_flows(r, row, now)
        for link in links.used[:used]:
            links.users[link] = 0
            _close_if_full(links, link, capacity)
    return max(now + wait, np.nextafter(now, np.inf))


@step
def _count_users(r: Rows, links: Links, row: Any, used: int) -> int:
    """Count the flows whose links all have room. Returns the new length of `used`."""
    users = 0
    if links.share[_output(links, row)] > 0:
        for src in r.src[row.start : row.stop]:
            others, has_room = _other_links(links, src, row), True
            for link in others:
                has_room &= links.share[link] > 0
            if has_room:
                users += 1
                for link in others:
                    if links.users[link] == 0:
                        links.used[used] = link
                        used += 1
                    links.users[link] += 1
    row.users, row.sends = users, users > 0
    return used


@step
def _give_shares(r: Rows, links: Links, row: Any) -> float:
    """Returns the sum of the row's rates."""
    output, given = _output(links, row), 0.0
    most = links.free[output] / row.users
    for slot in range(np.uint64(row.start), np.uint64(row.stop)):
        others, rate = _other_links(links, r.src[slot], row), most
        for link in others:
            rate = min(rate, links.share[link])
        for link in others:
            links.free[link] -= rate
        r.rate[slot] = rate
        given += rate
    links.free[output] -= given
    return given


@step
def _sooner_end(r: Rows, row: Any, wait: float) -> float:
    """`wait`, or the shorter one for a flow's end here. Vector code passes over most rows."""
    left, rate, sooner = r.left[row.start : row.stop], r.rate[row.start : row.stop], 0
    for place in range(len(left)):
        sooner += left[place] < wait * rate[place]
    if sooner:
        for place in range(len(left)):
            if left[place] < wait * rate[place]:
                wait = left[place] / rate[place]
    return wait


@step
def _start_flows(r: Rows, row: Any, now: float) -> None:
    row.has_unstarted = False
    for slot in range(row.start, row.stop):
        flow = r.flows[r.flow[slot]]
        if np.isnan(flow.start):
            if r.rate[slot] > 0:
                flow.start = now
            else:
                row.has_unstarted = True


@step
def _close_if_full(links: Links, link: int, capacity: Floats) -> None:
    if capacity[link] < np.inf and links.free[link] <= TIE * capacity[link]:
        links.share[link] = 0


@step
def _output(links: Links, row: Any) -> int:
    return route(links.shape, 0, np.int64(row.dst))[1]


@step
def _other_links(links: Links, src: int, row: Any) -> tuple[int, ...]:
    all_links = route(links.shape, src, np.int64(row.dst))
    return all_links[:1] + all_links[2:]
