"""Who used the links of flows' routes, in pieces of time in which nothing changes on them."""

from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints, ranges
from simcore.results.delays.shares.link_stretches import StretchesByLink
from simcore.results.delays.shares.pieces import Pieces
from simcore.results.delays.shares.stays import Stays


class RouteStretches(NamedTuple):
    """The `stretches` that reach into each `stay`. `side` is the link's place in the route.

    Their order does not depend on where the log was cut, so that sums do not.
    """

    stretches: Array
    stay: Ints
    side: Ints

    @classmethod
    def of(cls, stays: Stays, by_link: StretchesByLink) -> "RouteStretches":
        first, counts = by_link.near(stays.links, stays.begin, stays.end)
        cell, rows = ranges(first.ravel(), counts.ravel())
        near, sides = by_link.all.take(rows), stays.links.shape[1]
        order = np.lexsort((near["flow"], near["coflow"], near["start"], cell))
        order = order[(near["start"] < stays.end[cell // sides])[order]]
        return cls(near.take(order), *np.divmod(cell[order], sides))

    def bounds(self, stays: Stays) -> tuple[Ints, Floats]:
        """The stay and the time of each start, and then of each end, cut to the stay."""
        starts = np.maximum(self.stretches["start"], stays.begin[self.stay])
        ends = np.minimum(self.stretches["end"], stays.end[self.stay])
        return np.tile(self.stay, 2), np.concatenate([starts, ends])


class RouteUse:
    """`own` is a stay's flow's rate in each piece. Arrays of two dimensions are by side and piece.

    The first times at which the `pieces` were cut must be the stretches' `bounds`.
    """

    def __init__(self, stays: Stays, found: RouteStretches, pieces: Pieces) -> None:
        self.stretches, self.stay, self.side = found
        self.pieces, self._sides = pieces, stays.links.shape[1]
        self._first, self._stop = pieces.cut_at[: 2 * len(self.stay)].reshape(2, -1)
        is_own = (self.stretches["flow"] == stays.flow[self.stay]) & (self.stretches["flows"] == 1)
        self._is_other, self.own = ~is_own, self._sums("rate", is_own)[0]
        self._is_setup = self.stretches["rate"] == 0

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
        cuts = self.pieces.first_cut[pieces]
        first = cuts.searchsorted(self._first)
        return ranges(first, (cuts.searchsorted(self._stop) - first) * self._is_other)

    def use(self, weights: Floats) -> Floats:
        """Each other stretch's use of its link. A unit of rate or a set-up counts as its weight."""
        at_ends = np.zeros((self._sides, len(self.pieces.cuts)))
        at_ends[:, self.pieces.first_cut + 1] = weights
        total = self.pieces.running_sums(at_ends)
        covered = total[self.side, self._stop] - total[self.side, self._first]
        return (self.stretches["rate"] + self._is_setup) * covered * self._is_other

    def _sums(self, field: str, rows: Array) -> Floats:
        cuts = len(self.pieces.cuts)
        offsets, amounts = self.side[rows] * cuts, self.stretches[field][rows]
        rises, falls = (
            np.bincount(offsets + bound[rows], amounts, self._sides * cuts)
            for bound in (self._first, self._stop)
        )
        sums = self.pieces.running_sums((rises - falls).reshape(self._sides, -1))
        return sums.take(self.pieces.first_cut, axis=1)
