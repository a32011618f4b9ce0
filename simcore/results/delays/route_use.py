"""Who used the links of a flow's route, in pieces of time in which nothing changes on them."""

from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints


class LinkStretches(NamedTuple):
    """A link's stretches by their `ends`. None from the k-th on starts before `starts[k]`."""

    stretches: Array
    ends: Floats
    starts: Floats

    @classmethod
    def of(cls, stretches: Array) -> "LinkStretches":
        starts = np.minimum.accumulate(stretches["start"][::-1])[::-1]
        return cls(stretches, stretches["end"].copy(), starts.copy())

    def between(self, begin: float, end: float) -> Array:
        """In an order that does not depend on where the log was cut, so that sums do not."""
        near = self.stretches[
            self.ends.searchsorted(begin, "right") : self.starts.searchsorted(end)
        ]
        order = np.lexsort((near["flow"], near["coflow"], near["start"]))
        return near[order[near["start"][order] < end]]


class RouteUse:
    """`cuts` are the pieces' bounds, and `own` is the flow's rate in each.

    `side` has the place in the route of each of the `stretches`' links.
    Arrays of two dimensions are by side and piece.
    """

    def __init__(self, flow: int, by_link: list[Array], cuts: Floats) -> None:
        self.stretches = np.concatenate(by_link, dtype=by_link[0].dtype)
        self.side = np.arange(len(by_link)).repeat([len(own) for own in by_link])
        self.cuts, self._sides = cuts, len(by_link)
        self._first = cuts.searchsorted(self.stretches["start"])
        self._stop = cuts[:-1].searchsorted(self.stretches["end"])
        self._is_other = (self.stretches["flow"] != flow) | (self.stretches["flows"] != 1)
        self.own = self._sums("rate", ~self._is_other)[0]
        self._is_setup = self.stretches["rate"] == 0

    @property
    def middles(self) -> Floats:
        """A time in each piece, as far from its bounds as floats allow."""
        middles = (self.cuts[:-1] + self.cuts[1:]) / 2
        return np.where(middles < self.cuts[1:], middles, self.cuts[:-1])

    def others(self, field: str) -> Floats:
        """The other flows' summed "rate", or the number of those "flows"."""
        return self._sums(field, self._is_other)

    def setups(self) -> tuple[Array, Array]:
        """Which links are held for a set-up: for this flow's, and for another's."""
        if not self._is_setup.any():
            nowhere = np.zeros((self._sides, len(self.own)), bool)
            return nowhere, nowhere
        own, others = self._is_setup & ~self._is_other, self._is_setup & self._is_other
        return self._sums("flows", own) > 0, self._sums("flows", others) > 0

    def users(self, pieces: Ints) -> tuple[Ints, Ints]:
        """Pairs of another flow's stretch, and the place in `pieces` of one that it covers."""
        first = pieces.searchsorted(self._first)
        counts = (pieces.searchsorted(self._stop) - first) * self._is_other
        rows = np.arange(len(counts)).repeat(counts)
        return rows, np.arange(len(rows)) + (first + counts - counts.cumsum())[rows]

    def use(self, weights: Floats) -> Floats:
        """Each other stretch's use of its link. A unit of rate or a set-up counts as its weight."""
        total = np.zeros((self._sides, len(self.cuts)))
        weights.cumsum(axis=1, out=total[:, 1:])
        covered = total[self.side, self._stop] - total[self.side, self._first]
        return (self.stretches["rate"] + self._is_setup) * covered * self._is_other

    def _sums(self, field: str, rows: Array) -> Floats:
        offsets, amounts = self.side[rows] * len(self.cuts), self.stretches[field][rows]
        rises, falls = (
            np.bincount(offsets + bound[rows], amounts, self._sides * len(self.cuts))
            for bound in (self._first, self._stop)
        )
        return (rises - falls).reshape(self._sides, -1).cumsum(axis=1)[:, :-1]
