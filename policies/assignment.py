"""The paper's two assignments. Ties go to the lowest core."""

import numpy as np

from simcore import Coflow, Load
from simcore.arrays import Floats, Ints
from simcore.compiled import kernel
from simcore.policy import named
from simcore.rounding import TIE
from topology import Fabric


@named("least-load")
def least_load(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """Each flow goes to the core where its two links would be least loaded."""
    flows = coflow.flows
    columns = flows.src, flows.dst, flows.size, flows.by_priority
    return _least_load(*columns, fabric._speeds, load.inputs, load.outputs)


@named("min-completion")
def min_completion(coflow: Coflow, fabric: Fabric, load: Load) -> int:
    """The whole coflow goes to the core whose fullest input and output would be least full."""
    flows, cost = coflow.flows, np.zeros(fabric.cores)
    sides = (flows.src, load.inputs, load.peak_input), (flows.dst, load.outputs, load.peak_output)
    for ports, loads, peaks in sides:
        own = np.bincount(ports, flows.size)
        used = np.flatnonzero(own)
        cost += np.maximum(peaks, (loads[:, used] + own[used]).max(axis=1, initial=0))
    cost /= fabric._speeds
    return int((cost <= cost.min() * (1 + TIE)).argmax())


@kernel
def _least_load(
    src: Ints,
    dst: Ints,
    size: Floats,
    by_priority: Ints,
    speeds: Floats,
    inputs: Floats,
    outputs: Floats,
) -> Ints:
    cores = np.empty(len(size), np.int64)
    for flow in by_priority:
        source, sink, best, least = np.uint32(src[flow]), np.uint32(dst[flow]), 0, np.inf
        for core in range(len(speeds)):
            cost = (inputs[core, source] + outputs[core, sink] + 2 * size[flow]) / speeds[core]
            if cost < least:
                best, least = core, cost * (1 - TIE)
        inputs[best, source] += size[flow]
        outputs[best, sink] += size[flow]
        cores[flow] = best
    return cores
