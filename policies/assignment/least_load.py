"""The paper's flow-level assignment."""

import numpy as np

from simcore import Coflow, Load
from simcore.engine.planning.shortcuts import shortcut_for
from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import TIE
from simcore.policy import named
from topology import Fabric


@named("least-load")
def least_load(coflow: Coflow, fabric: Fabric, load: Load) -> Ints:
    """Each flow goes to the core where its two links would be least loaded."""
    return _in_turn(coflow.flows, coflow.flows.by_priority, fabric, load)


@shortcut_for(least_load)
def _in_turn(flows: Flows, turn: Ints, fabric: Fabric, load: Load) -> Ints:
    columns = flows.src, flows.dst, flows.size, turn
    return _least_load(*columns, fabric.speed_array, load.inputs, load.outputs)


@kernel
def _least_load(
    src: Ints,
    dst: Ints,
    size: Floats,
    turn: Ints,
    speeds: Floats,
    inputs: Floats,
    outputs: Floats,
) -> Ints:
    cores = np.empty(len(size), np.int64)
    for flow in turn:
        source, sink, best, least = np.uint32(src[flow]), np.uint32(dst[flow]), 0, np.inf
        for core in range(len(speeds)):
            cost = (inputs[core, source] + outputs[core, sink] + 2 * size[flow]) / speeds[core]
            if cost < least:
                best, least = core, cost * (1 - TIE)
        inputs[best, source] += size[flow]
        outputs[best, sink] += size[flow]
        cores[flow] = best
    return cores
