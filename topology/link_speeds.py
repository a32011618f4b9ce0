"""Links' speeds over time: as a run goes, and afterwards for any one link."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topology.fabric import Fabric
from topology.faults import Fault, SpeedChange

# A fabric's speeds are above 0, so policies see a dead link as this much of its usual speed.
CRAWL = 1e-12

# A port and a rack, of which at most one is given.
_Place = tuple[int | None, int | None]
_NO_PLACE: _Place = (None, None)


class PresentSpeeds:
    """Takes faults and changes in order of time. `cores` and `links` are what `renew` found.

    A core's speed is that of its links that nothing hits singly.
    """

    def __init__(self, fabric: Fabric) -> None:
        self.cores, self.links = fabric.speed_array, fabric.links.speeds
        self._fabric, self._set = fabric, list(fabric.speeds)
        self._ratios: dict[tuple[int, int | None, int | None], float] = {}
        self._active: dict[int, Fault] = {}
        bounds = [(fault.start, place) for place, fault in enumerate(fabric.faults)]
        bounds += [(f.end, place) for place, f in enumerate(fabric.faults) if f.end is not None]
        self._to_come = sorted(bounds, reverse=True)

    @property
    def next_time(self) -> float:
        """When a fault next starts or ends."""
        return self._to_come[-1][0] if self._to_come else math.inf

    def take_faults(self, until: float) -> None:
        """Start and end the faults up to this time."""
        while self.next_time <= until:
            _, place = self._to_come.pop()
            if self._active.pop(place, None) is None:
                self._active[place] = self._fabric.faults[place]

    def take_change(self, change: SpeedChange) -> bool:
        """Returns whether it changes anything."""
        if change.is_of_whole_core:
            before, self._set[change.core] = self._set[change.core], change.speed
            return before != change.speed
        place = change.core, change.port, change.rack
        before = self._ratios.pop(place, 1.0)
        if (ratio := change.speed / self._fabric.speeds[change.core]) != 1:
            self._ratios[place] = ratio
        return before != ratio

    def renew(self) -> None:
        """Work out `cores` and `links` anew."""
        links, of_core = self._fabric.links, np.ones(self._fabric.cores)
        factors = np.ones((self._fabric.cores, links.count))
        for fault in self._active.values():
            cores = slice(None) if fault.core is None else fault.core
            hit = links.of(fault.port, fault.rack)
            factors[cores, hit] = np.minimum(factors[cores, hit], fault.factor)
            if fault.is_of_whole_core:
                of_core[cores] = np.minimum(of_core[cores], fault.factor)
        for (core, port, rack), ratio in self._ratios.items():
            factors[core, links.of(port, rack)] *= ratio
        factors[:, links.real] *= np.array(self._set)[:, None]
        self.cores, self.links = of_core * self._set, factors * links.factors

    def as_fabric(self) -> Fabric:
        """The fabric as an online policy sees it now."""
        usual = self._fabric
        speeds = np.where(self.cores > 0, self.cores, CRAWL * usual.speed_array).tolist()
        are_whole = (fault.is_of_whole_core for fault in self._active.values())
        if not self._ratios and all(are_whole):
            return usual.running_at(speeds)
        crawling = CRAWL * usual.links.speeds
        return usual.running_at(speeds, np.where(self.links > 0, self.links, crawling))


class Steps(NamedTuple):
    """`speeds[k]` holds from `times[k]` on. The first time is minus infinity."""

    times: NDArray[np.float64]
    speeds: NDArray[np.float64]

    def at(self, when: NDArray[np.float64]) -> NDArray[np.float64]:
        """The speeds from these times on."""
        return self.speeds[self.times.searchsorted(when, "right") - 1]

    def integral(self, start: float, end: float) -> float:
        """The sum of speed × time between two times."""
        return float(self.speeds @ np.diff(self.times.clip(start, end), append=end))


class SpeedHistory:
    """What a fabric's faults, and the `changes` of a live run in order of time, did to it."""

    def __init__(self, fabric: Fabric, changes: Iterable[SpeedChange] = ()) -> None:
        self._fabric, self.changes = fabric, list(changes)
        hits: list[Fault | SpeedChange] = [*fabric.faults, *self.changes]
        self._singled_out = {(hit.port, hit.rack) for hit in hits}
        self._found: dict[tuple[int, _Place], Steps] = {}

    @property
    def is_constant(self) -> bool:
        """Whether every link always had its usual speed."""
        return not self._singled_out

    def of(self, core: int, link: int) -> Steps:
        """A real link's speeds."""
        kind, number = self._fabric.links.place_of(link)
        place = (number, None) if kind in ("input", "output") else (None, number)
        times, speeds = self._steps(int(core), place if place in self._singled_out else _NO_PLACE)
        return Steps(times, speeds * self._fabric.links.factors[link])

    def groups(self) -> Iterator[tuple[int, NDArray[np.int64], Steps]]:
        """A core, real links of it that fared alike, and their speeds over their `factors`."""
        links = self._fabric.links
        groups = {place: np.array(links.of(*place)) for place in self._singled_out - {_NO_PLACE}}
        rest = np.delete(np.arange(links.real.stop), [k for own in groups.values() for k in own])
        for core in range(self._fabric.cores):
            for place, alike in {_NO_PLACE: rest, **groups}.items():
                yield core, alike, self._steps(core, place)

    def fastest(self) -> Fabric:
        """A fabric with no faults, none of whose links is slower than it ever was."""
        usual, speeds = self._fabric, list(self._fabric.speeds)
        raised = []
        for change in self.changes:
            if change.is_of_whole_core:
                speeds[change.core] = max(speeds[change.core], change.speed)
            elif change.speed > usual.speeds[change.core]:
                raised.append(change)
        if not raised:
            return usual.running_at(speeds)
        ratios = np.ones_like(usual.links.speeds)
        for change in raised:
            hit = change.core, usual.links.of(change.port, change.rack)
            ratios[hit] = np.maximum(ratios[hit], change.speed / usual.speeds[change.core])
        return usual.running_at(speeds, ratios * np.outer(speeds, usual.links.factors))

    def _steps(self, core: int, place: _Place) -> Steps:
        """For a link whose factor is 1."""
        if (core, place) not in self._found:
            self._found[core, place] = self._work_out(core, place)
        return self._found[core, place]

    def _work_out(self, core: int, place: _Place) -> Steps:
        def hits(hit: Fault | SpeedChange) -> bool:
            return hit.core in (None, core) and (hit.port, hit.rack) in (_NO_PLACE, place)

        faults, changes = list(filter(hits, self._fabric.faults)), list(filter(hits, self.changes))
        bounds = [time for f in faults for time in (f.start, f.end) if time is not None]
        times = np.unique([-math.inf, *bounds, *(change.time for change in changes)])
        usual = self._fabric.speeds[core]
        of_core, ratios, factors = np.full(len(times), usual), *np.ones((2, len(times)))
        for change in changes:
            if change.is_of_whole_core:
                of_core[times.searchsorted(change.time) :] = change.speed
            else:
                ratios[times.searchsorted(change.time) :] = change.speed / usual
        for fault in faults:
            end = math.inf if fault.end is None else fault.end
            during = slice(*times.searchsorted([fault.start, end]))
            factors[during] = np.minimum(factors[during], fault.factor)
        return Steps(times, factors * ratios * of_core)
