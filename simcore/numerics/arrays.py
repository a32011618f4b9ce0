"""Array types, and the few operations on them that numpy lacks."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]


def read_only(array: Array) -> Array:
    """A view of `array` that refuses writes."""
    view = array.view()
    view.flags.writeable = False
    return view


def offsets_of(lengths: Iterable[int] | Array) -> Ints:
    """Where each of some consecutive runs starts, followed by where the last one ends."""
    sizes = lengths if isinstance(lengths, np.ndarray) else np.fromiter(lengths, np.int64)
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, out=offsets[1:])
    return offsets


def ranges(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The ranges with these starts and lengths, end to end: each number's range, and the number."""
    which = np.arange(len(counts)).repeat(counts)
    return which, np.arange(len(which)) + (first + counts - counts.cumsum())[which]


def with_room(array: Array, length: int, fill: float = 0) -> Array:
    """`array`, or a copy at least twice as long if it is shorter than `length`."""
    if length <= len(array):
        return array
    grown = np.zeros(max(length, 2 * len(array)), array.dtype)
    grown[: len(array)] = array
    if fill:
        grown[len(array) :] = fill
    return grown


def joined(parts: list[Array], dtype: type) -> Array:
    """The parts end to end; there may be none."""
    return np.concatenate(parts, dtype=dtype) if parts else np.empty(0, dtype)
