"""Looking up what held at a time: which links were dead, and which core a flow was on."""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array, Floats, Ints, joined
from simcore.results.record import RunRecord
from simcore.results.verification.given_flows import GivenFlows


class Outages:
    """The unbroken spans of time in which links had no capacity."""

    def __init__(self, result: RunRecord) -> None:
        self._group = np.full(result.fabric.links.speeds.shape, -1, np.int32)
        groups, starts, ends = [], [], []
        for group, (core, alike, (times, speeds)) in enumerate(result.speed_history.groups()):
            edges = np.append(times, np.inf)[np.diff(speeds == 0, prepend=False, append=False)]
            self._group[core, alike] = group
            groups.append(np.full(len(edges) // 2, group))
            starts.append(edges[::2])
            ends.append(edges[1::2])
        self._starts, self._ends = joined(starts, np.float64), joined(ends, np.float64)
        self._timeline = Timeline(joined(groups, np.int64), self._starts)

    def __bool__(self) -> bool:
        return len(self._starts) > 0

    def latest(self, cores: Ints, routes: Ints, times: Floats) -> tuple[Floats, Floats]:
        """For each link of these routes, the start and end of the last outage begun by then.

        Both are minus infinity if there was none.
        """
        found = self._timeline.last(self._group[cores[:, None], routes], times[:, None])
        return np.append(self._starts, -np.inf)[found], np.append(self._ends, -np.inf)[found]


class Cores:
    """Each flow's cores, as the tables of flows and of moves state them."""

    def __init__(self, flows: GivenFlows, moves: pl.DataFrame) -> None:
        numbers = flows.numbers(moves["coflow"], moves["flow"])
        self._last, self._left = flows.core, np.append(moves["from_core"].to_numpy()[::-1], -1)
        self._backwards = Timeline(numbers[::-1], -moves["time"].to_numpy()[::-1])

    def after(self, numbers: Ints, times: Floats) -> Ints:
        """The cores of these flows once these instants are over."""
        following = self._backwards.last(numbers, -np.nextafter(times, np.inf))
        return np.where(following < 0, self._last[numbers], self._left[following])


class Timeline:
    """Entries with a key and a time. NumPy orders complex numbers as it would such pairs."""

    def __init__(self, keys: Ints, times: Floats) -> None:
        order = (keys + 1j * times).argsort(kind="stable")
        self._pairs = (keys + 1j * times)[order]
        self._keys, self._places = np.append(keys[order], -1), np.append(order, -1)

    def last(self, keys: Ints, times: Floats) -> Array:
        """The place of each key's last entry up to that time, or -1."""
        found = self._pairs.searchsorted(keys + 1j * times, "right") - 1
        return np.where(self._keys[found] == keys, self._places[found], -1)
