"""The best schedule on circuit cores of speed 1, for whole numbers, by a search over all states."""

import heapq
import itertools


def optimum(workload, fabric):
    """Each flow keeps to one core. In each unit of time any matching may be handed its links."""
    flows = [(k, *flow) for k, coflow in enumerate(workload.coflows) for flow in coflow.flows]
    plans = itertools.product(range(fabric.cores), repeat=len(flows))
    return min(_cheapest(workload, fabric, flows, cores) for cores in plans)


def _cheapest(workload, fabric, flows, cores):
    term_of, weights = workload.objective_terms
    last_release = max(coflow.release for coflow in workload.coflows)
    waiting, seen = [(0, 0, tuple(size for *_, size in flows), ())], set()
    while True:
        cost, now, left, circuits = heapq.heappop(waiting)
        if not any(left):
            return cost
        if (now, left, circuits) in seen:
            continue
        seen.add((now, left, circuits))
        unfinished = {flows[k][0] for k, size in enumerate(left) if size}
        cost += sum(weights[term] for term in {term_of[place] for place in unfinished})
        ready = [
            k
            for k, (place, *_) in enumerate(flows)
            if left[k]
            and workload.coflows[place].release <= now
            and unfinished.isdisjoint(workload.index[id] for id in workload.coflows[place].after)
        ]
        for size in range(len(ready) + 1):
            for chosen in itertools.combinations(ready, size):
                pairs = [(cores[k], *flows[k][1:3]) for k in chosen]
                if not any(itertools.starmap(_meet, itertools.combinations(pairs, 2))):
                    state = _after(fabric, left, dict(circuits), zip(chosen, pairs, strict=True))
                    heapq.heappush(waiting, (cost, min(now + 1, last_release), *state))


def _meet(one, other):
    return one[0] == other[0] and (one[1] == other[1] or one[2] == other[2])


def _after(fabric, left, circuits, handed):
    """`circuits` has the time that each still needs to be up."""
    left = list(left)
    for flow, pair in handed:
        if pair not in circuits:
            circuits = {own: time for own, time in circuits.items() if not _meet(own, pair)}
            circuits[pair] = fabric.setup_times[pair[0]]
        left[flow] -= circuits[pair] == 0
    return tuple(left), tuple(sorted((pair, max(0, time - 1)) for pair, time in circuits.items()))
