"""Mean CCT against the time of a set-up, for three fabrics of the same total speed."""

from matplotlib import pyplot

from coflowlab import Fabric, Workload, compare, generators

TIMES = [1, 10, 30, 100]
FABRICS = {
    "one optical core": lambda time: Fabric(10, speeds=[4], reconfiguration=time),
    "four optical cores": lambda time: Fabric(10, 4, reconfiguration=time),
    "three optical, one packet": lambda time: Fabric(10, reconfiguration=[time] * 3 + [0]),
}


def workload(seed: int) -> Workload:
    return generators.poisson(40, load=0.5, total_speed=4, seed=seed)


_, ax = pyplot.subplots(figsize=(5, 3.2), layout="constrained")
for (name, fabric), marker in zip(FABRICS.items(), "os^", strict=True):
    runs = (compare(workload, fabric(t), ["sebf:preempt=coflow@online"], seeds=5) for t in TIMES)
    means = [comparison.table["mean_cct"].item() for comparison in runs]
    ax.plot(TIMES, means, marker=marker, label=name)
    print(f"{name:26}", *(f"{mean:8,.0f}" for mean in means))
ax.set(xlabel="time of a set-up, δ", ylabel="mean CCT", ylim=(0, None))
ax.legend(frameon=False)
pyplot.savefig("circuits.png", dpi=130)
