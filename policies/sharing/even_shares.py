"""Giving each flow the least of its even shares of its links."""

from typing import NamedTuple

import numpy as np

from policies.sharing.demand import Demand, flows_of, route_of
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, step


class Sharers(NamedTuple):
    """Scratch for `share_evenly`, valid while nothing else gives rates."""

    flows: Array  # list
    is_open: Array  # by link: 1 unless it is full
    users: Array  # by link: how many listed flows use it, and 0 between calls
    share: Floats  # by link: what each of those may have


@kernel
def sharers_for(d: Demand) -> Sharers:
    """With none listed."""
    links = len(d.free)
    is_open = np.empty(links, np.uint8)
    for link in range(links):
        is_open[link] = d.free[link] > d.dust[link]
    flows = np.empty(len(d.src), np.uint32)
    return Sharers(flows, is_open, np.zeros(links, np.uint32), np.empty(links))


@step
def share_evenly(d: Demand, s: Sharers, coflows: Ints) -> None:
    """Each flow whose links all have room gets the least of its even shares of them."""
    flows = s.flows[: _list_open(d, s, coflows)]
    if len(flows):
        _find_shares(d, s, flows)
        _give_shares(d, s, flows)
        _reset(d, s, flows)


@step
def _list_open(d: Demand, s: Sharers, coflows: Ints) -> int:
    """List the flows that have room, and count them on their links. Returns how many they are."""
    listed = np.uint64(0)
    for coflow in coflows:
        for flow in flows_of(d, coflow):
            links, is_open = route_of(d, flow), np.uint8(1)
            for link in links:
                is_open &= s.is_open[link]
            if is_open:
                for link in links:
                    s.users[link] += 1
                s.flows[listed] = flow
                listed += np.uint64(1)
    return int(np.int64(listed))


@step
def _find_shares(d: Demand, s: Sharers, flows: Array) -> None:
    if _are_few(d, flows):
        for flow in flows:
            for link in route_of(d, flow):
                s.share[link] = d.free[link] / s.users[link]
    else:
        for link in range(len(d.free)):
            s.share[link] = d.free[link] / s.users[link]


@step
def _give_shares(d: Demand, s: Sharers, flows: Array) -> None:
    """Neighbours mostly have the same input, so what it has free stays in a register."""
    input = route_of(d, flows[0])[0]
    free = d.free[input]
    for flow in flows:
        links = route_of(d, flow)
        if links[0] != input:
            d.free[input] = free
            input, free = links[0], d.free[links[0]]
        share = s.share[links[0]]
        for link in links[1:]:
            share = min(share, s.share[link])
        d.rates[flow] += share
        free -= share
        for link in links[1:]:
            d.free[link] -= share
    d.free[input] = free


@step
def _reset(d: Demand, s: Sharers, flows: Array) -> None:
    if _are_few(d, flows):
        for flow in flows:
            for link in route_of(d, flow):
                s.users[link], s.is_open[link] = 0, d.free[link] > d.dust[link]
    else:
        for link in range(len(d.free)):
            s.users[link], s.is_open[link] = 0, d.free[link] > d.dust[link]


@step
def _are_few(d: Demand, flows: Array) -> bool:
    """Whether it is quicker to visit their links than all links."""
    return 2 * len(flows) < len(d.free)
