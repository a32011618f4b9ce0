"""`simulate` and the readers, warm and in this process."""

from functools import partial

import attrs
import numpy as np

from benchmarks.measuring import Bench, best, report_in_timeouts, report_ratio, simulation, timer
from policies import AALO, FAIR, FDLS, VARYS
from scenarios import read_workload, write_workload
from simcore.policy import as_policy
from topology import Fabric


def against_simpy(bench: Bench) -> None:
    """The trace with all releases 0, on 5 cores."""
    workload = bench.workload(offline=True)
    run = simulation(workload, 5)
    report_in_timeouts("fdls with the log on, per flow", run, workload.flow_count, 0.7, rounds=7)


def aalo(bench: Bench) -> None:
    """Aalo, renewed at each flow's end, with the trace's arrivals on one core."""
    for name in ("aalo:renew=flow", "aalo-prompt"):
        _with_arrivals(bench, name, most=25, rounds=3)


def renewing(bench: Bench) -> None:
    """The same for Varys, which takes minutes."""
    _with_arrivals(bench, "varys:renew=flow", most=30, rounds=1)


def _with_arrivals(bench: Bench, policy: str, most: float, rounds: int) -> None:
    workload = bench.workload(offline=False)
    run = simulation(workload, 1, as_policy(policy), log=False)
    report_in_timeouts(f"{policy}, per flow", run, workload.flow_count, most, rounds=rounds)


def baselines(bench: Bench) -> None:
    """Online reordering and rate sharing, with the trace's arrivals on one core."""
    workload, online = (
        bench.workload(offline=False),
        attrs.evolve(FDLS, online=True, name="fdls --online"),
    )
    targets = [(online, 4), (VARYS, 4), (AALO, 4), (FAIR, 30)]
    policies = [FDLS, *(policy for policy, _ in targets)]
    offline, *others = best(*(simulation(workload, 1, policy, log=False) for policy in policies))
    for (policy, most), seconds in zip(targets, others, strict=True):
        report_ratio(f"{policy.name} / offline fdls", seconds, offline, most=most)


def learning(bench: Bench) -> None:
    """An episode of the Gymnasium environment with random scores, against `fdls --online`."""
    try:
        from scenarios.rl import CoflowEnv
    except ImportError as error:
        print(f"  skipped: {error}")
        return
    workload = bench.workload(offline=False)
    env, rng = CoflowEnv(workload, Fabric(workload.ports)), np.random.default_rng(0)

    def episode() -> None:
        env.reset(seed=0)
        while not env.step(rng.random(env.action_space.shape))[2]:
            pass

    online = simulation(workload, 1, attrs.evolve(FDLS, online=True), log=False)
    report_ratio("an episode / fdls --online", *best(timer(episode), online, rounds=3), most=3)


def reading(bench: Bench) -> None:
    """Reading the trace, as it comes and in each format that we write."""
    workload = bench.workload(offline=True)
    paths = {"as published": bench.trace}
    for format in ("sincronia", "json", "csv", "parquet"):
        paths[f"as {format}"] = bench.scratch / f"trace.{format}"
        write_workload(bench.workload(offline=False), paths[f"as {format}"])
    simulating, *times = best(
        simulation(workload, 5), *(timer(partial(read_workload, path)) for path in paths.values())
    )
    for name, seconds in zip(paths, times, strict=True):
        report_ratio(f"reading it {name} / simulating it", seconds, simulating, most=0.25)
