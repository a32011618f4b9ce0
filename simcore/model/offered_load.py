"""How much of a fabric's capacity a workload's arrivals ask for."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simcore.model.workload import Workload
from simcore.numerics.arrays import Array
from topology import Fabric

if TYPE_CHECKING:
    from simcore.model.port_loads import PortLoads


class OfferedLoad(NamedTuple):
    """Data over what could be carried from the first release to the last."""

    mean: float  # of all ports together
    busiest: float  # of one link, on all cores together


def offered_load(workload: Workload, fabric: Fabric) -> OfferedLoad | None:
    """None if all coflows are released together."""
    releases = [coflow.release for coflow in workload.from_origin.coflows]
    span = max(releases, default=0) - min(releases, default=0)
    if span == 0:
        return None
    capacity = span * float(workload.rates(fabric).sum())
    ports = fabric.ports - len(fabric.port_speeds) + sum(fabric.port_speeds.values())
    mean = float(_by_link(workload.port_loads).sum()) / (2 * ports)
    busiest = float(_by_link(workload.link_loads(fabric)).max())
    return OfferedLoad(mean / capacity, busiest / capacity)


def _by_link(loads: PortLoads) -> Array:
    return np.bincount(loads.side, loads.load, 1)


def misstated_load(workload: Workload, fabric: Fabric) -> str:
    """A warning if the workload's arrivals were drawn for another fabric."""
    stated, rate = workload.stated_load, float(workload.rates(fabric).sum())
    if stated is None or math.isclose(stated.rate, rate):
        return ""
    return (
        f"The load on this fabric is {stated.load * stated.rate / rate:.3g}, not {stated.load:g}: "
        f"the arrivals were drawn for total_speed={stated.rate:g}. Give the generator "
        f"total_speed={rate:g}."
    )
