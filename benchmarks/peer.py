"""Against the offline simulator of github.com/sincronia-coflow/simulator, which the user builds."""

import subprocess

from benchmarks.measuring import COMMAND, Bench, best, process, report, report_ratio, timer
from policies import FDLS
from scenarios import read_workload
from simcore import simulate
from simcore.model.workload import unit_rate
from topology import Fabric


def against_sincronia(bench: Bench) -> None:
    """Both read the same file: releases 0, whole MB, flows listed by our priority. One core."""
    part, whole, output = (bench.scratch / name for name in ("120.txt", "all.txt", "peer.log"))
    process(COMMAND, "convert", bench.trace, part, "--offline", "--first", 120)()
    process(COMMAND, "convert", bench.trace, whole, "--offline")()
    peer = bench.peer.resolve()

    def run_ours() -> float:
        workload = read_workload(part)
        return simulate(workload, Fabric(workload.ports), FDLS, log=False).total_weighted_completion

    theirs, ours = best(
        process(peer, part, output, "PD", "GREEDY"), lambda: best(timer(run_ours))[0]
    )
    report_ratio("first 120 coflows: the peer / our reading and simulating", theirs, ours, least=80)
    # Its lines end with a completion time in MB at a rate of 1, and its last line is their mean.
    total = sum(
        float(line.split()[-1]) for line in output.read_text().splitlines()[:-1]
    ) / unit_rate(1)
    report("their totals differ by (%)", 100 * abs(run_ours() / total - 1), most=0.1)
    if not bench.peer_cap:
        return
    (ours,), what = best(process(COMMAND, "run", whole)), "whole trace, as processes: the peer / us"
    try:
        theirs = process(peer, whole, output, "PD", "GREEDY", timeout=bench.peer_cap)()
    except subprocess.TimeoutExpired:
        theirs, what = bench.peer_cap, f"{what}, at least"
    report_ratio(what, theirs, ours, least=300)
