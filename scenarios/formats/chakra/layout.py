"""Ranks on a grid, whose dimensions a collective's `involved_dim` picks from."""

import math
import re

import numpy as np

from topology.errors import CoflowlabError, quoted


class Layout:
    """`dims` is such as "4x2", the fastest dimension first."""

    def __init__(self, dims: object, ranks: int) -> None:
        if not re.fullmatch(r"[1-9][0-9]{0,8}(x[1-9][0-9]{0,8}){0,15}", str(dims)):
            raise CoflowlabError(f"the option dims must be such as 4x2, not {quoted(dims)}")
        self._sizes = [int(size) for size in str(dims).split("x")]
        if math.prod(self._sizes) != ranks:
            raise CoflowlabError(
                f"dims={dims} makes {math.prod(self._sizes):,} ranks, but there are {ranks:,}"
            )
        self._grid = np.arange(ranks).reshape(self._sizes, order="F")

    def members(self, rank: int, involved: list[bool]) -> list[int]:
        """The ranks that differ from this one only in the involved dimensions."""
        if len(involved) < len(self._sizes):
            raise CoflowlabError(
                f"the option dims has {len(self._sizes)} dimensions, but its involved_dim has "
                f"only {len(involved)}"
            )
        places = np.unravel_index(rank, self._sizes, order="F")
        picked = [slice(None) if whole else k for k, whole in zip(places, involved, strict=False)]
        return np.sort(self._grid[tuple(picked)], axis=None).tolist()
