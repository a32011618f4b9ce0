"""What the release with format version 2 stored opens whole."""

import json
import shutil

import polars as pl
import pytest

from scenarios import Comparison, Sweep, read_workload, sweep
from simcore import Coflow, Job, Result, Workload
from simcore.results.summary import figures
from tests.samples import DATA

STORED = DATA / "version-2"
START = 1.7e12
WORKLOAD = Workload(
    [
        Coflow("a", [(0, 1, 2), (1, 1, 1)], release=START, deadline=START + 30, job="j"),
        Coflow("step", [], release=START, after=["a"], compute=2.5, job="j"),
        Coflow("b", [(0, 1, 4)], release=START + 1.5, deadline=START + 20, job="k"),
        Coflow("c", [(1, 0, 1)], weight=2, release=START + 4, after=["b"], job="k"),
    ],
    [Job("j", 2), Job("k")],
    link_rate=1,
)


@pytest.mark.parametrize("ending", ["json", "csv", "parquet"])
def test_a_workload(ending):
    assert read_workload(STORED / f"deadlines.{ending}") == WORKLOAD


@pytest.mark.parametrize("name", ["run-with-deadlines", "run-with-errors", "live-run"])
def test_a_run_has_its_figures_and_tables(name):
    result = Result.load(STORED / name)
    stored = json.loads((STORED / name / "run.json").read_text())
    found = figures(result)
    for key in found.keys() & stored.keys() - {"notes", "metrics"}:
        assert json.loads(json.dumps(found[key])) == stored[key], key
    assert stored["metrics"].items() <= found["metrics"].items()
    assert list(map(list, result.speed_changes)) == stored["speed_changes"]
    for table in ("coflows", "flows", "events")[: 2 if result.log == "summary" else 3]:
        rows = pl.read_parquet(STORED / name / f"{table}.parquet")
        rows = rows.select(pl.exclude("^.*_from_origin$"))
        assert getattr(result, table).select(rows.columns).equals(rows), table
    if result.log == "full":
        result.verify()


def test_a_comparison():
    folder = STORED / "comparison-with-deadlines"
    comparison, runs = Comparison.load(folder), pl.read_parquet(folder / "runs.parquet")
    assert comparison.runs.select(runs.columns).equals(runs)
    assert "deadlines met" in str(comparison).lower()


def test_a_sweep_of_jobs_runs_nothing_again():
    shutil.copytree(STORED / "sweep-of-jobs", "copy")
    stored = pl.read_csv("copy/out/runs.csv")
    assert Sweep.load("copy/out").runs["mean_jct"].equals(stored["mean_jct"])
    resumed = sweep("copy/scenario.toml", "copy/out", progress=lambda *_: pytest.fail("it ran"))
    assert resumed.runs["mean_jct"].equals(stored["mean_jct"])


def test_a_sweep_of_a_misread_log_opens_and_is_run_again():
    shutil.copytree(STORED / "sweep-of-spark", "copy")
    assert Sweep.load("copy/out").runs["makespan"].to_list() == [880]
    assert sweep("copy/scenario.toml", "copy/out").runs["makespan"].to_list() == [660]
