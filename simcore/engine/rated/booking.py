"""Taking on a rule's rates: checking them, and finding how long they hold."""

import numpy as np

from simcore.engine.rated.core_flows import CoreFlows, copy_forwards, list_senders, rows_of
from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats
from simcore.numerics.jit import lean_kernel, step
from topology.links import Shape

ACCEPTED, OVERBOOKED = -1, -2
# Sums of many rates may pass a link's capacity by rounding.
OVERBOOKING = 1e-9


@lean_kernel
def set_rates(c: CoreFlows, shape: Shape, core: int, rates: Floats, now: float) -> int:
    """Take on a core's new rates. Returns `ACCEPTED`, `OVERBOOKED` or the row of a bad one."""
    list_senders(c, core, rates)
    senders = c.senders[core, : c.sender_offsets[core, c.parts[core]]]
    bad_row, wait = _book(c, shape, core, senders, rates, now)
    if bad_row != ACCEPTED:
        return bad_row
    for link in range(len(c.load)):
        if c.load[link] > c.capacity[core, link] * (1 + OVERBOOKING):
            return OVERBOOKED
    copy_forwards(rates, c.rate[core])
    c.due[core] = _after(now, wait if c.each_flow else _until_a_part_ends(c, core))
    c.stale[core] = False
    return ACCEPTED


@lean_kernel
def find_due(c: CoreFlows, core: int, now: float, each_flow: bool) -> float:
    """When a flow ends on a core or, unless `each_flow`, when all of a coflow's there have."""
    return _after(now, _until_a_flow_ends(c, core) if each_flow else _until_a_part_ends(c, core))


@step
def _book(
    c: CoreFlows, shape: Shape, core: int, senders: Array, rates: Floats, now: float
) -> tuple[int, float]:
    """Sum `load` and start flows. Returns `ACCEPTED` or a bad row, and the wait for a flow's end.

    Neighbours mostly have the same input, so its load stays in a register.
    """
    load, src, dst, left, before = c.load, c.src[core], c.dst[core], c.left[core], c.rate[core]
    for link in range(len(load)):
        load[link] = 0
    input, input_load, wait = route(shape, 0, 0)[0], 0.0, np.inf
    for row in senders:
        rate, links = rates[row], route(shape, src[row], dst[row])
        if not rate > 0:
            return int(np.int64(row)), wait
        if links[0] != input:
            load[input] = input_load
            input, input_load = links[0], load[links[0]]
        input_load += rate
        for link in links[1:]:
            load[link] += rate
        wait = min(wait, left[row] / rate)
        if before[row] == 0 and np.isnan(c.flows[c.flow[core, row]].start):
            c.flows[c.flow[core, row]].start = now
    load[input] = input_load
    return ACCEPTED, wait


@step
def _until_a_flow_ends(c: CoreFlows, core: int) -> float:
    """Floats of at least 0 compare as their bits do, and a minimum of those becomes vector code."""
    left, rate, least = c.left[core], c.rate[core], np.float64(np.inf).view(np.int64)
    for row in range(np.uint64(c.offsets[core, c.parts[core]])):
        least = min(least, np.float64(abs(left[row] / rate[row])).view(np.int64))
    return float(np.int64(least).view(np.float64))


@step
def _until_a_part_ends(c: CoreFlows, core: int) -> float:
    left, rate, wait = c.left[core], c.rate[core], np.inf
    for part in range(c.parts[core]):
        longest = 0.0
        for row in rows_of(c, core, part):
            longest = max(longest, left[row] / rate[row])
            if longest >= wait:
                break
        wait = min(wait, longest)
    return wait


@step
def _after(now: float, wait: float) -> float:
    return max(now + wait, np.nextafter(now, np.inf))
