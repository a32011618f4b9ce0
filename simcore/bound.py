"""Lower bounds, as far as a result needs to know them."""

from collections.abc import Callable

import attrs
import numpy as np

from simcore.arrays import Floats
from simcore.workload import Workload, objective
from topology import Fabric


@attrs.frozen
class Bound:
    """No schedule costs less than `value`. `kind` says how that is known, `note` what to mind."""

    value: float
    kind: str
    note: str = ""


BoundFinder = Callable[[Workload, Fabric], Bound]


def time_alone(workload: Workload, fabric: Fabric) -> Floats:
    """The least time that each coflow needs, even with the whole fabric to itself."""
    rates, loads = workload.rates(fabric), workload._loads
    return np.maximum(loads.largest_flow / rates.max(), loads.bottleneck / rates.sum())


def earliest_ready(workload: Workload, alone: Floats) -> Floats:
    """When each coflow is ready at the earliest, if each takes at least `alone`."""
    ready = np.array([coflow.release for coflow in workload.coflows])
    for place in workload._topological:
        for id in workload.coflows[place].after:
            first = workload._index[id]
            ready[place] = max(ready[place], ready[first] + alone[first])
    return ready


def chain_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The cost if no coflow ever met another."""
    alone = time_alone(workload, fabric)
    return Bound(objective(workload, earliest_ready(workload, alone) + alone), "chain")


# Every result must report the same bound, whatever its policy, but the dual bound comes from an
# ordering, which this package cannot import. Importing `policies` puts it here.
default_finder: BoundFinder = chain_bound
