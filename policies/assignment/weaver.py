"""The assignment of Weaver (Huang, Xia and Ng, IPDPS 2020)."""

import numpy as np

from simcore import Coflow, Load
from simcore.model.flows import Flows
from simcore.model.routes import route
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import TIE
from simcore.policy import named
from topology import Fabric
from topology.links import Shape


@named("weaver")
def weaver_assignment(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """Each flow goes where it lengthens its own coflow least, as if the fabric were empty.

    Loads start from 0 for each coflow. Let `after` be the greatest load + size on the flow's route,
    and `peak` a core's fullest link. If `after` passes `peak` on any core, the flow takes the core
    with the least max(`after`, `peak`) / speed; otherwise the least `after` / speed.
    """
    peak = np.zeros(fabric.cores)
    loads = load.by_link(fabric.links)
    return split_over_cores(coflow.flows, fabric, load.setups, loads, peak, afresh=True)


@named("weaver-cumulative")
def weaver_cumulative(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """The `weaver` assignment, with loads carried from coflow to coflow."""
    peak = np.maximum(load.peak_input, load.peak_output)
    loads = load.by_link(fabric.links)
    return split_over_cores(coflow.flows, fabric, load.setups, loads, peak, afresh=False)


def split_over_cores(
    flows: Flows, fabric: Fabric, setups: Floats, load: Floats, peak: Floats, afresh: bool
) -> Ints:
    """A core for each flow. It adds to the loads by link, which start from 0 if `afresh`."""
    links = fabric.links
    if afresh:
        load[:, links.routes(flows.src, flows.dst)] = 0
    columns = flows.src, flows.dst, flows.size, flows.by_priority
    return _weave(*columns, fabric.speed_array, setups, links.shape, links.slowness, load, peak)


@kernel
def _weave(
    src: Ints,
    dst: Ints,
    size: Floats,
    by_priority: Ints,
    speeds: Floats,
    setups: Floats,
    shape: Shape,
    slowness: Floats,
    load: Floats,
    peak: Floats,
) -> Ints:
    cores, after = np.empty(len(size), np.int64), np.empty(len(speeds))
    for flow in by_priority:
        links, critical, best, least = route(shape, src[flow], dst[flow]), False, 0, np.inf
        for core in range(len(speeds)):
            after[core], own = 0, size[flow] + setups[core] * (size[flow] > 0)
            for link in links:
                after[core] = max(after[core], (load[core, link] + own) * slowness[core, link])
            critical |= after[core] > peak[core] * (1 + TIE)
        for core in range(len(speeds)):
            cost = (max(after[core], peak[core]) if critical else after[core]) / speeds[core]
            if cost < least:
                best, least = core, cost * (1 - TIE)
        for link in links:
            load[best, link] += size[flow] + setups[best] * (size[flow] > 0)
        cores[flow], peak[best] = best, max(peak[best], after[best])
    return cores
