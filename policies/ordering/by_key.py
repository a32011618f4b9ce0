"""Orderings that sort by one number."""

import numpy as np
from numpy.typing import ArrayLike

from simcore import Coflow, Workload
from simcore.engine.planning.ready_coflows import ReadyCoflows
from simcore.engine.planning.shortcuts import shortcut_for
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import GRAIN, TIE
from simcore.policy import named
from topology import Fabric
from topology.checks import LARGEST


def rising(keys: ArrayLike, tie: float = TIE) -> Ints:
    """The places of `keys`, least first. Keys that differ by rounding alone keep their order."""
    values = np.ascontiguousarray(keys, np.float64)
    return _levels(values, values.argsort(), tie).argsort()


@kernel
def _levels(keys: Floats, by_key: Ints, tie: float) -> Floats:
    """Numbers that are all different, and rise with the keys and then with their places."""
    levels, level, last = np.empty(len(keys)), 0, 0.0
    for place in by_key:
        level += keys[place] - last > tie * abs(keys[place])
        levels[place], last = level * len(keys) + place, keys[place]
    return levels


def by_key(workload: Workload, keys: ArrayLike, tie: float = TIE) -> list[Coflow]:
    """Coflows by `rising` key."""
    return [workload.coflows[place] for place in rising(keys, tie).tolist()]


@named("fifo")
def fifo(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """By release."""
    # Releases are given, not summed up, and may be timestamps whose last digits matter.
    return by_key(workload, workload.from_origin.releases, GRAIN)


@shortcut_for(fifo)
def _as_they_became_ready(ready: ReadyCoflows, _: Fabric) -> Ints:
    return np.arange(len(ready.places))


@named("sebf")
def sebf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """Smallest effective bottleneck first: by the time that its busiest link needs."""
    return by_key(workload, workload.with_setups(fabric).link_loads(fabric).bottleneck)


@shortcut_for(sebf)
def _by_bottleneck_left(ready: ReadyCoflows, fabric: Fabric) -> Ints:
    return rising(ready.link_loads(fabric).bottleneck)


@named("scf")
def scf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """Shortest coflow first: by largest flow."""
    return by_key(workload, workload.port_loads.largest_flow)


@named("ncf")
def ncf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """Narrowest coflow first: by the smaller of its numbers of inputs and outputs."""
    loads, size = workload.port_loads, len(workload.coflows)
    row = np.repeat(np.arange(size), np.diff(loads.offsets))
    sides = np.bincount(2 * row + (loads.side >= workload.ports), minlength=2 * size)
    return by_key(workload, sides.reshape(size, 2).min(axis=1))


@named("lcf")
def lcf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """Lightest coflow first: by total size."""
    return by_key(workload, [coflow.size for coflow in workload.coflows])


@named("edf")
def edf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """Earliest deadline first; those with none go last."""
    deadlines = workload.from_origin.deadlines
    return by_key(workload, np.nan_to_num(deadlines, nan=2 * LARGEST), GRAIN)
