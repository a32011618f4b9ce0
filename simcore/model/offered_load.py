"""How much of a fabric's capacity a workload's arrivals ask for."""

import math
from typing import NamedTuple

import numpy as np

from simcore.model.workload import Workload
from topology import Fabric


class OfferedLoad(NamedTuple):
    """Data over what could be carried from the first release to the last."""

    mean: float  # over all ports
    busiest: float  # of one input or output


def offered_load(workload: Workload, fabric: Fabric) -> OfferedLoad | None:
    """None if all coflows are released together."""
    releases = [coflow.release for coflow in workload.from_origin.coflows]
    span = max(releases, default=0) - min(releases, default=0)
    if span == 0:
        return None
    capacity, loads = span * float(workload.rates(fabric).sum()), workload.port_loads
    by_side = np.bincount(loads.side, loads.load, 1)
    mean = float(by_side.sum()) / (2 * fabric.ports)
    return OfferedLoad(mean / capacity, float(by_side.max()) / capacity)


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
