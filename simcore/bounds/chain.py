"""The chain bound, and the times of coflows that meet no other."""

import numpy as np

from simcore.bounds.bound import Bound
from simcore.model.workload import Workload, objective
from simcore.numerics.arrays import Floats
from topology import Fabric


def time_alone(workload: Workload, fabric: Fabric) -> Floats:
    """The least time that each coflow needs, even with the whole fabric to itself."""
    rates, loads = workload.rates(fabric), workload.port_loads
    return np.maximum(loads.largest_flow / rates.max(), loads.bottleneck / rates.sum())


def earliest_ready(workload: Workload, alone: Floats) -> Floats:
    """When each coflow is ready at the earliest, if each takes at least `alone` from then."""
    ready, taken, index = [0.0] * len(alone), alone.tolist(), workload.index
    for place in workload.topological_order:
        coflow = workload.coflows[place]
        begins = coflow.release
        for id in coflow.after:
            begins = max(begins, ready[index[id]] + taken[index[id]])
        ready[place] = begins + coflow.compute
    return np.array(ready)


def chain_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The cost if no coflow ever met another."""
    alone = time_alone(workload, fabric)
    return Bound(objective(workload, earliest_ready(workload, alone) + alone), "chain")
