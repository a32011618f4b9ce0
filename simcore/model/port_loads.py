"""What each coflow asks of each link."""

from typing import NamedTuple

import numpy as np

from simcore.model.flows import Flows
from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel
from topology import Fabric
from topology.links import Shape


class PortLoads(NamedTuple):
    """A sparse table with a row per coflow (the paper's L), and each row's extremes.

    Row k is the entries `offsets[k]` to `offsets[k + 1]`. A `side` is the number of a link, and
    is below `sides`. Flows of size 0 load nothing.
    """

    offsets: Ints
    side: Ints
    load: Floats
    squares: Floats  # the sum of the squared sizes that make up `load`
    largest_flow: Floats
    bottleneck: Floats
    sides: int


def port_loads(flows: Flows, offsets: Ints, ports: int) -> PortLoads:
    """A row for each run of flows that the offsets mark, on equal links."""
    columns = flows.src, flows.dst, flows.size, offsets
    return PortLoads._make((*_tabulate(*columns, (ports,), 2 * ports, None, None), 2 * ports))


def link_loads(flows: Flows, offsets: Ints, fabric: Fabric) -> PortLoads:
    """The same on any fabric, where each amount is the one that takes as long on an ordinary link.

    So a load over the sum of the cores' rates is a time, and so is `largest_flow` over the highest.
    """
    links, speeds = fabric.links, fabric.speed_array
    if links.are_equal:
        return port_loads(flows, offsets, fabric.ports)
    together = speeds.sum() / links.speeds.sum(axis=0)
    singly = speeds.max() / links.speeds.max(axis=0)
    columns = flows.src, flows.dst, flows.size, offsets
    table = _tabulate(*columns, links.shape, links.count, together, singly)
    return PortLoads._make((*table, links.real.stop))


@kernel
def _tabulate(
    src: Ints,
    dst: Ints,
    size: Floats,
    rows: Ints,
    shape: Shape,
    links: int,
    together: Floats | None,
    singly: Floats | None,
) -> tuple[Array, ...]:
    """By link, `together` scales loads and `singly` a flow's size."""
    room, hops = 0, len(route(shape, 0, 0))
    for row in range(len(rows) - 1):
        room += min(hops * (rows[row + 1] - rows[row]), links)
    offsets, sides = np.zeros(len(rows), np.int64), np.empty(room, np.int64)
    load, squares = np.empty(room), np.empty(room)
    largest_flow, bottleneck = np.zeros(len(rows) - 1), np.zeros(len(rows) - 1)
    sums, square_sums, used = np.zeros(links), np.zeros(links), 0  # by link, for one row
    for row in range(len(rows) - 1):
        first, largest = used, 0.0
        for flow in range(np.uint64(rows[row]), np.uint64(rows[row + 1])):
            # Backwards, so that a flow's output is listed before its input.
            for link in route(shape, src[flow], dst[flow])[::-1]:
                own = size[flow] if together is None else size[flow] * together[link]
                if own == 0:
                    continue
                largest = max(largest, own if singly is None else size[flow] * singly[link])
                if sums[link] == 0:
                    sides[used] = link
                    used += 1
                sums[link] += own
                square_sums[link] += own * own
        for entry in range(first, used):
            load[entry], squares[entry] = sums[sides[entry]], square_sums[sides[entry]]
            bottleneck[row] = max(bottleneck[row], load[entry])
            sums[sides[entry]] = square_sums[sides[entry]] = 0
        offsets[row + 1], largest_flow[row] = used, largest
    return offsets, sides[:used], load[:used], squares[:used], largest_flow, bottleneck
