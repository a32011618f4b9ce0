"""The pairs of ends that flows use. All flows of a pair have the same route.

A core is one plane or, with racks, two: for the flows that stay in their rack, and for the others.
In plane h, a flow from port p has the end `h * width + p`, and one to it has that plus `inputs`.
Each end has a row of the pairs that it is part of. Without racks, an end is just a link.

On a small fabric rows are dense: an end's row starts at `end * width`, has an entry for every
port, and is scanned with vector instructions. A pair's number is its entry in its source's row.
On a large one, rows list only the pairs in use, so memory is O(flows + cores × ports).
"""

from typing import Any, NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Ints, with_room
from simcore.numerics.jit import lean_kernel, step
from simcore.numerics.llvm_intrinsics import LANES
from topology import Fabric

_MOST_DENSE_PORTS = 512
_MOST_DENSE_ENTRIES = 2**21


class PairRows(NamedTuple):
    """An end's sparse row is `length[end]` entries of `pair` and `other` from `start[end]`."""

    dense: bool
    width: int
    inputs: int
    start: Ints
    length: Ints
    pair: Ints
    other: Ints
    rack_size: int  # 0 without racks


class LinkPairs:
    """Numbers pairs as flows bring them."""

    def __init__(self, fabric: Fabric) -> None:
        width = -(-fabric.ports // LANES) * LANES
        links = fabric.links
        self.planes, rack_size = (2, links.shape[1]) if links.racks else (1, 0)
        inputs = fabric.cores * self.planes * width
        dense = width <= _MOST_DENSE_PORTS and inputs * width <= _MOST_DENSE_ENTRIES
        start, length = np.zeros((2, 0 if dense else 2 * inputs), np.int64)
        pair, other = np.zeros((2, 0), np.int32)
        self.rows = PairRows(dense, width, inputs, start, length, pair, other, rack_size)
        self._table = np.zeros((0, 2), np.int64)  # open addressing: (key + 1, pair)
        self._used = np.zeros(2, np.int64)  # pairs, and row entries

    @property
    def count(self) -> int:
        """The length of an array with a value per pair. In dense rows each pair stands twice."""
        return 2 * self.rows.inputs * self.rows.width if self.rows.dense else int(self._used[0])

    def number(self, flows: Array) -> None:
        """Set the `pair` of these flows."""
        if not self.rows.dense:
            self._make_room(self.count + len(flows))
        _number(self.rows, self._table, self._used, flows)

    def renumber(self, flows: Array, places: Ints) -> None:
        """The same for the flows at these places, which are on new cores."""
        moved = flows[places]
        self.number(moved)
        flows["pair"][places] = moved["pair"]

    def _make_room(self, pairs: int) -> None:
        # A pair is in two rows, and a row that doubles has used less than 4 times its length.
        self.rows = self.rows._replace(
            pair=with_room(self.rows.pair, 8 * pairs), other=with_room(self.rows.other, 8 * pairs)
        )
        if 3 * pairs > 2 * len(self._table):
            old = self._table
            self._table = np.zeros((1 << (3 * pairs // 2).bit_length(), 2), np.int64)
            _rehash(old, self._table)


@step
def plane_of(rows: PairRows, flow: Any) -> int:
    if not rows.rack_size:
        return flow.core
    return 2 * flow.core + (flow.src // rows.rack_size != flow.dst // rows.rack_size)


@step
def ends_of(rows: PairRows, flow: Any) -> tuple[int, int, int]:
    """A numbered flow's source, its sink, and its pair's entry in the sink's row."""
    first = plane_of(rows, flow) * rows.width
    sink = rows.inputs + first + flow.dst
    return first + flow.src, sink, sink * rows.width + flow.src if rows.dense else flow.pair


@lean_kernel
def _number(rows: PairRows, table: Ints, used: Ints, flows: Array) -> None:
    for index in range(len(flows)):
        flow = flows[index]
        source, sink, _ = ends_of(rows, flow)
        key = source * rows.width + flow.dst
        if rows.dense:
            flow.pair = key
            continue
        slot = _slot(table, key + 1)
        if table[slot, 0] == 0:
            table[slot, 0], table[slot, 1] = key + 1, used[0]
            _append(rows, used, source, sink)
            _append(rows, used, sink, source)
            used[0] += 1
        flow.pair = table[slot, 1]


@lean_kernel
def _rehash(old: Ints, new: Ints) -> None:
    for row in range(len(old)):
        if old[row, 0]:
            slot = _slot(new, old[row, 0])
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]


@step
def _slot(table: Ints, key: int) -> int:
    mask = len(table) - 1
    slot = ((key * 0x1E37_79B9_7F4A_7C15) >> 31) & mask
    while table[slot, 0] and table[slot, 0] != key:
        slot = (slot + 1) & mask
    return slot


@step
def _append(rows: PairRows, used: Ints, link: int, other: int) -> None:
    """Add the newest pair to a row. A row is full, and moves, when its length is a power of 2."""
    start, length = rows.start[link], rows.length[link]
    if length & (length - 1) == 0:
        for entry in range(length):
            rows.pair[used[1] + entry] = rows.pair[start + entry]
            rows.other[used[1] + entry] = rows.other[start + entry]
        start = rows.start[link] = used[1]
        used[1] += max(1, 2 * length)
    rows.pair[start + length], rows.other[start + length] = used[0], other
    rows.length[link] += 1
