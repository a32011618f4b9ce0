"""An ordering is a function: here, least bottleneck per unit of weight first."""

from policies import FDLS, least_load
from scenarios import compare, generators
from simcore import Coflow, Policy, Workload
from topology import Fabric


def weighted_sebf(workload: Workload, fabric: Fabric) -> list[Coflow]:
    return sorted(workload.coflows, key=lambda coflow: coflow.bottleneck / coflow.weight)


if __name__ == "__main__":
    mine = Policy(weighted_sebf, least_load)
    print(compare(generators.paper, Fabric(ports=10, cores=5), [FDLS, mine], seeds=30))
