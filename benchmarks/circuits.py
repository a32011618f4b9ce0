"""Circuit cores with set-ups of 10 ms: their speed, and Sunflow's published figures."""

import attrs
import numpy as np

from benchmarks.measuring import Bench, report, report_in_timeouts, simulation
from scenarios import transforms
from scenarios.specs.policy_spec import policy_named
from simcore import Coflow, Workload, simulate
from simcore.model.flows import Flows
from topology import Fabric

_NARROW, _SUNFLOWS_MEAN_CCT = 50, 580


def on_circuits(bench: Bench) -> None:
    """The trace with all releases 0, on 5 cores, with the log off."""
    workload, policy = bench.workload(offline=True), policy_named("fdls:preempt=coflow")
    run = simulation(workload, 5, policy, log=False, reconfiguration=10)
    report_in_timeouts("fdls:preempt=coflow, per flow", run, workload.flow_count, 3)
    run = simulation(workload, 5, policy, log=False, rack_size=10, oversubscription=2)
    report_in_timeouts("the same in racks at 2 to 1", run, workload.flow_count, None, rounds=2)


def against_sunflow(bench: Bench) -> None:
    """On one core at 1 Gbit/s, without same-port flows."""
    trace = bench.workload(offline=False)
    fabric, ratios = Fabric(trace.ports, reconfiguration=10), []
    for coflow in transforms.drop_same_port(trace).coflows:
        if coflow.size:
            alone = attrs.evolve(trace, coflows=[coflow.released_at(0)])
            result = simulate(alone, fabric, "fifo:preempt=none", log=False)
            ratios.append(result.makespan / result.times_alone[0])
    mean, detail = np.mean(ratios), f"{len(ratios)} coflows; at most {max(ratios):.3g}"
    report("each coflow alone: % over its bound", float(100 * (mean - 1)), detail, most=4)
    means = [
        simulate(_narrow(trace, seed), fabric, "sebf:preempt=coflow@online", log=False).mean_cct
        for seed in range(10)
    ]
    off = max(abs(mean / _SUNFLOWS_MEAN_CCT - 1) for mean in means)
    detail = f"{min(means):.0f} to {max(means):.0f} ms in 10 draws"
    report("narrow coflows: % off its mean CCT, at most", 100 * off, detail, most=3)


def _narrow(trace: Workload, seed: int) -> Workload:
    """Sunflow's simulator moves each size by up to 5% either way, but not below 1 MB."""
    rng = np.random.default_rng(seed)

    def perturbed(coflow: Coflow) -> Coflow:
        flows = coflow.flows
        sizes = np.maximum(1, flows.size * rng.uniform(0.95, 1.05, len(flows)))
        return attrs.evolve(coflow, flows=Flows(flows.src, flows.dst, sizes))

    coflows = [perturbed(coflow) for coflow in trace.coflows if len(coflow.flows) <= _NARROW]
    return transforms.drop_same_port(attrs.evolve(trace, coflows=coflows))
