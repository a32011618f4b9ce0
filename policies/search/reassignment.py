"""Assigning one coflow anew against the flows that it really meets.

`least-load` counts every earlier coflow's load, though precedence and releases keep most of it
apart in time. Here the load comes from a simulated schedule: only what is sent while this coflow
is under way counts.
"""

from typing import NamedTuple

import numpy as np

from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import lean_kernel, step
from topology.links import Shape

_PASSES = 3
_MOST_FOR_SWAPS = 400


class Schedule(NamedTuple):
    """Flow and coflow records, and by core and link, rates and scratch loads."""

    flows: Array
    coflows: Array
    shape: Shape
    rates: Floats
    load: Floats


@lean_kernel
def reassign(
    s: Schedule, position: Ints, cores: Ints, number: int, courtesy: float, noise: Floats
) -> None:
    """Choose new `cores` for a coflow. Flows of later coflows count `courtesy` times their size.

    `noise` has a factor near 1 per flow, which varies the greedy start.
    """
    first, stop = s.coflows[number].first, s.coflows[number].stop
    _set_background(s, position, cores, number, courtesy)
    scale = s.rates[0, 0] / s.flows[first].size
    for index in range(first, stop):
        cores[index] = _best_core(s, index, scale, noise[index - first])
        _put(s, index, cores[index], 1.0)
    for _ in range(_PASSES):
        changed = False
        for index in range(first, stop):
            _put(s, index, cores[index], -1.0)
            best = _best_core(s, index, scale, 1.0)
            changed |= best != cores[index]
            cores[index] = best
            _put(s, index, best, 1.0)
            for other in range(index + 1, stop if stop - first <= _MOST_FOR_SWAPS else 0):
                changed |= _swap_if_better(s, cores, index, other, scale)
        if not changed:
            break


@step
def _set_background(s: Schedule, position: Ints, cores: Ints, number: int, courtesy: float) -> None:
    own = s.coflows[number]
    for index in range(own.first, own.stop):
        for core in range(len(s.rates)):
            for link in _route(s, index):
                s.load[core, link] = 0
    for other in range(len(position)):
        coflow = s.coflows[other]
        if other == number or coflow.end <= own.ready or coflow.ready >= own.end:
            continue
        weight = 1.0 if position[other] < position[number] else courtesy
        for index in range(coflow.first, coflow.stop):
            flow = s.flows[index]
            overlap = min(flow.end, own.end) - max(flow.start, own.ready)
            if overlap > 0:
                _put(s, index, cores[index], weight * overlap / (flow.end - flow.start))


@step
def _route(s: Schedule, index: int) -> tuple[int, ...]:
    return route(s.shape, s.flows[index].src, s.flows[index].dst)


@step
def _put(s: Schedule, index: int, core: int, times: float) -> None:
    for link in _route(s, index):
        s.load[core, link] += times * s.flows[index].size


@step
def _strain(time: float) -> float:
    """A smooth stand-in for the maximum: sums of this are ruled by the longest times."""
    square = time * time
    return square * square


@step
def _added_strain(s: Schedule, index: int, core: int, scale: float, noise: float) -> float:
    """`noise` multiplies the load of the flow's input."""
    links, added = _route(s, index), 0.0
    for hop in range(len(links)):
        added += _strain_with(s, core, links[hop], s.flows[index].size, scale, 1 if hop else noise)
    for hop in range(len(links)):
        added -= _strain_with(s, core, links[hop], 0.0, scale, 1 if hop else noise)
    return added


@step
def _strain_with(
    s: Schedule, core: int, link: int, size: float, scale: float, noise: float
) -> float:
    return _strain((s.load[core, link] * noise + size) * (scale / s.rates[core, link]))


@step
def _best_core(s: Schedule, index: int, scale: float, noise: float) -> int:
    best, least = 0, np.inf
    for turn in range(len(s.rates)):
        core = (turn + int(noise * 1e6)) % len(s.rates)
        strain = _added_strain(s, index, core, scale, noise)
        if strain < least:
            best, least = core, strain
    return best


@step
def _share_a_link(s: Schedule, one: int, other: int) -> bool:
    ones, others, shared = _route(s, one), _route(s, other), False
    for hop in range(len(ones)):
        shared |= ones[hop] == others[hop] and s.rates[0, ones[hop]] < np.inf
    return shared


@step
def _swap_if_better(s: Schedule, cores: Ints, one: int, other: int, scale: float) -> bool:
    """Exchange the cores of two flows that share a link."""
    here, there = cores[one], cores[other]
    if here == there or not _share_a_link(s, one, other):
        return False
    _put(s, one, here, -1.0)
    _put(s, other, there, -1.0)
    kept = _added_strain(s, one, here, scale, 1.0) + _added_strain(s, other, there, scale, 1.0)
    swapped = _added_strain(s, one, there, scale, 1.0) + _added_strain(s, other, here, scale, 1.0)
    if swapped < kept:
        cores[one], cores[other] = there, here
    _put(s, one, cores[one], 1.0)
    _put(s, other, cores[other], 1.0)
    return swapped < kept
