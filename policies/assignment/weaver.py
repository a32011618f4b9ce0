"""The assignment of Weaver (Huang, Xia and Ng, IPDPS 2020)."""

import numpy as np

from simcore import Coflow, Load
from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import TIE
from simcore.policy import named
from topology import Fabric


@named("weaver")
def weaver_assignment(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """Each flow goes where it lengthens its own coflow least, as if the fabric were empty."""
    return split_over_cores(
        coflow.flows, fabric, load.inputs, load.outputs, np.zeros(fabric.cores), afresh=True
    )


@named("weaver-cumulative")
def weaver_cumulative(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """The `weaver` assignment, with loads carried from coflow to coflow."""
    peak = np.maximum(load.peak_input, load.peak_output)
    return split_over_cores(coflow.flows, fabric, load.inputs, load.outputs, peak, afresh=False)


def split_over_cores(
    flows: Flows, fabric: Fabric, inputs: Floats, outputs: Floats, peak: Floats, afresh: bool
) -> Ints:
    """A core for each flow. It adds to the loads, which start from 0 if `afresh`."""
    if afresh:
        inputs[:, flows.src] = outputs[:, flows.dst] = 0
    columns = flows.src, flows.dst, flows.size, flows.by_priority
    return _weave(*columns, fabric.speed_array, inputs, outputs, peak)


@kernel
def _weave(
    src: Ints,
    dst: Ints,
    size: Floats,
    by_priority: Ints,
    speeds: Floats,
    inputs: Floats,
    outputs: Floats,
    peak: Floats,
) -> Ints:
    cores, after = np.empty(len(size), np.int64), np.empty(len(speeds))
    for flow in by_priority:
        critical, best, least = False, 0, np.inf
        for core in range(len(speeds)):
            after[core] = max(inputs[core, src[flow]], outputs[core, dst[flow]]) + size[flow]
            critical |= after[core] > peak[core] * (1 + TIE)
        for core in range(len(speeds)):
            cost = (max(after[core], peak[core]) if critical else after[core]) / speeds[core]
            if cost < least:
                best, least = core, cost * (1 - TIE)
        inputs[best, src[flow]] += size[flow]
        outputs[best, dst[flow]] += size[flow]
        cores[flow], peak[best] = best, max(peak[best], after[best])
    return cores
