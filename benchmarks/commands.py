"""Whole commands, start-up included."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import COMMAND, Bench, Timer, best, process, report, report_ratio, timer
from scenarios.reports.pages.packing import unpacked

_RELEASE = "be648c6"
_WITH_STATUS = """
from scenarios.cli import main
try:
    main()
finally:
    print(open("/proc/self/status").read())
"""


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


def first_command(bench: Bench) -> None:
    """The README's first command with an empty cache, against a release taken from git."""
    here, release = Path(__file__).parents[1], bench.scratch / "release"
    subprocess.run(["git", "clone", "-q", "--no-checkout", here, release], check=True)
    subprocess.run(["git", "-C", release, "checkout", "-q", _RELEASE], check=True)
    comparison = "compare", "paper", "--policies", "fdls,closure,weaver,fifo", "--seeds", "30"
    now, then = best(_cold(here, *comparison), _cold(release, *comparison), rounds=2)
    report_ratio(f"the first comparison, with no cache / at {_RELEASE}", now, then, most=0.6)
    report("coflowlab compile (s)", _cold(here, "compile")())


def _cold(source: Path, *arguments: str) -> Timer:
    def timed() -> float:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            line = [sys.executable, "-P", "-m", "coflowlab", *arguments]
            settings = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, line, check=True, capture_output=True, env=settings)
            return timer(run)()

    return timed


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
    report("the report (MB)", _megabytes(saved), f"{seconds:.3g} s", most=5)


def diffing(bench: Bench) -> None:
    """Two policies that differ in one part, against saving the run of one."""
    setting = bench.trace, "--cores", 5, "--offline"
    diff = COMMAND, "diff", *setting, "--policies"
    saving, by_order, by_cores, with_page = best(
        process(COMMAND, "run", *setting, "--out", bench.scratch / "run", "--overwrite"),
        process(*diff, "fdls,sebf"),
        process(*diff, "fdls,weaver-pd"),
        process(*diff, "fdls,sebf", "--out", bench.scratch / "diff.html", "--overwrite"),
        rounds=3,
    )
    report_ratio("diff of two orderings / a run with --out", by_order, saving, most=4)
    report_ratio("diff of two assignments / a run with --out", by_cores, saving, most=4)
    report_ratio("diff of two orderings, with its page / a run with --out", with_page, saving)


def reporting(bench: Bench) -> None:
    """The pages of the trace with its arrivals, on one core."""
    saved = bench.scratch / "arrivals"
    run = COMMAND, "run", bench.trace, "--cores", 1, "--out", saved, "--overwrite", "--policy"
    process(*run, "fdls@online")()
    seconds = process(COMMAND, "report", saved)()
    report("fdls@online: the report (MB)", _megabytes(saved), f"{seconds:.3g} s", most=8)
    carried = unpacked((saved / "report.html").read_text("utf-8"))["log"]["explanations"]
    pairs = zip(carried["coflow"], carried["plain"]["transmitting"], strict=True)
    explained = sum(words is not None or time is not None for words, time in pairs)
    report("the coflows that it explains", explained, least=len(carried["coflow"]))
    saving, paging, verifying = best(
        process(*run, "varys"),
        process(COMMAND, "report", saved),
        process(COMMAND, "verify", saved),
        rounds=2,
    )
    report_ratio("varys: report / the run with --out", paging, saving, most=2)
    report_ratio("varys: verify / the run with --out", verifying, saving)
    report("varys: report's peak memory (GB)", _peak_bytes("report", saved) / 1e9, most=3)
    report("varys: verify's peak memory (GB)", _peak_bytes("verify", saved) / 1e9)


def _megabytes(saved: Path) -> float:
    return (saved / "report.html").stat().st_size / 1e6


def _peak_bytes(*arguments: object) -> int:
    """The peak memory of a command, on Linux."""
    line = [sys.executable, "-c", _WITH_STATUS, *map(str, arguments)]
    status = subprocess.run(line, check=True, capture_output=True, text=True).stdout
    return 1024 * int(status.split("VmHWM:")[1].split()[0])
