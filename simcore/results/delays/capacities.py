"""What the links of a route could carry over time, and what kept them from carrying more."""

import attrs
import numpy as np

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.results.record import RunRecord
from topology.link_speeds import SpeedHistory


class Capacities:
    """A link's *usual* capacity follows a live network's changes of its whole core.

    Its *present* one also follows faults, and the changes of single ports and racks. A route is a
    list of links' numbers in their core.
    """

    def __init__(self, run: RunRecord) -> None:
        fabric, self._present = run.fabric, run.speed_history
        self._links, self._unit = fabric.links, unit_rate(run.workload.link_rate)
        sound = fabric.running_at(fabric.speeds)
        of_cores = [change for change in self._present.changes if change.is_of_whole_core]
        on_cores = [fault for fault in fabric.faults if fault.is_of_whole_core]
        self._usual = SpeedHistory(sound, of_cores)
        self._without_faults = SpeedHistory(sound, self._present.changes)
        self._of_whole_cores = SpeedHistory(attrs.evolve(fabric, faults=on_cores), of_cores)

    def with_changes(self, cuts: Floats, core: int, route: list[int]) -> Floats:
        """Sorted times, with those added at which a capacity changes between the first and last.

        The engine may take a fault a rounding error early or late. The log's time then counts.
        """
        if self._present.is_constant:
            return cuts
        times = np.concatenate([self._present.of(core, link).times for link in route])
        times = times[(times > cuts[0]) & (times < cuts[-1])]
        after = cuts.searchsorted(times)
        is_apart = np.minimum(cuts[after] - times, times - cuts[after - 1]) > 2 * TIE * times
        of_core = self._usual.of(core, route[0]).times.clip(cuts[0], cuts[-1])
        return np.unique(np.concatenate([cuts, times[is_apart], of_core]))

    def at(self, core: int, route: list[int], when: Floats) -> tuple[Floats, Floats]:
        """The usual and the present capacities, each by link and time."""
        if self._present.is_constant:
            usual = (self._links.speeds[core, route, None] * self._unit).repeat(len(when), axis=1)
            return usual, usual
        usual, present = (
            np.array([history.of(core, link).at(when) for link in route]) * self._unit
            for history in (self._usual, self._present)
        )
        return usual, present

    def causes(self, core: int, link: int, when: Floats) -> list[tuple[bool, bool]]:
        """For times at which a link was slow: whether by a fault, and by one of its whole core."""
        present, without_faults, of_whole_core = (
            history.of(core, link).at(when)
            for history in (self._present, self._without_faults, self._of_whole_cores)
        )
        by_fault = present < without_faults
        of_core = by_fault & (present >= of_whole_core)
        return list(zip(by_fault.tolist(), of_core.tolist(), strict=True))
