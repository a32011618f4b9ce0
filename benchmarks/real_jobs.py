"""Reading the logs of real jobs."""

import gzip
import json
import subprocess
import sys

from benchmarks.measuring import Bench, best, report, report_ratio, timer
from scenarios import read_workload

_LOG = "spark/nds_q72_dataproc_2_2.gz"
_PEAK = """
import re, sys, coflowlab
coflowlab.read_workload(sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def spark(bench: Bench) -> None:
    """A 48 MB event log that lies beside the trace, against parsing its lines."""
    packed, plain = bench.trace.parent / _LOG, bench.scratch / "log"
    if not packed.exists():
        print(f"  skipped: there is no {packed}")
        return
    plain.write_bytes(gzip.decompress(packed.read_bytes()))
    lines = plain.read_text("utf-8").splitlines()

    def parse() -> None:
        for line in lines:
            json.loads(line)

    parsing, reading, unpacking = best(
        timer(parse), timer(lambda: read_workload(plain)), timer(lambda: read_workload(packed))
    )
    report_ratio("reading the log / json.loads on its lines", reading, parsing, most=2)
    report_ratio("the same, gzipped", unpacking, parsing, most=2)
    peak = subprocess.check_output([sys.executable, "-c", _PEAK, packed])
    report("peak memory (MB)", int(peak) * 1024 / 1e6, most=500)
