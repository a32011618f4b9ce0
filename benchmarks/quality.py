"""How good schedules and bounds are."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.measuring import Bench, report
from policies import CLOSURE, FDLS, REFINED, least_load, lp, lp_bound
from scenarios import generators
from scenarios.experiments.analysis.statistics import mean_interval
from simcore import Policy, Workload, simulate
from topology import Fabric

# The search and `closure` were tuned on seeds 1000 to 1015.
SEEDS = range(100)
SETTINGS: dict[str, tuple[Callable[..., Workload], int]] = {
    "paper, 5 cores": (generators.paper, 5),
    "dense, 5 cores": (generators.dense, 5),
    "paper, 1 core": (generators.paper, 1),
    "paper, 25 cores": (generators.paper, 25),
    "multi-stage, 5 cores": (generators.multi_stage, 5),
}
TARGETS = {"closure / fdls": 0.96, "refined / fdls": 0.85, "refined / LP bound": 1.11}


def refined_against_bounds(bench: Bench) -> None:
    """Means of per-workload ratios, with their 95% intervals."""
    for place, (name, (make, cores)) in enumerate(SETTINGS.items()):
        rows, fabric = [], Fabric(10, cores)
        for workload in (make(seed=seed) for seed in SEEDS):
            policies = FDLS, Policy(lp, least_load), CLOSURE
            fdls, by_lp, closure = (simulate(workload, fabric, p, log=False) for p in policies)
            bound, begun = lp_bound(workload, fabric).value, time.perf_counter()
            best = simulate(workload, fabric, REFINED, log=False).total_weighted_completion
            cost, seconds = fdls.total_weighted_completion, time.perf_counter() - begun
            rows.append(
                (
                    fdls.ratio,
                    cost / bound,
                    by_lp.total_weighted_completion / cost,
                    closure.total_weighted_completion / cost,
                    best / cost,
                    best / bound,
                    seconds,
                )
            )
        measures = (
            "fdls / dual bound",
            "fdls / LP bound",
            "lp / fdls",
            "closure / fdls",
            "refined / fdls",
            "refined / LP bound",
            "refined (s)",
        )
        targets = {} if place else TARGETS
        for measure, values in zip(measures, np.array(rows).T, strict=True):
            mean, low, high = mean_interval(values)
            report(
                f"{name}: {measure}", mean, f"{low:.3f} to {high:.3f}", most=targets.get(measure)
            )


def lp_on_the_trace(bench: Bench) -> None:
    """The LP bound must come within its time limit, and stay below a real schedule's cost."""
    workload = bench.workload(offline=True)
    result = simulate(workload, Fabric(workload.ports, 5), FDLS, log=False, bound=lp_bound)
    begun = time.perf_counter()
    report(
        f"fdls / the {result.bound_kind} bound",
        result.ratio,
        f"{result.lower_bound:,.0f} ms",
        least=1,
    )
    report("seconds to find it", time.perf_counter() - begun, most=lp_bound.time_limit + 1)
    timed = bench.workload(offline=False)
    begun = time.perf_counter()
    bound = lp_bound(timed, Fabric(timed.ports, 1))
    seconds, releases = time.perf_counter() - begun, sum(c.release for c in timed.coflows)
    mean_cct = (bound.value - releases) / len(timed.coflows)
    what = f"with arrivals, one core: the {bound.kind} bound on mean CCT"
    report(what, mean_cct, f"{mean_cct:,.0f} ms", least=16_900)
    report("seconds to find it", seconds, most=lp_bound.time_limit)
