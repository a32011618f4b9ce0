"""Stays, cut into pieces of time. Each is summed on its own, so none affects another's digits."""

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints, offsets_of
from simcore.numerics.jit import lean_kernel


class Pieces:
    """The pieces of all stays end to end, each with its `stay`, its `start` and its `length`.

    The *cuts* are their bounds, so a stay has one more of those than of pieces.
    """

    def __init__(self, stay: Ints, times: Floats) -> None:
        """Cut each `stay` at its `times`, which include its bounds. `cut_at` is each one's cut."""
        order = np.lexsort((times, stay))
        stay, times = stay[order], times[order]
        is_new = np.concatenate([[True], (stay[1:] != stay[:-1]) | (times[1:] != times[:-1])])
        self.cut_at = np.empty(len(order), np.int64)
        self.cut_at[order] = is_new.cumsum() - 1
        self.stay_of_cut, self.cuts = stay[is_new], times[is_new]
        self.cut_offsets = offsets_of(np.bincount(self.stay_of_cut))
        self.offsets = self.cut_offsets - np.arange(len(self.cut_offsets))
        self.first_cut = np.flatnonzero(self.stay_of_cut[:-1] == self.stay_of_cut[1:])
        self.stay, self.start = self.stay_of_cut[self.first_cut], self.cuts[self.first_cut]
        self._end = self.cuts[self.first_cut + 1]
        self.length = self._end - self.start

    @property
    def middles(self) -> Floats:
        """A time in each piece, as far from its bounds as floats allow."""
        middles = (self.start + self._end) / 2
        return np.where(middles < self._end, middles, self.start)

    def running_sums(self, by_cut: Array) -> Floats:
        """For rows with a value at each cut, the sums from the first cut of its stay."""
        sums = by_cut.astype(np.float64, order="C")
        _accumulate(sums, self.cut_offsets)
        return sums

    def totals(self, by_piece: Floats, where: Array | slice = slice(None)) -> Floats:
        """For each stay, the sum over its pieces, or over those `where`."""
        stays = np.arange(len(self.offsets) - 1)
        firsts = self.stay[where].searchsorted(stays)
        # With a 0 in front of each, no stay is empty.
        return np.add.reduceat(np.insert(by_piece[where], firsts, 0.0), firsts + stays)


@lean_kernel
def _accumulate(rows: Floats, offsets: Ints) -> None:
    for row in range(rows.shape[0]):
        for stay in range(len(offsets) - 1):
            for cut in range(offsets[stay] + 1, offsets[stay + 1]):
                rows[row, cut] += rows[row, cut - 1]
