"""Applying a fabric's faults, and a live network's changes of speed, as their times come."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from simcore.numerics.arrays import Array
from simcore.numerics.rounding import GRAIN
from topology import Fabric
from topology.faults import SpeedChange
from topology.link_speeds import PresentSpeeds

if TYPE_CHECKING:
    from simcore.engine.transmitter import Transmitter


class Disturbances:
    """Times count from the run's origin. `due` is when a fault or a failover next needs a look.

    `seen` is the fabric as policies see it now, and `changes` has those that changed anything.
    Faults are no SimPy events, so that one that is still to come keeps no finished run alive.
    """

    def __init__(self, fabric: Fabric, unit_rate: float) -> None:
        self._fabric, self._unit_rate, self._present = fabric, unit_rate, PresentSpeeds(fabric)
        self.seen = fabric.running_at(fabric.speeds) if fabric.faults else fabric
        self.due = self._present.next_time
        self.asked: dict[tuple[int, int | None, int | None], float] = {}
        self.changes: list[SpeedChange] = []
        self._dead_since = np.full((fabric.cores, fabric.links.count), math.inf)
        self.overdue: Array | None = None  # by core and link: dead for the time of failover

    def ask(self, core: int, speed: float, port: int | None, rack: int | None) -> None:
        """Note a new speed, which takes effect at the end of this instant."""
        self.asked[core, port, rack] = speed

    def apply(self, transmitter: Transmitter) -> None:
        """Give the transmitter the capacities of its present time."""
        present, now = self._present, transmitter.now
        until = now * (1 + GRAIN)
        while (time := present.next_time) <= until:
            present.take_faults(time)
            self._renew(time)
        asked = [SpeedChange(now, core, speed, *at) for (core, *at), speed in self.asked.items()]
        self.asked = {}
        if changes := [change for change in asked if present.take_change(change)]:
            self.changes += changes
            self._renew(now)
        self.seen, self.due = present.as_fabric(), present.next_time
        cores, links = present.cores * self._unit_rate, present.links * self._unit_rate
        has_changed = (links != transmitter.capacity.links).any(axis=1)
        for core in np.flatnonzero(has_changed).tolist():
            transmitter.set_capacity(core, cores.item(core), links[core])
        if self._fabric.failover is not None:
            times = self._dead_since + self._fabric.failover
            self.overdue = times <= until if (times <= until).any() else None
            self.due = min(self.due, float(times[times > until].min(initial=math.inf)))

    def _renew(self, time: float) -> None:
        self._present.renew()
        is_dead = self._present.links == 0
        self._dead_since = np.where(is_dead, np.minimum(self._dead_since, time), math.inf)
