"""A coordinator that orders the coflows anew every 100 ms, by what they have sent."""

from coflowlab import Coflow, Context, Fabric, Policy, Workload, generators, least_load, simulate


def every_100_ms(workload: Workload, fabric: Fabric, context: Context) -> list[Coflow]:
    ticks = int(context.now / 100 + 1e-9)  # rounding must not take a tick back
    context.wake_at((ticks + 1) * 100)
    return sorted(workload.coflows, key=lambda coflow: context.sent[coflow.id])


if __name__ == "__main__":
    mine = Policy(every_100_ms, least_load, blind=True)
    print(simulate(generators.poisson(), Fabric(ports=10, cores=5), mine))
