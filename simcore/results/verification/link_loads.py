"""Checking that the rates on a link never add up to more than it carries."""

import numpy as np

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.record import RunRecord
from simcore.results.verification.given_flows import SLACK, GivenFlows, leeway, require


class LinkLoads:
    """The links in one column of the routes. Loads are parts of a link's usual capacity.

    They are numbered by core, and there among those that any route has.
    """

    def __init__(self, result: RunRecord, flows: GivenFlows, column: int) -> None:
        self._links, rate = result.fabric.links, unit_rate(result.workload.link_rate)
        self._used, self._place_of = np.unique(flows.routes[:, column], return_inverse=True)
        self._capacity = (self._links.speeds[:, self._used] * rate).ravel()
        self._load = np.zeros(len(self._capacity))
        self._waiting = self._speed_changes(result)  # as columns: link, time, step

    def take(self, numbers: Ints, cores: Ints, time: Floats, steps: Floats, until: float) -> None:
        """Add the steps of these flows' rates, and check the instants before `until`."""
        rows = np.flatnonzero(steps)
        link = cores[rows] * len(self._used) + self._place_of[numbers[rows]]
        new: list[Array] = [link, time[rows], steps[rows] / self._capacity[link]]
        link, time, step = (np.concatenate(pair) for pair in zip(self._waiting, new, strict=True))
        is_due = time < until
        self._waiting = [link[~is_due], time[~is_due], step[~is_due]]
        due = np.flatnonzero(is_due)
        due = due[time[due].argsort(kind="stable")]
        due = due[link[due].astype(np.min_scalar_type(len(self._load))).argsort(kind="stable")]
        self._check(link[due], time[due], step[due])

    def finish(self) -> None:
        """Check the last instant."""
        nothing = np.zeros(0, np.int64)
        self.take(nothing, nothing, np.zeros(0), np.zeros(0), until=np.inf)

    def _speed_changes(self, result: RunRecord) -> list[Array]:
        """A link that slows down counts as more load: a little late, and until a little early."""
        parts = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
        for core, alike, (times, speeds) in result.speed_history.groups():
            if len(times) > 1:
                links = core * len(self._used) + np.flatnonzero(np.isin(self._used, alike))
                loss = -np.diff(speeds) / result.fabric.speeds[core]
                when, many = times[1:] + np.sign(loss) * leeway(times[1:]), len(links)
                parts.append((links.repeat(len(loss)), np.tile(when, many), np.tile(loss, many)))
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def _check(self, link: Ints, time: Floats, step: Floats) -> None:
        """The steps are by link, and there by time. One running sum serves all links."""
        first, load = np.flatnonzero(np.diff(link, prepend=-1)), step.cumsum()
        offset = self._load[link[first]] - (load[first] - step[first])
        load += np.repeat(offset, np.diff(first, append=len(link)))
        is_last = np.diff(link, append=-1) != 0
        self._load[link[is_last]] = load[is_last]
        passing = ~is_last & (np.diff(time, append=-1) == 0)
        require(
            passing | (load <= 1 + 10 * SLACK),
            lambda k: f"{self._name(link[k])} is overbooked at time {time[k]:g}",
        )

    def _name(self, link: int) -> str:
        core, place = divmod(link, len(self._used))
        return self._links.name(self._used[place], core)
