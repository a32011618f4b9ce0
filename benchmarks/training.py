"""Making a large training job, against simulating it."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.measuring import Bench, best, report, report_ratio, timer
from scenarios import generators
from simcore import Workload, simulate
from topology import Fabric


def making(_: Bench) -> None:
    """One iteration on 16,384 GPUs, in hosts of 8, on 8 cores."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(_peak_of_making).result()

    def simulating() -> float:
        job = _large_job()
        return timer(lambda: simulate(job, Fabric(job.ports, 8), "fair", log=False))()

    report_ratio(
        "making it / simulating it", *best(timer(_large_job), simulating, rounds=3), most=2
    )
    report("peak memory of making it (MB)", peak, most=1000)


def _large_job() -> Workload:
    shape = {"layers": 128, "hidden": 16384, "sequence": 8192, "batch": 2048, "iterations": 1}
    layout = {"data": 128, "tensor": 8, "pipeline": 16, "microbatches": 16, "ranks_per_port": 8}
    return generators.training(**shape, **layout)


def _peak_of_making() -> float:
    _large_job()
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
