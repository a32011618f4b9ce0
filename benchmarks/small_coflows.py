"""Many coflows of a few flows, where Python's work for each coflow counts."""

import numpy as np

from benchmarks.measuring import Bench, report_in_timeouts, simulation
from scenarios import generators
from simcore import Coflow, Job, Workload
from simcore.policy import as_policy


def chains(count: int, *, as_jobs: bool = False) -> Workload:
    """Chains of 1,000 coflows. Each is a ring of 8 flows on its chain's 8 of 64 ports."""
    rng, coflows = np.random.default_rng(0), []
    for chain in range(count):
        ring, job = rng.choice(64, 8, replace=False), str(chain) if as_jobs else None
        for step in range(1000):
            flows = np.column_stack([ring, np.roll(ring, 1), rng.integers(1, 9, 8)])
            after = [f"{chain}.{step - 1}"] if step else []
            coflows.append(Coflow(f"{chain}.{step}", flows, after=after, job=job))
    return Workload(coflows, [Job(str(chain)) for chain in range(count) if as_jobs], 64)


def per_coflow(_: Bench) -> None:
    """20 chains on 4 cores, and an overloaded stream of arrivals on 5."""
    workload = chains(20)
    for name, most in {"fdls": 30, "fdls@online": 90, "varys": 200, "fair": 70}.items():
        run = simulation(workload, 4, as_policy(name), log=False)
        report_in_timeouts(f"20 chains, {name}, per coflow", run, len(workload.coflows), most)
    run = simulation(generators.poisson(5000, load=1.5), 5, as_policy("fdls@online"), log=False)
    report_in_timeouts("poisson at load 1.5, fdls@online, per coflow", run, 5000, most=600)
