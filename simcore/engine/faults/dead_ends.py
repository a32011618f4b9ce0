"""Saying why flows on dead links do not go on."""

import numpy as np

from simcore.numerics.arrays import Array, Floats
from topology import Fabric, Fault


def why_dead(flows: Array, fabric: Fabric, capacity: Floats, now: float) -> str:
    """For a coflow's unfinished flows; nothing if all their links live. `now` is the user's."""
    routes = fabric.links.routes(flows["src"], flows["dst"])
    rows, hops = np.nonzero(capacity[flows["core"][:, None], routes] == 0)
    if not len(rows):
        return ""
    core, link = int(flows["core"][rows[0]]), int(routes[rows[0], hops[0]])
    faults = [fault for fault in fabric.faults if _kills(fault, fabric, core, link, now)]
    place = fabric.links.name(link, core)
    if faults:
        longest = max(faults, key=lambda fault: np.inf if fault.end is None else fault.end)
        why = f"has flows on {place}, dead through a fault ({longest})"
    elif capacity[core, fabric.links.real].any():
        why = f"has flows on {place}, whose speed is 0"
    else:
        cores = [
            core for core in np.unique(flows["core"]) if not capacity[core, fabric.links.real].any()
        ]
        why = f"has flows on core {', '.join(map(str, cores))}, whose speed is 0"
    if not (capacity[:, routes[rows[0]]] > 0).all(axis=1).any():
        return f"{why}; no core has a live route for --failover to take" if faults else why
    if fabric.failover is None:
        return f"{why}; with --failover T (failover= in Python), they would move after T"
    return why


def _kills(fault: Fault, fabric: Fabric, core: int, link: int, now: float) -> bool:
    is_on = fault.start <= now * (1 + 1e-9) and (fault.end is None or now < fault.end)
    hit = np.arange(fabric.links.count)[fabric.links.of(fault.port, fault.rack)]
    return is_on and fault.factor == 0 and fault.core in (None, core) and link in hit
