"""Three coflows on two ports: simulate them, check the log, and ask why one was late."""

from coflowlab import FDLS, Coflow, Fabric, Workload, simulate

workload = Workload(
    [
        Coflow("a", [(0, 0, 4), (1, 1, 2)]),
        Coflow("b", [(0, 1, 2)], weight=5, release=1),
        Coflow("c", [(1, 0, 1)], weight=2, after=["b"]),
    ]
)
result = simulate(workload, Fabric(ports=2, cores=1), FDLS)
result.verify()
print(result, result.explain("a"), sep="\n\n")
