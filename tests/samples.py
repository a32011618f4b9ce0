"""Workloads that many tests use."""

import json
import os
from pathlib import Path

import pytest
from hypothesis import strategies as st

from scenarios.generators import GENERATORS
from scenarios.jobs.models import MODELS
from simcore import Coflow, Job, Workload
from topology import Fabric, Fault

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
TRACES = Path(os.environ.get("COFLOWLAB_TRACES", ROOT.parent / "shared" / "traces"))

EXAMPLE = Workload(
    [
        Coflow("a", [(0, 0, 4), (1, 1, 2)]),
        Coflow("b", [(0, 1, 2)], weight=5, release=1),
        Coflow("c", [(1, 0, 1)], weight=2, after=["b"]),
    ]
)
HOSTILE_IDS = ["<script>alert(1)</script>", "[bold]", "$x$", "=SUM(A1)", "$\\frac$", "_u\x1b[31m"]
HOSTILE = Workload(
    Coflow(id, [(0, place % 2, place + 1)], after=HOSTILE_IDS[:1] if place > 3 else [])
    for place, id in enumerate(HOSTILE_IDS)
)
RANDOM_GENERATORS = [
    name for name in GENERATORS if name not in ("training", "mix", "cluster", *MODELS)
]
# With this many ports the engine switches from dense to sparse rows.
MANY_PORTS = 600


def trace(name):
    if not (TRACES / name).exists():
        pytest.skip(f"{name} is other people's data; set COFLOWLAB_TRACES to its folder")
    return TRACES / name


def cases(name):
    return json.loads((DATA / f"{name}.json").read_text())


def workload_of(content):
    jobs = [Job(**job) for job in content.get("jobs", [])]
    return Workload([Coflow(**coflow) for coflow in content["coflows"]], jobs, content["ports"])


def tenths(most):
    """Few values, so that ties are common, and none of them exact in binary."""
    return st.integers(0, most).map(lambda value: value / 10)


@st.composite
def workloads(draw, coflows=6, flows=6, ports=3, amounts=tenths, jobs=False):
    port = st.integers(0, ports - 1)
    job_list = [Job(f"j{k}", draw(st.integers(1, 5))) for k in range(2)] if jobs else []
    job_releases = {job.id: draw(amounts(4)) for job in job_list}
    timed, computes, made = draw(st.booleans()), draw(st.booleans()), []
    for place in range(draw(st.integers(0, coflows))):
        job = draw(st.sampled_from(job_list)).id if jobs else None
        release = job_releases[job] if jobs and not timed else draw(amounts(12)) * timed
        compute = draw(amounts(5)) if computes and draw(st.booleans()) else 0
        after = [c.id for c in made if c.job == job and draw(st.integers(0, 3)) == 3]
        rows = draw(st.lists(st.tuples(port, port, amounts(6)), max_size=flows))
        made.append(
            Coflow(f"c{place}", rows, draw(st.integers(1, 5)), release, after, job, compute)
        )
    return Workload(draw(st.permutations(made)), job_list, ports)


def fabrics(ports=(3, MANY_PORTS)):
    speeds = st.lists(st.sampled_from([1, 1, 0.5, 0.3, 2]), min_size=1, max_size=3)
    return st.builds(Fabric, st.sampled_from(ports), speeds=speeds)


@st.composite
def circuit_fabrics(draw, ports=(3, MANY_PORTS), faults=False):
    """At least one core has circuits. All that fails recovers."""
    speeds = draw(st.lists(st.sampled_from([1, 1, 0.5, 2]), min_size=1, max_size=3))
    times = [draw(st.sampled_from([0.1, 0.3, 0.7, 0][: 3 + bool(k)])) for k in range(len(speeds))]
    settings = {"reconfiguration": times, "latency": draw(st.sampled_from([0, 0, 0.1]))}
    if faults and draw(st.booleans()):
        settings["failover"], settings["faults"] = draw(st.sampled_from([None, 0, 0.2])), []
        for _ in range(draw(st.integers(1, 3))):
            start, length = draw(st.integers(0, 10)), draw(st.integers(1, 20))
            core, factor = draw(st.integers(0, len(speeds) - 1)), draw(st.sampled_from([0, 0, 0.5]))
            fault = Fault(start / 10, (start + length) / 10, core=core, factor=factor)
            settings["faults"].append(fault)
    return Fabric(draw(st.sampled_from(ports)), speeds=speeds, **settings)


@st.composite
def shaped_fabrics(draw, ports=(5, MANY_PORTS), faults=False):
    """With racks, port speeds and latency on the first five ports; all that fails recovers."""
    speeds = draw(st.lists(st.sampled_from([1, 1, 0.5, 2]), min_size=1, max_size=3))
    port, rack_size = st.integers(0, 4), draw(st.sampled_from([None, 1, 2, 2, 3]))
    settings = {
        "port_speeds": draw(st.dictionaries(port, st.sampled_from([0.25, 0.5, 2]), max_size=2)),
        "rack_size": rack_size,
        "oversubscription": draw(st.sampled_from([1, 1.6, 2, 4])) if rack_size else 1,
        "latency": draw(st.sampled_from([0, 0, 0.1])),
    }
    if faults:
        settings["failover"], settings["faults"] = draw(st.sampled_from([None, 0, 0.2])), []
        places = [st.just({}), st.fixed_dictionaries({"port": port})]
        places += [st.fixed_dictionaries({"rack": st.integers(0, 1)})] if rack_size else []
        for _ in range(draw(st.integers(1, 3))):
            start, length = draw(st.integers(0, 10)), draw(st.integers(1, 20))
            core = draw(st.sampled_from([*range(len(speeds)), None]))
            hit = {"core": core, "factor": draw(st.sampled_from([0, 0, 0.5]))}
            hit |= draw(st.one_of(places))
            settings["faults"].append(Fault(start / 10, (start + length) / 10, **hit))
    return Fabric(draw(st.sampled_from(ports)), speeds=speeds, **settings)
