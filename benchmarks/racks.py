"""The kernels for any routes, on the trace in racks of 10."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.measuring import Bench, best, report, report_in_timeouts, report_ratio, simulation
from policies import FAIR
from scenarios import transforms
from simcore import Workload, simulate
from simcore.model.workload import unit_rate
from topology import Fabric

_PEAK = """
import re, sys, coflowlab
workload = coflowlab.transforms.scale_arrivals(coflowlab.read_workload(sys.argv[1]), 0)
fabric = coflowlab.Fabric(workload.ports, 5, rack_size=10, oversubscription=3)
coflowlab.simulate(workload, fabric, "fdls", log=False)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def on_racks(bench: Bench) -> None:
    """`fdls` with all releases 0, on 5 cores."""
    workload = bench.workload(offline=True)
    for ratio, most in ((2, 10), (3, 25)):
        run = simulation(workload, 5, log=False, rack_size=10, oversubscription=ratio)
        report_in_timeouts(f"at {ratio} to 1, per flow", run, workload.flow_count, most, rounds=3)
    peak = subprocess.check_output([sys.executable, "-c", _PEAK, bench.trace])
    report("peak memory at 3 to 1 (MB)", int(peak) * 1024 / 1e6, most=1000)


def against_simgrid(bench: Bench) -> None:
    """`fair` on the first 60 coflows, with their arrivals, on one core at 3 to 1."""
    workload = transforms.keep_first(bench.workload(offline=False), 60)
    fabric, given = (
        Fabric(workload.ports, rack_size=10, oversubscription=3),
        bench.scratch / "given",
    )
    given.write_text(json.dumps(_in_bytes_and_seconds(workload, fabric)))
    line = [bench.simgrid, Path(__file__).with_name("in_simgrid.py"), given]
    seconds, total = map(float, subprocess.check_output(line, stderr=subprocess.DEVNULL).split())
    (ours,) = best(simulation(workload, 1, FAIR, log=False, **fabric.as_json()))
    report_ratio("SimGrid's run / our simulating", seconds, ours, least=100)
    our_total = simulate(workload, fabric, FAIR, log=False).ccts.sum() / 1000
    report("the sums of CCTs differ by (parts per billion)", 1e9 * abs(our_total / total - 1))


def _in_bytes_and_seconds(workload: Workload, fabric: Fabric) -> dict[str, object]:
    links, (src, dst) = fabric.links, np.indices((fabric.ports, fabric.ports)).reshape(2, -1)
    routes = [
        [k for k in route if k < links.real.stop] for route in links.routes(src, dst).tolist()
    ]
    return {
        "ports": fabric.ports,
        "capacities": (1e9 * unit_rate(workload.link_rate) * links.speeds[0, links.real]).tolist(),
        "routes": list(zip(src.tolist(), dst.tolist(), routes, strict=True)),
        "coflows": [
            (c.release / 1000, [(flow.src, flow.dst, round(1e6 * flow.size)) for flow in c.flows])
            for c in workload.coflows
        ],
    }
