"""What the `closure` ordering gains, and what it takes. It was tuned on seeds from 1000."""

import time

import attrs
import numpy as np

from benchmarks.measuring import Bench, best, report, report_ratio, simulation, timer
from benchmarks.small_coflows import chains
from policies import CLOSURE, FDLS, closure, least_load, lp_bound, sebf
from scenarios import read_workload, transforms, worst_case
from scenarios.experiments.analysis.statistics import mean_interval
from scenarios.mixing import mix
from simcore import Policy, Workload, simulate
from topology import Fabric

_REAL = (
    "spark/nds_q72_dataproc_2_2.gz",
    "spark/eventlog_4nodes_8cores_dynamic_alloc.gz",
    "wfformat/montage-chameleon-dss-10d-001.json.gz",
    "wfformat/blast-chameleon-small-001.json",
)
_RIVALS = ("fair", "varys", "fdls@online", "fdls-jobs@online")


def on_the_trace(bench: Bench) -> None:
    """The paper's experiment: 5 cores, no releases, a random DAG and random weights."""
    trace, rows, seconds = bench.workload(offline=True), [], np.zeros(2)
    fabric = Fabric(trace.ports, 5)
    for seed in range(10):
        weighted = transforms.add_random_weights(trace, seed=seed)
        workload = transforms.add_random_dag(weighted, seed=seed)
        ours, fdls, by_size = (
            simulate(workload, fabric, policy, log=False).total_weighted_completion
            for policy in (CLOSURE, FDLS, Policy(sebf, least_load))
        )
        bound = lp_bound(workload, fabric).value
        rows.append((ours / fdls, ours / bound, by_size / fdls, fdls / bound))
        seconds += best(*(simulation(workload, 5, p, log=False) for p in (CLOSURE, FDLS)), rounds=2)
    targets = {"closure / fdls": 0.73, "closure / LP": 1.1, "sebf / fdls": None, "fdls / LP": None}
    for (what, most), values in zip(targets.items(), np.array(rows).T, strict=True):
        mean, low, high = mean_interval(values)
        report(what, mean, f"{low:.3f} to {high:.3f}", most=most)
    report_ratio("time, closure / fdls", *seconds, most=2)


def on_mixes(bench: Bench) -> None:
    """The change in mean JCT from each rival to `closure@online`, in percent, over 20 seeds."""
    paths = [bench.trace.parent / name for name in _REAL]
    if not all(path.exists() for path in paths):
        print("  skipped the real jobs: their files are not beside the trace")
        return
    real = [read_workload(path) for path in paths]
    workloads = [mix(real, 20, 10, load=0.5, seed=seed) for seed in range(20)]
    _against_rivals("real jobs, load 0.5", workloads)


def _against_rivals(name: str, workloads: list[Workload]) -> None:
    fabric = Fabric(workloads[0].ports)
    ours, *theirs = (
        np.array([simulate(w, fabric, policy, log=False).metrics["mean_jct"] for w in workloads])
        for policy in ("closure@online", *_RIVALS)
    )
    for rival, jcts in zip(_RIVALS, theirs, strict=True):
        mean, low, high = 100 * np.expm1(np.array(mean_interval(np.log(ours / jcts))))
        detail = f"{low:+.1f} to {high:+.1f}, wins {(ours < jcts).sum()}"
        most = 0 if rival != "fdls-jobs@online" else None
        report(f"{name}: against {rival} (%)", mean, detail, most=most)


def at_scale(_: Bench) -> None:
    """100,000 coflows in 100 chains, each a ring of 8 flows, as jobs and without."""
    for name, most in (("100 jobs", 1), ("no jobs", None)):
        workload = chains(100, as_jobs=name != "no jobs")
        ordering, simulating = _ordering_and_simulating(workload)
        report(
            f"100,000 coflows, {name}: ordering / simulating",
            ordering / simulating,
            f"{ordering:.3g} s / {simulating:.3g} s",
            most=most,
        )


def _ordering_and_simulating(workload: Workload) -> list[float]:
    """The ordering's own seconds, and those of a run that is handed the order."""
    fabric = Fabric(workload.ports, 4)
    ids = [coflow.id for coflow in closure(workload, fabric)]
    handed = Policy(lambda w, _: [w.coflows[w.index[id]] for id in ids], least_load)

    def ordering() -> float:
        fresh = attrs.evolve(workload)
        return timer(lambda: closure(fresh, fabric))()

    return best(ordering, simulation(workload, 4, handed, log=False), rounds=2)


def worst_cases(bench: Bench) -> None:
    """The highest ratios that `worst_case` finds on one core, with precedence, on five seeds."""
    fabric = Fabric(3)
    for first, second in (("closure", "fdls"), ("fdls", "closure"), ("exhaustive", "closure")):
        ratios, seconds = [], []
        for seed in range(5):
            begun = time.perf_counter()
            found = worst_case(fabric, [first, second], dag=True, seed=seed)
            seconds.append(time.perf_counter() - begun)
            costs = [simulate(found, fabric, p).total_weighted_completion for p in (first, second)]
            ratios.append(costs[1] / costs[0])
        least, _, middle, _, most = sorted(ratios)
        has_target, what = second == "fdls", f"{second} / {first}"
        report(f"{what}: the least of five", least, least=2.7 if has_target else None)
        report(f"{what}: their median", middle, least=3 if has_target else None)
        report(f"{what}: the highest", most, f"the longest search took {max(seconds):.3g} s")
