"""A coflow's flows, stored in columns."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints, joined, offsets_of
from topology.checks import LARGEST, number
from topology.errors import CoflowlabError, quoted

_PORT_LIMIT = 2**31 - 1


class Flow(NamedTuple):
    """`size` units of data from the input of port `src` to the output of port `dst`."""

    src: int
    dst: int
    size: float


class Flows:
    """A sequence of `Flow`s, whose read-only columns are `src`, `dst` and `size`.

    The constructor trusts its arguments; `checked` and `from_rows` do not.
    """

    __slots__ = ("_by_priority", "dst", "size", "src")

    def __init__(self, src: Ints, dst: Ints, size: Floats) -> None:
        for column in (src, dst, size):
            column.setflags(write=False)
        self.src, self.dst, self.size = src, dst, size
        self._by_priority: Ints | None = None

    @classmethod
    def checked(cls, src: Array, dst: Array, size: Array) -> Flows:
        """Copy numeric columns, refusing any value that the model does not allow."""
        size = np.add(size, 0.0, dtype=np.float64)
        if len(size) and not (size.min() >= 0 and size.max() <= LARGEST):
            index = int(((size >= 0) & (size <= LARGEST)).argmin())
            number(size[index], f"the size of flow {index}")
        return cls(_ports("src", src), _ports("dst", dst), size)

    @classmethod
    def from_rows(cls, rows: Any) -> Flows:
        """Build from `(src, dst, size)` triples, or from an array with those three columns."""
        if isinstance(rows, Flows):
            return rows
        if isinstance(rows, str | bytes | dict) or not isinstance(rows, Iterable):
            raise CoflowlabError(f"flows must be a list of (src, dst, size), not {quoted(rows)}")
        if not (isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf" and rows.ndim == 2):
            rows = _table(list(rows))
        if rows.shape[1] != 3:
            raise CoflowlabError(f"flows must be (src, dst, size), not {rows.shape[1]} columns")
        return cls.checked(rows[:, 0], rows[:, 1], rows[:, 2])

    @classmethod
    def join(cls, parts: Sequence[Flows]) -> tuple[Flows, Ints]:
        """All the flows end to end, and the offset at which each part starts."""
        whole = cls(
            joined([part.src for part in parts], np.int32),
            joined([part.dst for part in parts], np.int32),
            joined([part.size for part in parts], np.float64),
        )
        return whole, offsets_of([len(part.src) for part in parts])

    @property
    def by_priority(self) -> Ints:
        """The flows' numbers, largest flow first, then by src, dst and listing."""
        if self._by_priority is None:
            import simcore.model.flow_priority as sorting

            self._by_priority = sorting.by_priority(self.src, self.dst, self.size)
            self._by_priority.setflags(write=False)
        return self._by_priority

    def split(self, offsets: Ints) -> list[Flows]:
        """The parts between these offsets: the reverse of `join`."""
        return [self.take(slice(*span)) for span in itertools.pairwise(offsets.tolist())]

    def take(self, selection: slice | Array) -> Flows:
        """The flows that a slice, a mask or an array of numbers selects."""
        return Flows(self.src[selection], self.dst[selection], self.size[selection])

    def __len__(self) -> int:
        return len(self.src)

    def __getitem__(self, index: int) -> Flow:
        return Flow(int(self.src[index]), int(self.dst[index]), float(self.size[index]))

    def __iter__(self) -> Iterator[Flow]:
        return map(Flow, self.src.tolist(), self.dst.tolist(), self.size.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Flows) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in Flow._fields
        )

    def __reduce__(self) -> tuple[type, tuple[Array, ...]]:
        return Flows, (self.src, self.dst, self.size)

    def __repr__(self) -> str:
        return repr([tuple(flow) for flow in self]) if len(self) <= 8 else f"<{len(self):,} flows>"


def _ports(name: str, values: Array) -> Ints:
    ports = np.fmin(np.fmax(values, 0), np.float64(_PORT_LIMIT - 1)).astype(np.int32)
    if (wrong := ports != values).any():
        index = int(wrong.argmax())
        raise CoflowlabError(
            f"flow {index} has {name} {values[index]:g}, "
            f"but a port is a whole number from 0 to {_PORT_LIMIT - 1:,}"
        )
    return ports


def _table(rows: list[Any]) -> Floats:
    """Rows as an n × 3 array. numpy alone would take "1" and True for numbers."""
    if all(isinstance(row, list | tuple) and len(row) == 3 for row in rows):
        cells = [cell for row in rows for cell in row]
        if set(map(type, cells)) <= {int, float} and max(map(abs, cells), default=0) <= LARGEST:
            return np.array(cells, np.float64).reshape(-1, 3)
    return np.array([_row(index, row) for index, row in enumerate(rows)]).reshape(-1, 3)


def _row(index: int, row: Any) -> list[float]:
    listed = isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1)
    if not listed or len(row) != 3:
        raise CoflowlabError(f"flow {index} must be (src, dst, size), not {quoted(row)}")
    names = ("src port", "dst port", "size")
    return [number(cell, f"the {n} of flow {index}") for n, cell in zip(names, row, strict=True)]
