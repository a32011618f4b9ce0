"""Finding the stretches that were on a link in a span of time."""

import itertools
from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints


class LinkStretches(NamedTuple):
    """A link's stretches by their `ends`. None from the k-th on starts before `starts[k]`.

    They lie from `offset` on among those of all links.
    """

    stretches: Array
    ends: Floats
    starts: Floats
    offset: int

    @classmethod
    def of(cls, stretches: Array, offset: int) -> "LinkStretches":
        starts = np.minimum.accumulate(stretches["start"][::-1])[::-1]
        return cls(stretches, stretches["end"].copy(), starts.copy(), offset)


class StretchesByLink:
    """`all` of them are by link and then by end. They must be given in the order of their ends."""

    def __init__(self, stretches: Array) -> None:
        links = stretches["link"]
        # Narrow keys are sorted by radix, and `take` copies records far faster than indexing does.
        keys = links.astype(np.min_scalar_type(links.max(initial=0)))
        self.all = stretches.take(keys.argsort(kind="stable"))
        self.links = {
            link: LinkStretches.of(self.all[span], span.start)
            for link, span in _runs(self.all["link"])
        }

    def near(self, links: Ints, begin: Floats, end: Floats) -> tuple[Ints, Ints]:
        """For a row of links per span of time: the first and the count of some rows of `all`.

        Those all end after the span begins, and include each that reaches into it.
        """
        first, stop = np.zeros((2, links.size), np.int64)
        by_link = links.argsort(axis=None)
        for link, span in _runs(links.ravel()[by_link]):
            if own := self.links.get(link):
                cells = by_link[span]
                rows = cells // links.shape[1]
                first[cells] = own.offset + own.ends.searchsorted(begin[rows], "right")
                stop[cells] = own.offset + own.starts.searchsorted(end[rows])
        return first.reshape(links.shape), (stop - first).clip(0).reshape(links.shape)


def _runs(values: Ints) -> list[tuple[int, slice]]:
    """Each run of equal values: its value, and where it lies."""
    if not len(values):
        return []
    bounds = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return [(int(values[first]), slice(first, stop)) for first, stop in itertools.pairwise(bounds)]
