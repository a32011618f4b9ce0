"""Growth in time and memory. Each case runs in a process of its own, for its peak memory."""

import itertools
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from benchmarks.measuring import Bench, best, report, report_ratio, simulation, timer
from benchmarks.small_coflows import chains
from policies import FDLS
from scenarios import generators
from simcore import Coflow, Workload, simulate
from simcore.model.flows import Flows
from topology import Fabric

_ITERATIONS = 6600


def growth(bench: Bench) -> None:
    """Ten times the trace, and three shapes that stress other parts."""
    cases = "trace", "tenfold", "many ports", "many coflows", "deep chain"
    found = {case: _apart(_measure, bench, case) for case in cases}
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


def with_small_coflows(_: Bench) -> None:
    """Ten times the chains, and a training job of a million steps."""
    runs = (simulation(chains(count), 4, log=False) for count in (200, 20))
    report_ratio("200 chains / 20 chains, time", *best(*runs, rounds=3), most=12)
    large, small = (_apart(_memory_for_chains, count) for count in (200, 20))
    report("200 chains / 20 chains, peak memory", large / small, f"{large:.0f} MB", most=11)
    steps, seconds, memory = _apart(_train)
    report(f"training, {steps:,} steps: peak memory (MB)", memory, f"{seconds:.3g} s", most=4000)


def _apart(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _memory_for_chains(count: int) -> float:
    simulate(chains(count), Fabric(64, 4), FDLS, log=False)
    return _peak_bytes() / 1e6


def _train() -> tuple[int, float, float]:
    """The number of coflows and compute steps, the seconds to simulate them, and the peak MB."""
    workload = generators.training(iterations=_ITERATIONS)
    seconds = timer(lambda: simulate(workload, Fabric(workload.ports, 4), FDLS, log=False))()
    return len(workload.coflows), seconds, _peak_bytes() / 1e6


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
