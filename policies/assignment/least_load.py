"""The paper's flow-level assignment."""

import numpy as np

from simcore import Coflow, Load
from simcore.engine.planning.shortcuts import shortcut_for
from simcore.model.flows import Flows
from simcore.model.routes import route
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import TIE
from simcore.policy import named
from topology import Fabric
from topology.links import Shape


@named("least-load")
def least_load(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """Each flow goes to the core where the sum of its links' loads, as times, is least."""
    return _in_turn(coflow.flows, coflow.flows.by_priority, fabric, load)


@shortcut_for(least_load)
def _in_turn(flows: Flows, turn: Ints, fabric: Fabric, load: Load) -> Ints:
    columns = flows.src, flows.dst, flows.size, turn
    links = fabric.links
    return _least_load(
        *columns, fabric.speed_array, load.setups, links.shape, links.slowness, load.by_link(links)
    )


@kernel
def _least_load(
    src: Ints,
    dst: Ints,
    size: Floats,
    turn: Ints,
    speeds: Floats,
    setups: Floats,
    shape: Shape,
    slowness: Floats,
    load: Floats,
) -> Ints:
    cores = np.empty(len(size), np.int64)
    for flow in turn:
        links, best, least = route(shape, src[flow], dst[flow]), 0, np.inf
        for core in range(len(speeds)):
            ahead = own = 0.0
            for link in links:
                ahead += load[core, link] * slowness[core, link]
                own += slowness[core, link]
            cost = (ahead + own * (size[flow] + setups[core])) / speeds[core]
            if cost < least:
                best, least = core, cost * (1 - TIE)
        for link in links:
            load[best, link] += size[flow] + setups[best] * (size[flow] > 0)
        cores[flow] = best
    return cores
