"""Weaver's split over the flows of many coflows at once: a reading of the paper's baseline."""

from typing import ClassVar

import attrs
import numpy as np

from policies.assignment.weaver import split_over_cores
from simcore import Coflow, Context, Load
from simcore.model.flows import Flows
from simcore.numerics.arrays import Ints
from topology import Fabric


@attrs.frozen
class WeaverPooled:
    """The `weaver` assignment, over the flows of all coflows as one set, largest first.

    Online, the set is the flows of the coflows that become ready together. The order of the
    coflows plays no part.
    """

    name: ClassVar[str] = "weaver-pooled"
    draws: ClassVar[bool] = False

    def __call__(self, coflow: Coflow, fabric: Fabric, load: Load, context: Context) -> Ints:
        # The first coflow of a set finds the load as it was before any of them.
        if coflow.id not in context.memory.get(self, ()):
            context.memory[self] = _split_together(context.assigned_together, fabric, load)
        return context.memory[self][coflow.id]


def _split_together(coflows: list[Coflow], fabric: Fabric, load: Load) -> dict[str, Ints]:
    pool, offsets = Flows.join([coflow.flows for coflow in coflows])
    # A copy, since the engine resets only the entries of one coflow's links.
    loads = load.by_link(fabric.links).copy()
    peak = np.maximum(load.peak_input, load.peak_output)
    cores = split_over_cores(pool, fabric, load.setups, loads, peak, afresh=False)
    parts = np.split(cores, offsets[1:-1])
    return {coflow.id: part for coflow, part in zip(coflows, parts, strict=True)}


weaver_pooled = WeaverPooled()
