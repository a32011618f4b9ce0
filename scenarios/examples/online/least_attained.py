"""Least attained service: a coflow drops to a later queue at each limit. It knows no sizes."""

from bisect import bisect

from coflowlab import Coflow, Context, Fabric, Policy, Workload, compare, generators, least_load

LIMITS = [30, 300, 3000]


def least_attained(workload: Workload, fabric: Fabric, context: Context) -> list[Coflow]:
    queue = {id: bisect(LIMITS, sent) for id, sent in context.sent.items()}
    for id, number in queue.items():
        if number < len(LIMITS):
            context.wake_when_sent(id, LIMITS[number])
    return sorted(workload.coflows, key=lambda coflow: queue[coflow.id])


if __name__ == "__main__":
    mine = Policy(least_attained, least_load, blind=True)
    print(compare(generators.poisson, Fabric(ports=10, cores=5), ["fifo@blind", mine], seeds=3))
