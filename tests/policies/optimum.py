"""The best schedule of a tiny workload, by a time-indexed integer program.

Time goes in slots of 1. A flow keeps to one core, and may send any amount in a slot that the links
allow. Any such amounts can be sent within the slot, so the program's schedules are real ones. With
whole sizes and times its optimum is at or just above the true one, which no bound may exceed.

It knows no faults. With failover, a flow may use the cores in any mix, one at a time: faults at the
right moments could bring that about.
"""

import itertools
import math

import numpy as np
from scipy import optimize, sparse


def _route(fabric, src, dst):
    """Each link's speed on a core of speed 1."""
    route = {
        ("in", src): fabric.port_speeds.get(src, 1),
        ("out", dst): fabric.port_speeds.get(dst, 1),
    }
    if (size := fabric.rack_size) and src // size != dst // size:
        route["up", src // size] = route["down", dst // size] = size / fabric.oversubscription
    return route


def optimum(workload, fabric):
    coflows, cores = workload.coflows, range(fabric.cores)
    flows = [(c, k, *flow) for c in coflows for k, flow in enumerate(c.flows) if flow.size]
    delay = {c.id: int(c.compute + fabric.latency * bool(c.size)) for c in coflows}
    routes = {(src, dst): _route(fabric, src, dst) for _, _, src, dst, _ in flows}
    factors = {link: factor for route in routes.values() for link, factor in route.items()}
    least_factor = {pair: min(route.values()) for pair, route in routes.items()}
    horizon = (
        int(max(c.release for c in coflows) + sum(delay.values()))
        + sum(math.ceil(f[4] / max(fabric.speeds) / least_factor[f[2:4]]) for f in flows)
        + 1
    )
    slots, index, rows = range(horizon), {}, []

    def require(terms, low, high):
        rows.append(
            (
                {index.setdefault(name, len(index)): value for name, value in terms.items()},
                low,
                high,
            )
        )

    # ("open", id, t) is 1 if the coflow or job completes later than t.
    for coflow, t in itertools.product(coflows, slots):
        own = "open", coflow.id, t
        require({own: 1}, t < coflow.release + delay[coflow.id], 1)
        wider = [("open", coflow.id, t - 1)] * (t > 0) + [("open", coflow.job, t)] * bool(
            coflow.job
        )
        for name in wider:
            require({name: 1, own: -1}, 0, 1)
        for first in coflow.after:
            require({own: 1, ("open", first, max(0, t - delay[coflow.id])): -1}, 0, 1)
    for coflow, k, src, dst, size in flows:
        speeds = [speed * least_factor[src, dst] for speed in fabric.speeds]
        for t in slots if fabric.failover is not None else ():
            require({("sent", coflow.id, k, h, t): 1 / speeds[h] for h in cores}, 0, 1)
        require({("core", coflow.id, k, h): 1 for h in cores}, 1, 1)
        for h in cores:
            sent = {
                ("sent", coflow.id, k, h, t): 1
                for t in slots[int(coflow.release + delay[coflow.id]) :]
            }
            require(sent | {("core", coflow.id, k, h): -size}, 0, 0)
            for name in sent:
                speed, t = speeds[h], name[-1]
                require({name: 1, ("open", coflow.id, t): -speed}, -np.inf, 0)
                for first in coflow.after:
                    require({name: 1, ("open", first, t - delay[coflow.id]): speed}, 0, speed)
    for h, t, link in itertools.product(cores, slots, factors):
        require(
            {("sent", f[0].id, f[1], h, t): 1 for f in flows if link in routes[f[2:4]]},
            0,
            fabric.speeds[h] * factors[link],
        )
    weights = {term.id: term.weight for term in workload.jobs or coflows}
    fractional = ["sent"] + ["core"] * (fabric.failover is not None)
    matrix = sparse.dok_array((len(rows), len(index)))
    for row, (terms, _, _) in enumerate(rows):
        for column, value in terms.items():
            matrix[row, column] = value
    answer = optimize.milp(
        [weights.get(name[1], 0) * (name[0] == "open") for name in index],
        integrality=[name[0] not in fractional for name in index],
        constraints=optimize.LinearConstraint(
            matrix, [row[1] for row in rows], [row[2] for row in rows]
        ),
        options={"mip_rel_gap": 0},
    )
    assert answer.success
    return answer.fun
