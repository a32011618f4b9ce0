"""Whole commands, start-up included."""

import sys

from benchmarks.measuring import COMMAND, Bench, best, process, report, report_ratio


def start_up(bench: Bench) -> None:
    """A small run against importing numba, and a large comparison against a small run."""
    comparison = "compare", "paper", "--policies", "fdls,weaver-pd,weaver,fifo", "--seeds", 100
    numba, run, compare = best(
        process(sys.executable, "-c", "import numba"),
        process(COMMAND, "run"),
        process(COMMAND, *comparison),
        rounds=7,
    )
    report_ratio("a small run / import numba", run, numba, most=3)
    report_ratio("4 policies on 100 seeds / a small run", compare, run, most=10)


def inspecting(bench: Bench) -> None:
    """Looking into the trace's slowest coflow, against the run itself."""
    saved, run = bench.scratch / "run", (COMMAND, "run", bench.trace, "--cores", 5, "--offline")
    slowest = max(bench.workload(offline=True).coflows, key=lambda coflow: coflow.size).id
    saving, plain, events, explain = best(
        process(*run, "--out", saved, "--overwrite"),
        process(*run),
        process(COMMAND, "events", saved, "--coflow", slowest),
        process(COMMAND, "explain", saved, slowest),
        rounds=3,
    )
    report_ratio("the run with --out / without", saving, plain)
    report_ratio("events for one coflow / the run without --out", events, plain, most=1)
    report_ratio("explain / the run without --out", explain, plain, most=1)
    seconds = process(COMMAND, "report", saved)()
    report(
        "the report (MB)", (saved / "report.html").stat().st_size / 1e6, f"{seconds:.3g} s", most=5
    )
