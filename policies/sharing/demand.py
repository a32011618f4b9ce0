"""The state that the kernels of Varys and Aalo work on."""

from typing import NamedTuple

import numpy as np

from simcore import Backlog
from simcore.model.routes import route
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel, step
from simcore.numerics.rounding import TIE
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


def columns_of(backlog: Backlog) -> tuple[Ints, Ints, Ints, Shape, Floats]:
    """The first argument of each kernel in `rate_kernels`."""
    return backlog.offsets, backlog.src, backlog.dst, backlog.links.shape, backlog.capacities


@kernel
def demand_of(columns: tuple) -> Demand:
    """With no rates given."""
    offsets, src, dst, shape, capacities = columns
    free, dust, tally = (
        np.empty(len(capacities)),
        np.empty(len(capacities)),
        np.zeros(len(capacities)),
    )
    for link, capacity in enumerate(capacities):
        free[link], dust[link] = capacity, TIE * capacity if capacity < np.inf else 0.0
    return Demand(offsets, src, dst, shape, np.zeros(len(src)), free, dust, tally)


@step
def give(d: Demand, flow: int, rate: float) -> None:
    """Add to a flow's rate, and take as much from its links."""
    d.rates[flow] += rate
    for link in route_of(d, flow):
        d.free[link] -= rate


@step
def route_of(d: Demand, flow: int) -> tuple[int, ...]:
    """A flow's links, with its input first."""
    return route(d.shape, d.src[flow], d.dst[flow])


@step
def flows_of(d: Demand, coflow: int) -> range:
    """Where a coflow's flows are."""
    return range(np.uint32(d.offsets[coflow]), np.uint32(d.offsets[coflow + 1]))


@step
def has_room(d: Demand, flow: int) -> bool:
    """Whether none of a flow's links is full."""
    is_open = True
    for link in route_of(d, flow):
        is_open &= d.free[link] > d.dust[link]
    return is_open
