import json
from pathlib import Path

import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from policies import FAIR, FDLS, FIFO
from scenarios import compare, plots, read_workload, transforms, write_chrome_trace, write_workload
from simcore import Coflow, Job, Network, Result, ScheduleError, Workload, simulate
from simcore.results.verification.audit import verify
from tests.samples import DATA, EXAMPLE, fabrics, workloads
from topology import CoflowlabError, Fabric

JOBS = Workload(
    [
        Coflow("map", [], job="query", compute=1),
        Coflow("shuffle", [(0, 0, 2), (0, 1, 1)], after=["map"], job="query", compute=1),
        Coflow("reduce", [], after=["shuffle"], job="query", compute=3),
        Coflow("copy", [(0, 0, 4)], job="backup"),
    ],
    [Job("query", 2), Job("backup")],
)


def backup_first():
    return simulate(JOBS, Fabric(2), FIFO, online=True)


def test_compute_comes_after_release_and_predecessors():
    coflows = [
        Coflow("a", [(0, 0, 2)]),
        Coflow("b", [(0, 0, 1)], after=["a"], compute=3),
        Coflow("c", [(0, 0, 4)], release=4),
    ]
    result = simulate(Workload(coflows), Fabric(1), FIFO)
    assert result.completion == {"a": 2, "b": 6, "c": 9}
    found = result.explain("b")
    assert (found.waiting, found.computing, found.transmitting) == (2, 3, 1)
    assert simulate(Workload(coflows), Fabric(1), FDLS).guarantee is None
    with pytest.raises(CoflowlabError, match="coflow 'a': compute must be"):
        Coflow("a", [], compute=-1)


def test_a_jobs_row_and_explanation():
    # The shuffle is ready at 2, waits for the copy until 4 and ends at 7.
    result = backup_first()
    assert result.jobs.row(0, named=True) == {
        **{"id": "query", "weight": 2, "release": 0, "completion": 10, "jct": 10},
        **{"critical_path": 10, "compute": 5, "communication": 5, "alone": 8},
        **{"gpus": None, "iteration_time": None, "slowdown": 1.25, "gpu_utilisation": None},
    }
    found = result.explain("query")
    assert (found.computing, found.own_transmission, found.blocked_by_jobs) == (5, 3, {"backup": 2})
    assert found.chain == ("shuffle", "map") and "blocked by job backup" in repr(found)
    assert (result.lower_bound, result.bound_kind) == (2 * 8 + 4, "chain")


@given(workloads(jobs=True), fabrics([3]), st.sampled_from([FDLS, FAIR, "varys@online"]))
def test_a_jobs_parts_add_up_to_its_jct(workload, fabric, policy):
    result = simulate(workload, fabric, policy)
    result.verify()
    for job, jct, alone in result.jobs.select("id", "jct", "alone").iter_rows():
        times = [time for _, time in result.explain_job(job).parts()]
        assert sum(times) == pytest.approx(jct, abs=1e-9) and alone <= jct + 1e-9


def test_compute_steps_count_in_the_objective_but_in_no_cct():
    result = backup_first()
    assert (result.total_weighted_completion, result.mean_cct) == (24, 5.5)
    assert result.metrics["mean_cct"] == 5.5 and "Note" not in repr(result)
    assert compare(JOBS, Fabric(2), [FIFO]).coflows["coflow"].to_list() == ["shuffle", "copy"]


def test_verify_sees_a_run_that_skipped_its_compute():
    hasty = simulate(Workload([Coflow("a", [(0, 0, 1)])]), Fabric(1), FIFO)
    result = simulate(Workload([Coflow("a", [(0, 0, 1)], compute=1)]), Fabric(1), FIFO)
    with pytest.raises(ScheduleError, match="before its coflow is ready"):
        verify(result, hasty.coflows, hasty.flows, hasty.events)


def test_dropping_small_coflows_keeps_their_compute():
    kept = transforms.keep_min_flows(JOBS, 3)
    assert simulate(kept, Fabric(2), FIFO).makespan == 5 and kept.flow_count == 0


def test_compute_shows_in_the_timeline_and_the_trace():
    result = backup_first()
    bars = [path.get_extents() for path in plots.timeline(result).collections[1].get_paths()]
    assert sorted((bar.x0, bar.x1) for bar in bars) == [(0, 1), (1, 2), (7, 10)]
    write_chrome_trace(result, "t.json", end=9)
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    slices = [(e["name"], e["ts"], e["dur"]) for e in events if e["ph"] == "X" and e["pid"] == 2]
    assert slices == [("map", 0, 1000), ("shuffle", 1000, 1000), ("reduce", 7000, 2000)]


def test_only_what_needs_it_is_written_as_version_2():
    for workload, version in ((EXAMPLE, 1), (JOBS, 2)):
        write_workload(workload, "w.json", overwrite=True)
        simulate(workload, Fabric(2), FIFO).save("r", overwrite=True)
        for name in ("w.json", "r/run.json"):
            assert json.loads(Path(name).read_text())["version"] == version
    Path("t.csv").write_text("coflow,src,dst,size,compute_s\na,0,1,1,2\n")
    assert read_workload("t.csv").coflows[0].compute == 2000


def test_format_version_2_opens_whole():
    result = Result.load(DATA / "version-2" / "run")
    result.verify()
    assert result.workload == JOBS == read_workload(DATA / "version-2" / "workload.json")
    assert result.jobs.equals(backup_first().jobs)


def test_a_live_jobs_path_follows_stages_that_were_submitted_as_the_last_ended():
    env = simpy.Environment()
    network = Network(env, Fabric(2), FAIR, jobs=[Job("A"), Job("B")])
    network.submit(Coflow("x", [(0, 1, 10)], job="B"))
    env.run(network.submit(Coflow("s1", [(0, 1, 10)], job="A")))
    env.run(network.submit(Coflow("s2", [(0, 1, 10)], job="A", after=["s1"])))
    found = network.result().explain("A")
    assert (found.cct, found.own_transmission, found.blocked_by_jobs) == (30, 20, {"B": 10})
    assert "releases are those of a live run" in repr(network.result())
