"""Moving flows off links that have been dead for too long."""

import numpy as np

from simcore.engine.event_log import Moves
from simcore.engine.transmitter import Transmitter
from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel
from simcore.numerics.rounding import TIE
from topology import Fabric
from topology.links import Shape


def fail_over(
    transmitter: Transmitter, fabric: Fabric, overdue: Array, live: Ints, fresh: Ints
) -> None:
    """Move the flows of these ready coflows. The transmitter has not admitted the `fresh` yet."""
    state, ready = transmitter.flow_state, np.concatenate([live, fresh])
    transmitter.update_left()
    ready = ready[state.ranks[ready].argsort()]
    capacity, setups = transmitter.capacity.links, fabric.setup_times * transmitter.capacity.cores
    places, cores = _choose(
        state.flows, state.coflows, ready, fabric.links.shape, capacity, setups, overdue
    )
    if not len(places):
        return
    before = state.flows[places]
    if np.isin(before["coflow"], fresh).all():
        live = live[:0]  # the transmitter's queues can stay as they are
    transmitter.move(places, cores, live[state.ranks[live].argsort()])
    times = np.full(len(places), transmitter.now)
    transmitter.log.add_moves(Moves(times, places, before["core"], cores, before["left"]))


@kernel
def _choose(
    flows: Array,
    coflows: Array,
    ready: Ints,
    shape: Shape,
    capacity: Floats,
    setups: Floats,
    overdue: Array,
) -> tuple[Ints, Ints]:
    """The flows that move, by priority, and the least loaded core with a live route for each."""
    load, stranded = np.zeros(capacity.shape), []
    for number in ready:
        for index in range(coflows[number].first, coflows[number].stop):
            flow, is_stranded = flows[index], False
            if np.isnan(flow.end):
                for link in route(shape, flow.src, flow.dst):
                    load[flow.core, link] += flow.left + setups[flow.core]
                    is_stranded |= overdue[flow.core, link]
            if is_stranded:
                stranded.append(index)
    places, cores, moved = np.empty(len(stranded), np.int32), np.empty(len(stranded), np.int32), 0
    for index in stranded:
        flow, best, least = flows[index], -1, np.inf
        links = route(shape, flow.src, flow.dst)
        for core in range(len(capacity)):
            cost = 0.0
            for link in links:
                cost += (load[core, link] + flow.left + setups[core]) / capacity[core, link]
            if cost < least:  # which that of a dead route never is
                best, least = core, cost * (1 - TIE)
        if best >= 0:
            own = flow.left + setups[flow.core]
            for link in links:
                load[flow.core, link] = max(0.0, load[flow.core, link] - own)
                load[best, link] += flow.left + setups[best]
            places[moved], cores[moved] = index, best
            moved += 1
    return places[:moved], cores[:moved]
