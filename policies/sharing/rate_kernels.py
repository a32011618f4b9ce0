"""The kernels of Varys and Aalo."""

import numpy as np

from policies.sharing.demand import Demand, demand_of, flows_of, give, has_room, route_of
from policies.sharing.even_shares import share_evenly, sharers_for
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel, step
from topology.link_speeds import CRAWL


@kernel
def bottlenecks(columns: tuple, left: Floats, ordinary: float) -> Floats:
    """The most that each coflow has left on one link, as if that link carried `ordinary`."""
    d = demand_of(columns)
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
    d = demand_of(columns)
    _pace_in_turn(d, left, order)
    _backfill(d, range(np.uint32(0), np.uint32(len(left))))
    return d.rates


@kernel
def reserved_rates(
    columns: tuple, left: Floats, reserved: Floats, admitted: Ints, rest: Ints
) -> Floats:
    """Give what is reserved; then what is spare to the admitted coflows, and then to the rest."""
    d = demand_of(columns)
    for flow in range(len(left)):
        give(d, flow, reserved[flow])
    for coflow in admitted:
        _pace(d, left, coflow)
    for coflow in admitted:
        _backfill(d, flows_of(d, coflow))
    _pace_in_turn(d, left, rest)
    for coflow in rest:
        _backfill(d, flows_of(d, coflow))
    return d.rates


@kernel
def _pace_in_turn(d: Demand, left: Floats, order: Ints) -> None:
    skipped, passed_over = np.empty(len(order), np.int64), 0
    for place in range(len(order)):
        if not _pace(d, left, order[place]):
            skipped[passed_over] = order[place]
            passed_over += 1
    share_evenly(d, sharers_for(d), skipped[:passed_over])


@step
def _backfill(d: Demand, flows: range) -> None:
    for flow in flows:
        if has_room(d, flow):
            spare = np.inf
            for link in route_of(d, flow):
                spare = min(spare, d.free[link])
            give(d, flow, spare)


@kernel
def aalo_rates(columns: tuple, order: Ints) -> Floats:
    """In turn, each coflow's flows share what is left."""
    d = demand_of(columns)
    sharers = sharers_for(d)
    for place in range(len(order)):
        share_evenly(d, sharers, order[place : place + 1])
    return d.rates


@step
def _tally_loads(d: Demand, left: Floats, coflow: int) -> None:
    for flow in flows_of(d, coflow):
        for link in route_of(d, flow):
            d.tally[link] += left[flow]


@step
def _take_longest(d: Demand, coflow: int) -> float:
    """The largest tally over free capacity on a coflow's links. Clears the tally."""
    longest, flows = 0.0, flows_of(d, coflow)
    if 2 * len(flows) < len(d.tally):
        for flow in flows:
            for link in route_of(d, flow):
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
    for flow in flows_of(d, coflow):
        if not has_room(d, flow):
            return False
    _tally_loads(d, left, coflow)
    time = _take_longest(d, coflow)
    for flow in flows_of(d, coflow):
        give(d, flow, left[flow] / time)
    return True
