"""Timing, and printing a figure beside its target."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import simpy

from policies import FDLS
from scenarios import read_workload, transforms
from simcore import Policy, Workload, simulate
from simcore.model.flows import Flows
from simcore.printing.text import figure
from topology import Fabric

COMMAND = str(Path(sys.executable).with_name("coflowlab"))

Timer = Callable[[], float]

_TIMEOUTS = 500_000


class Bench(NamedTuple):
    """What the groups need."""

    trace: Path
    scratch: Path
    peer: Path
    peer_cap: float
    simgrid: Path

    def workload(self, *, offline: bool) -> Workload:
        workload = read_workload(self.trace)
        return transforms.scale_arrivals(workload, 0) if offline else workload


def hardware() -> str:
    """The machine in one line."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(": ")[1] for line in lines if "model name" in line), platform.machine())
    return (
        f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    )


def timer(work: Callable[[], object]) -> Timer:
    """A function that does the work and returns its seconds."""

    def timed() -> float:
        begun = time.perf_counter()
        work()
        return time.perf_counter() - begun

    return timed


def process(*arguments: object, timeout: float | None = None) -> Timer:
    """A timer for a whole process."""
    line = list(map(str, arguments))
    return timer(
        lambda: subprocess.run(line, check=True, stdout=subprocess.DEVNULL, timeout=timeout)
    )


def simulation(
    workload: Workload, cores: int, policy: Policy = FDLS, *, log: bool = True, **settings: Any
) -> Timer:
    """A timer for `simulate`. Each run gets a copy, so that it finds nothing sorted or summed."""

    def timed() -> float:
        coflows = [
            attrs.evolve(c, flows=Flows(c.flows.src, c.flows.dst, c.flows.size))
            for c in workload.coflows
        ]
        fresh = attrs.evolve(workload, coflows=coflows)
        fabric = Fabric(fresh.ports, cores, **settings)
        return timer(lambda: simulate(fresh, fabric, policy, log=log))()

    return timed


def best(*timers: Timer, rounds: int = 5) -> list[float]:
    """The least time of each. They take turns, so that a slow spell hits all alike."""
    return [
        min(times)
        for times in zip(*([run() for run in timers] for _ in range(rounds)), strict=True)
    ]


def report(
    what: str,
    value: float,
    detail: str = "",
    *,
    most: float | None = None,
    least: float | None = None,
) -> None:
    """Print a figure, and whether it meets its target."""
    verdict = ""
    if most is not None:
        verdict = f"{'met' if value <= most else 'MISSED'}: at most {most:g}"
    if least is not None:
        verdict = f"{'met' if value >= least else 'MISSED'}: at least {least:g}"
    print(
        f"  {what:58}{figure(float(f'{value:.3g}')):>8}  {verdict:24}{detail}".rstrip(), flush=True
    )


def report_ratio(what: str, seconds: float, per: float, **target: float) -> None:
    """Print the ratio of two times."""
    report(what, seconds / per, f"{seconds:.3g} s / {per:.3g} s", **target)


def report_in_timeouts(
    what: str, run: Timer, items: int, most: float | None, rounds: int = 5
) -> None:
    """Print the time per item, over that of a timeout in a SimPy process that does nothing else."""
    ours, bare = best(run, timer(_bare_timeouts), rounds=rounds)
    detail = f"{ours:.3g} s; a timeout is {1e6 * bare / _TIMEOUTS:.2f} µs"
    report(f"timeouts: {what}", ours / items / (bare / _TIMEOUTS), detail, most=most)


def _bare_timeouts() -> None:
    def process() -> Generator[simpy.Event, None, None]:
        for _ in range(_TIMEOUTS):
            yield env.timeout(1)

    env = simpy.Environment()
    env.process(process())
    env.run()
