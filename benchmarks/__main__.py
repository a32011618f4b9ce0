"""python -m benchmarks [TRACE] [--only NAME,NAME] [--peer BINARY] [--simgrid PYTHON]"""

import argparse
import tempfile
import warnings
from pathlib import Path

from benchmarks import (
    circuits,
    closure,
    commands,
    engine,
    hardware,
    pages,
    peer,
    quality,
    racks,
    real_jobs,
    scale,
    small_coflows,
    training,
)
from benchmarks.measuring import Bench
from benchmarks.measuring import hardware as machine
from topology import CoflowlabError

GROUPS = {
    "engine": engine.against_simpy,
    "small": small_coflows.per_coflow,
    "online": engine.baselines,
    "aalo": engine.aalo,
    "renewing": engine.renewing,
    "racks": racks.on_racks,
    "circuits": circuits.on_circuits,
    "rl": engine.learning,
    "reading": engine.reading,
    "spark": real_jobs.spark,
    "scale": scale.growth,
    "scale-small": scale.with_small_coflows,
    "training": training.making,
    "ordering": closure.at_scale,
    "start-up": commands.start_up,
    "first": commands.first_command,
    "inspect": commands.inspecting,
    "diff": commands.diffing,
    "report": commands.reporting,
    "long-jobs": pages.long_jobs,
    "lp": quality.lp_on_the_trace,
    "quality": quality.refined_against_bounds,
    "closure": closure.on_the_trace,
    "closure-jobs": closure.on_mixes,
    "worst-case": closure.worst_cases,
    "hardware": hardware.against_nccl_tests,
    "astra-sim": hardware.against_astra_sim,
    "sunflow": circuits.against_sunflow,
    "peer": peer.against_sincronia,
    "simgrid": racks.against_simgrid,
}
WITHOUT_TRACE = (
    "small",
    "training",
    "scale-small",
    "ordering",
    "start-up",
    "first",
    "long-jobs",
    "quality",
    "worst-case",
)
PEERS = ("peer", "simgrid")
ONLY_IF_ASKED = ("renewing", "lp", "quality", "closure", "closure-jobs", "worst-case", *PEERS)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("trace", nargs="?", type=Path, help="FB2010-1Hr-150-0.txt")
    parser.add_argument("--only", help=f"some of {','.join(GROUPS)}")
    parser.add_argument("--peer", type=Path, help="a binary of Sincronia's offline simulator")
    parser.add_argument("--peer-cap", type=float, default=900, help="seconds; 0 skips its long run")
    parser.add_argument("--simgrid", type=Path, help="a Python that can import simgrid")
    given = parser.parse_args()
    usual = [name for name in GROUPS if name not in ONLY_IF_ASKED]
    usual += [name for name in PEERS if getattr(given, name)]
    names = given.only.split(",") if given.only else usual
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no group is called {min(unknown)}")
    for name in PEERS:
        if name in names and not getattr(given, name):
            parser.error(f"the group {name} needs --{name}")
    print(machine())
    warnings.filterwarnings("ignore", ".*2.048 Gbit/s")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given.trace, Path(folder), given.peer, given.peer_cap, given.simgrid)
        for name in names:
            print(f"\n{name}", flush=True)
            try:
                if given.trace or name in WITHOUT_TRACE:
                    GROUPS[name](bench)
                else:
                    print("  skipped: give the path of the Facebook trace")
            except CoflowlabError as error:
                parser.error(str(error))


if __name__ == "__main__":
    main()
