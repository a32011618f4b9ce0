"""The paper's coflow-level assignment."""

import numpy as np

from simcore import Coflow, Load
from simcore.numerics.rounding import TIE
from simcore.policy import named
from topology import Fabric


@named("min-completion")
def min_completion(coflow: Coflow, fabric: Fabric, load: Load) -> int:
    """The whole coflow goes to the core whose fullest input and output would be least full."""
    flows, cost = coflow.flows, np.zeros(fabric.cores)
    sides = (flows.src, load.inputs, load.peak_input), (flows.dst, load.outputs, load.peak_output)
    for ports, loads, peaks in sides:
        own = np.bincount(ports, flows.size)
        used = np.flatnonzero(own)
        cost += np.maximum(peaks, (loads[:, used] + own[used]).max(axis=1, initial=0))
    cost /= fabric.speed_array
    return int((cost <= cost.min() * (1 + TIE)).argmax())
