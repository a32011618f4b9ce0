"""The kernels of Varys and Aalo."""

from typing import NamedTuple

import numpy as np

from simcore import Backlog
from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, step
from simcore.numerics.rounding import TIE
from topology.link_speeds import CRAWL
from topology.links import Shape


class Demand(NamedTuple):
    """A backlog's flows, the rates given so far, and what each link has free."""

    offsets: Ints
    src: Ints
    dst: Ints
    shape: Shape
    rates: Floats
    free: Floats
    dust: Floats  # a link with no more than this free is full
    tally: Floats  # scratch, all 0 between steps
    sharers: Array  # scratch: a list of flows


def columns_of(backlog: Backlog) -> tuple[Ints, Ints, Ints, Shape, Floats]:
    """The first argument of each kernel here."""
    return backlog.offsets, backlog.src, backlog.dst, backlog.links.shape, backlog.capacities


@kernel
def _demand(columns: tuple) -> Demand:
    """With no rates given."""
    offsets, src, dst, shape, capacities = columns
    free, dust, tally = (
        np.empty(len(capacities)),
        np.empty(len(capacities)),
        np.zeros(len(capacities)),
    )
    for link, capacity in enumerate(capacities):
        free[link], dust[link] = capacity, TIE * capacity if capacity < np.inf else 0.0
    rates, sharers = np.zeros(len(src)), np.empty(len(src), np.uint32)
    return Demand(offsets, src, dst, shape, rates, free, dust, tally, sharers)


@kernel
def bottlenecks(columns: tuple, left: Floats, ordinary: float) -> Floats:
    """The most that each coflow has left on one link, as if that link carried `ordinary`."""
    d = _demand(columns)
    for link in range(len(d.free)):
        d.free[link] = max(d.free[link] / ordinary, CRAWL)
    found = np.empty(len(d.offsets) - 1)
    for coflow in range(len(found)):
        _tally_loads(d, left, coflow)
        found[coflow] = _take_longest(d, coflow)
    return found


@kernel
def varys_rates(columns: tuple, left: Floats, order: Ints) -> Floats:
    """Pace coflows in turn; the skipped ones share what is left; then backfill."""
    d = _demand(columns)
    _pace_in_turn(d, left, order)
    _backfill(d, range(np.uint32(0), np.uint32(len(left))))
    return d.rates


@kernel
def reserved_rates(
    columns: tuple, left: Floats, reserved: Floats, admitted: Ints, rest: Ints
) -> Floats:
    """Give what is reserved; then what is spare to the admitted coflows, and then to the rest."""
    d = _demand(columns)
    for flow in range(len(left)):
        _give(d, flow, reserved[flow])
    for coflow in admitted:
        _pace(d, left, coflow)
    for coflow in admitted:
        _backfill(d, _flows(d, coflow))
    _pace_in_turn(d, left, rest)
    for coflow in rest:
        _backfill(d, _flows(d, coflow))
    return d.rates


@kernel
def _pace_in_turn(d: Demand, left: Floats, order: Ints) -> None:
    skipped, passed_over = np.empty(len(order), np.int64), 0
    for place in range(len(order)):
        if not _pace(d, left, order[place]):
            skipped[passed_over] = order[place]
            passed_over += 1
    _share_evenly(d, skipped[:passed_over])


@step
def _backfill(d: Demand, flows: range) -> None:
    for flow in flows:
        if _has_room(d, flow):
            spare = np.inf
            for link in _route(d, flow):
                spare = min(spare, d.free[link])
            _give(d, flow, spare)


@kernel
def aalo_rates(columns: tuple, order: Ints) -> Floats:
    """In turn, each coflow's flows share what is left."""
    d = _demand(columns)
    for place in range(len(order)):
        _share_evenly(d, order[place : place + 1])
    return d.rates


@step
def _give(d: Demand, flow: int, rate: float) -> None:
    d.rates[flow] += rate
    for link in _route(d, flow):
        d.free[link] -= rate


@step
def _route(d: Demand, flow: int) -> tuple[int, ...]:
    return route(d.shape, d.src[flow], d.dst[flow])


@step
def _flows(d: Demand, coflow: int) -> range:
    return range(np.uint32(d.offsets[coflow]), np.uint32(d.offsets[coflow + 1]))


@step
def _tally_loads(d: Demand, left: Floats, coflow: int) -> None:
    for flow in _flows(d, coflow):
        for link in _route(d, flow):
            d.tally[link] += left[flow]


@step
def _take_longest(d: Demand, coflow: int) -> float:
    """The largest tally over free capacity on a coflow's links. Clears the tally."""
    longest, flows = 0.0, _flows(d, coflow)
    if 2 * len(flows) < len(d.tally):
        for flow in flows:
            for link in _route(d, flow):
                longest = max(longest, _take(d, link))
    else:
        for link in range(len(d.tally)):
            longest = max(longest, _take(d, link))
    return longest


@step
def _take(d: Demand, link: int) -> float:
    tally, d.tally[link] = d.tally[link], 0
    return tally / d.free[link] if tally else 0.0


@step
def _pace(d: Demand, left: Floats, coflow: int) -> bool:
    """Give a coflow's flows the rates that end them together, unless one of its links is full."""
    for flow in _flows(d, coflow):
        if not _has_room(d, flow):
            return False
    _tally_loads(d, left, coflow)
    time = _take_longest(d, coflow)
    for flow in _flows(d, coflow):
        _give(d, flow, left[flow] / time)
    return True


@step
def _has_room(d: Demand, flow: int) -> bool:
    has_room = True
    for link in _route(d, flow):
        has_room &= d.free[link] > d.dust[link]
    return has_room


@step
def _share_evenly(d: Demand, coflows: Ints) -> None:
    """Each flow whose links all have room gets the least of its even shares of them."""
    count = np.uint32(0)
    for coflow in coflows:
        for flow in _flows(d, coflow):
            if _has_room(d, flow):
                for link in _route(d, flow):
                    d.tally[link] += 1
                d.sharers[count] = flow
                count += np.uint32(1)
    for flow in d.sharers[:count]:
        share = np.inf
        for link in _route(d, flow):
            share = min(share, _even_share(d, link))
        _give(d, flow, share)
    if 2 * count < len(d.tally):
        for flow in d.sharers[:count]:
            for link in _route(d, flow):
                d.tally[link] = 0
    else:
        for link in range(len(d.tally)):
            d.tally[link] = 0


@step
def _even_share(d: Demand, link: int) -> float:
    """It is worked out before any of it is given, and kept in the tally with a minus sign."""
    if d.tally[link] > 0:
        d.tally[link] = -d.free[link] / d.tally[link]
    return -d.tally[link]
