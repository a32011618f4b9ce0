"""What the links of a route could carry over time, and what kept them from carrying more."""

import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.rounding import TIE
from simcore.results.delays.shares.pieces import Pieces
from simcore.results.delays.shares.stays import Stays
from simcore.results.record import RunRecord
from topology.link_speeds import SpeedHistory


class Capacities:
    """A link's *usual* capacity follows a live network's changes of its whole core.

    Its *present* one also follows faults, and the changes of single ports and racks. A route is a
    list of links' numbers in their core.
    """

    def __init__(self, run: RunRecord) -> None:
        fabric, self._present = run.fabric, run.speed_history
        self.links, self._unit = fabric.links, unit_rate(run.workload.link_rate)
        self.are_constant = self._present.is_constant
        sound = fabric.running_at(fabric.speeds)
        of_cores = [change for change in self._present.changes if change.is_of_whole_core]
        on_cores = [fault for fault in fabric.faults if fault.is_of_whole_core]
        self._usual = SpeedHistory(sound, of_cores)
        self._without_faults = SpeedHistory(sound, self._present.changes)
        self._of_whole_cores = SpeedHistory(attrs.evolve(fabric, faults=on_cores), of_cores)

    def changes(self, stays: Stays, pieces: Pieces) -> tuple[Ints, Floats]:
        """The further stays and times at which to cut, for capacities to be constant in a piece.

        The engine may take a fault a rounding error early or late. The log's time then counts.
        """
        found = []
        for core, route, span in self._each(stays, pieces.cut_offsets):
            cuts = pieces.cuts[span]
            times = np.concatenate([self._present.of(core, link).times for link in route])
            times = times[(times > cuts[0]) & (times < cuts[-1])]
            after = cuts.searchsorted(times)
            is_apart = np.minimum(cuts[after] - times, times - cuts[after - 1]) > 2 * TIE * times
            of_core = self._usual.of(core, route[0]).times.clip(cuts[0], cuts[-1])
            found.append(np.concatenate([times[is_apart], of_core]))
        return np.arange(len(found)).repeat(list(map(len, found))), np.concatenate(found)

    def at(self, stays: Stays, pieces: Pieces) -> tuple[Floats, Floats]:
        """The usual and the present capacities, each by side and piece."""
        if self.are_constant:
            usual = (self.links.speeds.ravel()[stays.links.T] * self._unit).take(pieces.stay, 1)
            return usual, usual
        when = pieces.middles
        usual, present = np.empty((2, stays.links.shape[1], len(when)))
        for core, route, span in self._each(stays, pieces.offsets):
            for side, link in enumerate(route):
                usual[side, span] = self._usual.of(core, link).at(when[span])
                present[side, span] = self._present.of(core, link).at(when[span])
        return usual * self._unit, present * self._unit

    def causes(self, core: int, link: int, when: Floats) -> list[tuple[bool, bool]]:
        """For times at which a link was slow: whether by a fault, and by one of its whole core."""
        present, without_faults, of_whole_core = (
            history.of(core, link).at(when)
            for history in (self._present, self._without_faults, self._of_whole_cores)
        )
        by_fault = present < without_faults
        of_core = by_fault & (present >= of_whole_core)
        return list(zip(by_fault.tolist(), of_core.tolist(), strict=True))

    def _each(self, stays: Stays, offsets: Ints) -> Iterator[tuple[int, list[int], slice]]:
        """Each stay's core and route, and its span between these offsets."""
        spans = itertools.starmap(slice, itertools.pairwise(offsets.tolist()))
        routes = (stays.links % self.links.count).tolist()
        return zip(stays.core.tolist(), routes, spans, strict=True)
