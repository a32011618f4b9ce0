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
    load, squares = np.empty(room), np.empty(room)
    largest_flow, bottleneck = np.zeros(len(rows) - 1), np.zeros(len(rows) - 1)
    sums, square_sums, used = np.zeros(2 * ports), np.zeros(2 * ports), 0  # by side, for one row
    for row in range(len(rows) - 1):
        first, largest = used, 0.0
        for flow in range(np.uint64(rows[row]), np.uint64(rows[row + 1])):
            own = size[flow]
            if own == 0:
                continue
            largest = max(largest, own)
            for side in (np.uint32(dst[flow]), np.uint32(ports + src[flow])):
                if sums[side] == 0:
                    sides[used] = side
                    used += 1
                sums[side] += own
                square_sums[side] += own * own
        for entry in range(first, used):
            load[entry], squares[entry] = sums[sides[entry]], square_sums[sides[entry]]
            bottleneck[row] = max(bottleneck[row], load[entry])
            sums[sides[entry]] = square_sums[sides[entry]] = 0
        offsets[row + 1], largest_flow[row] = used, largest
    return offsets, sides[:used], load[:used], squares[:used], largest_flow, bottleneck
