"""What each coflow asks of each port."""

from typing import NamedTuple

import numpy as np

from simcore.model.flows import Flows
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel


class PortLoads(NamedTuple):
    """A sparse table with a row per coflow (the paper's L), and each row's extremes.

    Row k is the entries `offsets[k]` to `offsets[k + 1]`. A `side` is the output of port p,
    numbered p, or its input, numbered `ports` + p. Flows of size 0 load nothing.
    """

    offsets: Ints
    side: Ints
    load: Floats
    squares: Floats  # the sum of the squared sizes that make up `load`
    largest_flow: Floats
    bottleneck: Floats


def port_loads(flows: Flows, offsets: Ints, ports: int) -> PortLoads:
    """A row for each run of flows that the offsets mark."""
    return PortLoads._make(_tabulate(flows.src, flows.dst, flows.size, offsets, ports))


@kernel
def _tabulate(src: Ints, dst: Ints, size: Floats, rows: Ints, ports: int) -> tuple[Array, ...]:
    room = 0
    for row in range(len(rows) - 1):
        room += 2 * min(rows[row + 1] - rows[row], ports)
    offsets, sides = np.zeros(len(rows), np.int64), np.empty(room, np.int64)
    load, squares = np.zeros(room), np.zeros(room)
    largest_flow, bottleneck = np.zeros(len(rows) - 1), np.zeros(len(rows) - 1)
    entry_of, used = np.empty(2 * ports, np.int64), 0
    for place in range(2 * ports):
        entry_of[place] = -1
    for row in range(len(rows) - 1):
        first, largest = used, 0.0
        for flow in range(np.uint64(rows[row]), np.uint64(rows[row + 1])):
            if size[flow] == 0:
                continue
            largest = max(largest, size[flow])
            for side in (np.int64(dst[flow]), ports + src[flow]):
                entry = entry_of[np.uint32(side)]
                if entry < first:
                    entry = entry_of[side] = used
                    sides[used] = side
                    used += 1
                load[np.uint64(entry)] += size[flow]
                squares[np.uint64(entry)] += size[flow] * size[flow]
        offsets[row + 1], largest_flow[row] = used, largest
        for entry in range(first, used):
            bottleneck[row] = max(bottleneck[row], load[entry])
    return offsets, sides[:used], load[:used], squares[:used], largest_flow, bottleneck
