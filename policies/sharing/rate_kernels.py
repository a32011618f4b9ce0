"""The kernels of Varys and Aalo. Tables over links are indexed [side, port], inputs first."""

from typing import NamedTuple

import numpy as np

from simcore import Backlog
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, step
from simcore.numerics.rounding import TIE


class Demand(NamedTuple):
    """A backlog's flows, the rates given so far, and what each link has free."""

    offsets: Ints
    src: Ints
    dst: Ints
    rates: Floats
    free: Floats
    tally: Floats  # scratch, all 0 between steps
    sharers: Array  # scratch: a list of flows
    tolerance: float  # a link with no more than this free is full


def columns_of(backlog: Backlog) -> tuple[Ints, Ints, Ints, float, int]:
    """The first argument of each kernel here."""
    return backlog.offsets, backlog.src, backlog.dst, backlog.capacity, backlog.ports


@kernel
def _demand(columns: tuple) -> Demand:
    """With no rates given. Unsigned ports spare the kernels the check for negative indices."""
    offsets, src, dst, capacity, ports = columns
    free = np.empty((2, ports))
    for port in range(ports):
        free[0, port] = free[1, port] = capacity
    src, dst, tally = src.view(np.uint32), dst.view(np.uint32), np.zeros((2, ports))
    rates, sharers = np.zeros(len(src)), np.empty(len(src), np.uint32)
    return Demand(offsets, src, dst, rates, free, tally, sharers, capacity * TIE)


@kernel
def bottlenecks(columns: tuple, left: Floats) -> Floats:
    """The most that each coflow has left on one link."""
    d = _demand(columns)
    found = np.empty(len(d.offsets) - 1)
    for coflow in range(len(found)):
        _tally_loads(d, left, coflow)
        found[coflow] = _take_longest(d, coflow, False)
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
        spare = min(d.free[0, d.src[flow]], d.free[1, d.dst[flow]])
        if spare > d.tolerance:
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
    d.free[0, d.src[flow]] -= rate
    d.free[1, d.dst[flow]] -= rate


@step
def _flows(d: Demand, coflow: int) -> range:
    return range(np.uint32(d.offsets[coflow]), np.uint32(d.offsets[coflow + 1]))


@step
def _tally_loads(d: Demand, left: Floats, coflow: int) -> None:
    for flow in _flows(d, coflow):
        d.tally[0, d.src[flow]] += left[flow]
        d.tally[1, d.dst[flow]] += left[flow]


@step
def _take_longest(d: Demand, coflow: int, over_free: bool) -> float:
    """The largest tally, or tally over free capacity, on a coflow's links. Clears the tally."""
    longest, ports, flows = 0.0, d.tally.shape[1], _flows(d, coflow)
    narrow = len(flows) < ports
    for index in flows if narrow else range(np.uint32(0), np.uint32(ports)):
        for side in range(2):
            port = (d.dst[index] if side else d.src[index]) if narrow else index
            if d.tally[side, port]:
                longest = max(
                    longest, d.tally[side, port] / (d.free[side, port] if over_free else 1)
                )
                d.tally[side, port] = 0
    return longest


@step
def _pace(d: Demand, left: Floats, coflow: int) -> bool:
    """Give a coflow's flows the rates that end them together, unless one of its links is full."""
    for flow in _flows(d, coflow):
        if not _has_room(d, flow):
            return False
    _tally_loads(d, left, coflow)
    time = _take_longest(d, coflow, True)
    for flow in _flows(d, coflow):
        _give(d, flow, left[flow] / time)
    return True


@step
def _has_room(d: Demand, flow: int) -> bool:
    return min(d.free[0, d.src[flow]], d.free[1, d.dst[flow]]) > d.tolerance


@step
def _share_evenly(d: Demand, coflows: Ints) -> None:
    """Each flow whose two links have room gets the smaller of its even shares of the two."""
    count = np.uint32(0)
    for coflow in coflows:
        for flow in _flows(d, coflow):
            if _has_room(d, flow):
                d.tally[0, d.src[flow]] += 1
                d.tally[1, d.dst[flow]] += 1
                d.sharers[count] = flow
                count += np.uint32(1)
    for flow in d.sharers[:count]:
        _give(d, flow, min(_even_share(d, 0, d.src[flow]), _even_share(d, 1, d.dst[flow])))
    if count < d.tally.shape[1]:
        for flow in d.sharers[:count]:
            d.tally[0, d.src[flow]] = d.tally[1, d.dst[flow]] = 0
    else:
        for port in range(d.tally.shape[1]):
            d.tally[0, port] = d.tally[1, port] = 0


@step
def _even_share(d: Demand, side: int, port: int) -> float:
    """It is worked out before any of it is given, and kept in the tally with a minus sign."""
    if d.tally[side, port] > 0:
        d.tally[side, port] = -d.free[side, port] / d.tally[side, port]
    return -d.tally[side, port]
