"""The metrics of jobs, and output that speaks of jobs."""

import json
import shutil
from pathlib import Path

import attrs
import pytest

from scenarios import Comparison, compare, generators, sweep, transforms
from simcore import Coflow, Job, Workload, simulate
from tests.samples import DATA
from tests.scenarios.command import coflowlab
from topology import Fabric

# On one core under fifo, a sends from 2 to 6. b is ready at 3, waits for the uplink and ends at 8.
TWO = Workload(
    [
        Coflow("x", [(0, 2, 4)], compute=2, job="a"),
        Coflow("y", [(1, 3, 2)], release=1, compute=2, job="b"),
    ],
    [Job("a", gpus=2, gpu_time=4, iterations=2), Job("b", gpus=8, gpu_time=14, iterations=1)],
)
RACKS = Fabric(4, rack_size=2, oversubscription=2)


def test_the_metrics_equal_their_formulas():
    result = simulate(TWO, RACKS, "fifo")
    assert result.metrics["gpu_utilisation"] == (4 + 14) / (2 * 6 + 8 * 7)
    assert result.metrics["mean_iteration_time"] == (6 / 2 + 7 / 1) / 2
    assert result.metrics["mean_job_slowdown"] == (6 / 6 + 7 / 4) / 2
    columns = result.jobs.select("gpus", "iteration_time", "slowdown", "gpu_utilisation")
    assert columns.rows() == [(2, 3, 1, 1 / 3), (8, 7, 1.75, 0.25)]
    assert "GPU utilisation      26.5%" in str(result)
    assert not any(words in str(result) for words in ("Mean CCT", "Mean slowdown", "Offered"))


def test_only_the_jobs_that_count_need_to_know_their_facts():
    workload = attrs.evolve(TWO, jobs=[Job("a"), TWO.jobs[1]])
    result = simulate(workload, RACKS, "fifo")
    assert not {"gpu_utilisation", "mean_iteration_time"} & result.metrics.keys()
    assert "Mean CCT" in str(result)
    warm = compare(workload, RACKS, ["fifo"], warm_up=1)
    assert warm.runs.select("gpu_utilisation", "mean_job_slowdown").rows() == [(0.25, 1.75)]
    assert warm.jobs["job"].to_list() == ["b"]


def test_a_comparison_of_gpu_jobs_speaks_of_jobs():
    compare(TWO, RACKS, ["fifo", "fair"]).save("ab")
    comparison = Comparison.load("ab")
    assert (
        comparison.metric == "mean_jct" and "mean CCT" not in f"{comparison}{comparison.details()}"
    )
    assert "Jobs that gained and lost most under fair" in comparison.details()
    assert comparison.jobs["jct"].to_list() == [6, 7, 8, 6]
    change = comparison.as_json()["policies"][1]["changes"]["gpu_utilisation"]
    assert change["wins"] == 1 and change["difference"] == pytest.approx(18 / 64 - 18 / 68)


def test_explain_shows_job_against_job_with_links_summed_over_cores():
    rails = Fabric(4, speeds=[0.5, 0.5], rack_size=2, oversubscription=2)
    simulate(transforms.split_flows(TWO, 2), rails, "fifo").save("run")
    row = coflowlab("explain", "run").stdout.splitlines()[-1]
    assert row.split() == ["a", "b", "3", "42.9%", "uplink", "0"]
    found = json.loads(coflowlab("explain", "run", "--json").stdout)
    assert found["job_blockers"] == [{"job": "b", "blocker": "a", "link": "uplink 0", "time": 3}]
    assert found["worst_blockers"][0]["blocker"] == "x"


@pytest.mark.parametrize(
    ("options", "is_idle"),
    [({}, True), ({"channels": True}, False), ({"data": 2, "tensor": 8}, False)],
)
def test_a_note_says_when_collectives_leave_cores_idle(options, is_idle):
    plan = {"layers": 1, "iterations": 1, "data": 16, "ranks_per_port": 8} | options
    result = simulate(generators.training(**plan), Fabric(2, 8), "fifo")
    assert ("channels=true" in str(result)) == is_idle


@pytest.mark.filterwarnings("ignore:.*GPU jobs share ports")
def test_extending_an_old_sweep_averages_no_partial_column():
    shutil.copytree(DATA / "version-2" / "sweep-of-jobs", "copy")
    scenario = Path("copy/scenario.toml")
    scenario.write_text(scenario.read_text().replace("seeds = 2", "seeds = [0, 2]"))
    extended = sweep(scenario, "copy/out")
    assert extended.runs["mean_job_slowdown"].count() == extended.runs.height / 2
    assert "mean_job_slowdown" not in extended.table and "--refresh" in extended.notes[-1]
    refreshed = sweep(scenario, "copy/out", refresh=True)
    assert refreshed.table["mean_job_slowdown"].min() >= 1
    assert "--refresh" not in str(refreshed)
    assert refreshed.at(cores=1).jobs["seed"].unique().sort().to_list() == [0, 2]
