"""Circuits' set-ups: what a run spent on them, and what they add to loads.

For orderings and assignments each flow counts as needing one. That is an estimate, since
circuits are reused; the bounds count otherwise.
"""

from typing import NamedTuple

import numpy as np

from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats
from topology import Fabric


class Setups(NamedTuple):
    """The `number` of set-ups, and how long circuits were `setting_up` and `sending` in all."""

    number: int
    setting_up: float
    sending: float

    @property
    def share(self) -> float:
        """The part of the time for which links of circuit cores were held that set-ups took."""
        return self.setting_up / (self.setting_up + self.sending or 1)


def setup_load(fabric: Fabric, rates: Floats) -> float:
    """The data that a set-up is worth, for a flow that takes each core as often as it is fast."""
    return float((fabric.setup_times * rates) @ rates / rates.sum())


def with_setups(flows: Flows, load: float) -> Flows:
    """Each flow that has data is so much larger."""
    return Flows(flows.src, flows.dst, np.where(flows.size > 0, flows.size + load, 0.0))
