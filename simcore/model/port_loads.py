"""What each coflow asks of each port."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats, Ints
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


def port_loads(parts: Sequence[Flows], ports: int, groups: Ints | None = None) -> PortLoads:
    """A row for each of `parts`, or for each run of them that the offsets in `groups` mark."""
    flows, offsets = Flows.join(parts)
    rows = offsets if groups is None else offsets[groups]
    room = int(np.minimum(np.diff(rows), ports).sum()) * 2
    table = PortLoads(
        np.zeros(len(rows), np.int64),
        np.empty(room, np.int64),
        np.zeros(room),
        np.zeros(room),
        np.zeros(len(rows) - 1),
        np.zeros(len(rows) - 1),
    )
    _tabulate(table, flows.src, flows.dst, flows.size, rows, np.full(2 * ports, -1))
    used = table.offsets[-1]
    return table._replace(
        side=table.side[:used], load=table.load[:used], squares=table.squares[:used]
    )


@kernel
def _tabulate(
    table: PortLoads, src: Ints, dst: Ints, size: Floats, rows: Ints, entry_of: Ints
) -> None:
    ports, used = len(entry_of) // 2, 0
    for row in range(len(rows) - 1):
        first, largest = used, 0.0
        for flow in range(rows[row], rows[row + 1]):
            if size[flow] == 0:
                continue
            largest = max(largest, size[flow])
            for side in (np.int64(dst[flow]), ports + src[flow]):
                if entry_of[side] < first:
                    entry_of[side], table.side[used] = used, side
                    used += 1
                table.load[entry_of[side]] += size[flow]
                table.squares[entry_of[side]] += size[flow] * size[flow]
        table.offsets[row + 1], table.largest_flow[row] = used, largest
        for entry in range(first, used):
            table.bottleneck[row] = max(table.bottleneck[row], table.load[entry])
