"""Weaver (Huang, Xia and Ng, IPDPS 2020): its assignment, and the ordering that goes with it."""

import numpy as np

from policies.simple import by_key
from simcore import Coflow, Load, Workload
from simcore.arrays import Floats, Ints
from simcore.compiled import kernel
from simcore.flows import Flows
from simcore.policy import named
from simcore.rounding import TIE
from topology import Fabric


@named("weaver")
def weaver_ordering(workload: Workload, fabric: Fabric) -> list[Coflow]:
    """By the time that the coflow would need alone, split by the `weaver` assignment."""
    inputs, outputs = np.zeros((2, fabric.cores, workload.ports))
    times = []
    for coflow in workload.coflows:
        peak = np.zeros(fabric.cores)
        _split(_rounded(coflow.flows), fabric, inputs, outputs, peak, afresh=True)
        times.append((peak / fabric._speeds).max())
    return by_key(workload, times)


@named("weaver")
def weaver_assignment(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """Each flow goes where it lengthens its own coflow least, as if the fabric were empty."""
    return _split(
        coflow.flows, fabric, load.inputs, load.outputs, np.zeros(fabric.cores), afresh=True
    )


@named("weaver-cumulative")
def weaver_cumulative(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """The `weaver` assignment, with loads carried from coflow to coflow."""
    peak = np.maximum(load.peak_input, load.peak_output)
    return _split(coflow.flows, fabric, load.inputs, load.outputs, peak, afresh=False)


def _rounded(flows: Flows) -> Flows:
    """Online, sizes are remainders. Those that differ by rounding alone must tie in priority."""
    fraction, exponent = np.frexp(flows.size)
    return Flows(flows.src, flows.dst, np.ldexp(np.rint(np.ldexp(fraction, 42)), exponent - 42))


def _split(
    flows: Flows, fabric: Fabric, inputs: Floats, outputs: Floats, peak: Floats, afresh: bool
) -> Ints:
    if afresh:
        inputs[:, flows.src] = outputs[:, flows.dst] = 0
    columns = flows.src, flows.dst, flows.size, flows.by_priority
    return _weave(*columns, fabric._speeds, inputs, outputs, peak)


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
