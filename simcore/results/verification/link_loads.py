"""Checking that the rates on a link never add up to more than it carries."""

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.record import RunRecord
from simcore.results.verification.given_flows import SLACK, GivenFlows, require


class LinkLoads:
    """One side's links, numbered among those in use. Loads are parts of a core's usual capacity."""

    def __init__(self, result: RunRecord, flows: GivenFlows, side: str) -> None:
        self._side, self._ports = side, result.fabric.ports
        port = flows.src if side == "input" else flows.dst
        self._links, self._link_of = np.unique(flows.core * self._ports + port, return_inverse=True)
        self._capacity = result.workload.rates(result.fabric)[flows.core]
        self._load = np.zeros(len(self._links))
        self._waiting = self._speed_changes(result)  # as columns: link, time, step

    def take(self, numbers: Ints, time: Floats, steps: Floats, until: float) -> None:
        """Add the steps of these flows' rates, and check the instants before `until`."""
        rows = np.flatnonzero(steps)
        flow = numbers[rows]
        new: list[Array] = [self._link_of[flow], time[rows], steps[rows] / self._capacity[flow]]
        link, time, step = (np.concatenate(pair) for pair in zip(self._waiting, new, strict=True))
        is_due = time < until
        self._waiting = [link[~is_due], time[~is_due], step[~is_due]]
        due = np.flatnonzero(is_due)
        due = due[time[due].argsort(kind="stable")]
        due = due[link[due].astype(np.min_scalar_type(len(self._links))).argsort(kind="stable")]
        self._check(link[due], time[due], step[due])

    def _speed_changes(self, result: RunRecord) -> list[Array]:
        """A core that slows down counts as more load on each of its links."""
        usual, speeds = result.fabric.speeds, list(result.fabric.speeds)
        parts = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
        for when, core, speed in result.speed_changes:
            links = np.flatnonzero(self._links // self._ports == core)
            loss, speeds[core] = (speeds[core] - speed) / usual[core], speed
            parts.append((links, np.full(len(links), float(when)), np.full(len(links), loss)))
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def _check(self, link: Ints, time: Floats, step: Floats) -> None:
        """The steps are by link, and there by time. One running sum serves all links."""
        first, load = np.flatnonzero(np.diff(link, prepend=-1)), step.cumsum()
        offset = self._load[link[first]] - (load[first] - step[first])
        load += np.repeat(offset, np.diff(first, append=len(link)))
        is_last = np.diff(link, append=-1) != 0
        self._load[link[is_last]] = load[is_last]
        passing = ~is_last & (np.diff(time, append=-1) == 0)
        core, port = np.divmod(self._links, self._ports)
        require(
            passing | (load <= 1 + 10 * SLACK),
            lambda k: (
                f"{self._side} {port[link[k]]} of core {core[link[k]]} is overbooked "
                f"at time {time[k]:g}"
            ),
        )
