"""Growth in time and memory. Each case runs in a process of its own, for its peak memory."""

import itertools
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import attrs
import numpy as np

from benchmarks.measuring import Bench, best, report, report_ratio, simulation
from simcore import Coflow, Workload
from simcore.model.flows import Flows


def growth(bench: Bench) -> None:
    """Ten times the trace, and three shapes that stress other parts."""
    found = {}
    for case in ("trace", "tenfold", "many ports", "many coflows", "deep chain"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found[case] = pool.submit(_measure, bench, case).result()
    (seconds, memory), (tenfold_seconds, tenfold_memory) = found["trace"], found["tenfold"]
    report("peak memory for the trace, log on (MB)", memory, most=1000)
    report_ratio("tenfold trace / trace, time", tenfold_seconds, seconds, most=15)
    report(
        "tenfold trace / trace, peak memory",
        tenfold_memory / memory,
        f"{tenfold_memory:.0f} MB",
        most=11,
    )
    seconds, memory = found["many ports"]
    report(
        "10,000 ports, 8 cores, a million flows, log off (MB)",
        memory,
        f"{seconds:.3g} s",
        most=1000,
    )
    report_ratio(
        "50,000 small coflows / tenfold trace", found["many coflows"][0], tenfold_seconds, most=1
    )
    report_ratio(
        "a chain 10,000 deep / tenfold trace", found["deep chain"][0], tenfold_seconds, most=1
    )


def _measure(bench: Bench, case: str) -> tuple[float, float]:
    """Seconds, and peak MB."""
    if case == "many ports":
        run = simulation(_scattered(1000, 1000, 10_000), 8, log=False)
    elif case == "many coflows":
        run = simulation(_scattered(50_000, 4, 150), 5)
    elif case == "deep chain":
        coflows = _scattered(10_000, 4, 150).coflows
        linked = [
            attrs.evolve(then, after=[first.id]) for first, then in itertools.pairwise(coflows)
        ]
        run = simulation(Workload([coflows[0], *linked]), 5)
    else:
        run = simulation(_copies(bench.workload(offline=True), 10 if case == "tenfold" else 1), 5)
    (seconds,) = best(run, rounds=3)
    return seconds, _peak_bytes() / 1e6


def _peak_bytes() -> int:
    """On Linux, `getrusage` would count the parent's peak as well."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def _copies(workload: Workload, copies: int) -> Workload:
    """Each copy has its ports turned further round, so that no two coflows are alike."""

    def turned(coflow: Coflow, turn: int) -> Coflow:
        src, dst = (
            (ports + turn) % workload.ports for ports in (coflow.flows.src, coflow.flows.dst)
        )
        return Coflow(f"{coflow.id}.{turn}", Flows(src, dst, coflow.flows.size))

    coflows = [turned(coflow, 13 * copy) for copy in range(copies) for coflow in workload.coflows]
    return attrs.evolve(workload, coflows=coflows)


def _scattered(coflows: int, flows: int, ports: int) -> Workload:
    rng = np.random.default_rng(0)
    rows = rng.integers([0, 0, 1], [ports, ports, 101], (coflows, flows, 3))
    return Workload(
        (Coflow(str(k), rows[k], int(rng.integers(1, 101))) for k in range(coflows)), ports=ports
    )
