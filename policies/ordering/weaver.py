"""The ordering that goes with Weaver's assignment."""

import numpy as np

from policies.assignment.weaver import split_over_cores
from policies.ordering.by_key import by_key
from simcore import Coflow, Workload
from simcore.model.flows import Flows
from simcore.policy import named
from topology import Fabric


@named("weaver")
def weaver_ordering(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """By the time that the coflow would need alone, split by the `weaver` assignment.

    That time is the largest of its links' loads over their speeds.
    """
    load = np.zeros((fabric.cores, fabric.links.count))
    times, setups = [], fabric.setup_times * workload.rates(fabric)
    for coflow in workload.coflows:
        peak = np.zeros(fabric.cores)
        split_over_cores(_rounded(coflow.flows), fabric, setups, load, peak, afresh=True)
        times.append((peak / fabric.speed_array).max())
    return by_key(workload, times)


def _rounded(flows: Flows) -> Flows:
    """Online, sizes are remainders. Those that differ by rounding alone must tie in priority."""
    fraction, exponent = np.frexp(flows.size)
    return Flows(flows.src, flows.dst, np.ldexp(np.rint(np.ldexp(fraction, 42)), exponent - 42))
