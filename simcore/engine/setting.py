"""What a transmitter works on."""

from typing import NamedTuple

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.links.capacity import Capacity
from simcore.numerics.arrays import Floats
from topology import Fabric


class Setting(NamedTuple):
    """`usual_rates` is `capacity.cores` when nothing is amiss."""

    fabric: Fabric
    flow_state: FlowState
    log: EventLog
    capacity: Capacity
    usual_rates: Floats
