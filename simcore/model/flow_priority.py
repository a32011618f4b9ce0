"""Sorting a coflow's flows by priority.

A radix sort that skips the bytes on which all keys agree: traces hold few distinct sizes, and
list flows by port already.
"""

import numpy as np

from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel, step

_FEW = 48


@kernel
def by_priority(src: Ints, dst: Ints, size: Floats) -> Ints:
    """Flow numbers by falling size, then by src, dst and listing."""
    flows = len(size)
    order, spare = np.empty(flows, np.int32), np.empty(flows, np.int32)
    keys, counts = np.empty(flows, np.int64), np.empty(256, np.int64)
    for flow in range(flows):
        order[flow] = flow
        keys[flow] = (np.int64(src[flow]) << 32) | dst[flow]
    _sort(order, keys, spare, counts)
    # Floats of at least 0 compare as their bits do.
    bits = size.view(np.int64)
    for flow in range(flows):
        keys[flow] = 0x7FFF_FFFF_FFFF_FFFF - bits[flow]
    _sort(order, keys, spare, counts)
    return order


@kernel
def by_priority_in_turn(src: Ints, dst: Ints, size: Floats, offsets: Ints, coflows: Ints) -> Ints:
    """The numbers of joined flows: for each of `coflows` in turn, its own `by_priority`."""
    order, taken = np.empty(len(size), np.int32), 0
    for coflow in coflows:
        first, stop = offsets[coflow], offsets[coflow + 1]
        for flow in by_priority(src[first:stop], dst[first:stop], size[first:stop]):
            order[taken] = first + flow
            taken += 1
    return order


@step
def _sort(order: Ints, keys: Ints, spare: Ints, counts: Ints) -> None:
    """Stably sort `order` by `keys`."""
    varying, rising = 0, True
    for place in range(1, len(order)):
        varying |= keys[order[place]] ^ keys[order[place - 1]]
        rising &= keys[order[place]] >= keys[order[place - 1]]
    if rising:
        return
    if len(order) <= _FEW:
        _insertion_sort(order, keys)
        return
    shift = 0
    while shift < 64 and varying >> shift:
        if (varying >> shift) & 1:
            _sort_by_byte(order, keys, shift, spare, counts)
            shift += 7
        shift += 1


@step
def _insertion_sort(order: Ints, keys: Ints) -> None:
    for end in range(1, len(order)):
        flow, place = order[end], end
        while place and keys[order[place - 1]] > keys[flow]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = flow


@step
def _sort_by_byte(order: Ints, keys: Ints, shift: int, spare: Ints, counts: Ints) -> None:
    for byte in range(256):
        counts[byte] = 0
    for place in range(len(order)):
        spare[place] = order[place]
        counts[(keys[place] >> shift) & 255] += 1
    start = 0
    for byte in range(256):
        start, counts[byte] = start + counts[byte], start
    for flow in spare:
        byte = (keys[flow] >> shift) & 255
        order[counts[byte]] = flow
        counts[byte] += 1
