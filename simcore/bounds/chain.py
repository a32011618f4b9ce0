"""The chain bound, and the times of coflows that meet no other."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from simcore.bounds.bound import Bound
from simcore.model.workload import Workload, objective
from simcore.numerics.arrays import Floats
from topology import Fabric

if TYPE_CHECKING:
    from simcore.model.port_loads import PortLoads


def time_alone(workload: Workload, fabric: Fabric) -> Floats:
    """The least time that each coflow needs once ready, even with the whole fabric to itself."""
    if fabric.has_circuits:
        from simcore.bounds.circuits import needs_setups, time_alone_with_setups

        if needs_setups(fabric):
            return time_alone_with_setups(workload, fabric)
    return least_times(workload.link_loads(fabric), workload.rates(fabric))


def least_times(loads: PortLoads, rates: Floats) -> Floats:
    """`time_alone`, from the loads and the cores' rates."""
    return np.maximum(loads.largest_flow / rates.max(), loads.bottleneck / rates.sum())


def earliest_ready(workload: Workload, alone: Floats, fabric: Fabric | None = None) -> Floats:
    """When each coflow is ready at the earliest, if each takes at least `alone` from then.

    Without a `fabric`, there is no latency.
    """
    delays = (workload.delays(fabric) if fabric else workload.computes).tolist()
    ready, taken, index = [0.0] * len(alone), alone.tolist(), workload.index
    for place in workload.topological_order:
        coflow = workload.coflows[place]
        begins = coflow.release
        for id in coflow.after:
            begins = max(begins, ready[index[id]] + taken[index[id]])
        ready[place] = begins + delays[place]
    return np.array(ready)


def chain_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The cost if no coflow ever met another."""
    alone = time_alone(workload, fabric)
    return Bound(objective(workload, earliest_ready(workload, alone, fabric) + alone), "chain")
