"""An assignment is a function: here, each flow takes the core whose busier link is least busy."""

import numpy as np

from coflowlab import FDLS, Coflow, Fabric, Load, Policy, compare, generators, primal_dual


def least_peak(coflow: Coflow, fabric: Fabric, load: Load) -> list[int]:
    cores = [0] * len(coflow.flows)
    for flow in coflow.flows.by_priority:
        src, dst, size = coflow.flows[flow]
        busier = np.maximum(load.inputs[:, src], load.outputs[:, dst])
        core = cores[flow] = int(np.argmin((busier + size) / fabric.speeds))
        load.inputs[core, src] += size
        load.outputs[core, dst] += size
    return cores


if __name__ == "__main__":
    mine = Policy(primal_dual, least_peak)
    print(compare(generators.paper, Fabric(ports=10, cores=5), [FDLS, mine], seeds=30))
