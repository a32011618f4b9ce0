"""An ordering is a function: here, least bottleneck per unit of weight first."""

from coflowlab import FDLS, Coflow, Fabric, Policy, Workload, compare, generators, least_load


def weighted_sebf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    return sorted(workload.coflows, key=lambda coflow: coflow.bottleneck / coflow.weight)


if __name__ == "__main__":
    mine = Policy(weighted_sebf, least_load)
    print(compare(generators.paper, Fabric(ports=10, cores=5), [FDLS, mine], seeds=30))
