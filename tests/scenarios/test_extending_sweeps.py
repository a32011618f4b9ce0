import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from scenarios import Sweep, compare, generators, sweep
from scenarios.experiments import trial
from tests.samples import DATA
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

SCENARIO = """
policies = ["varys", "mine.py:listed"]
seeds = 2
[workload]
source = "poisson"
coflows = 8
load = [0.5, 0.9]
"""


@pytest.fixture
def ran(monkeypatch):
    """The policies of the runs that are made."""
    names, simulate = [], trial.simulate

    def noting(workload, fabric, policy, **options):
        names.append(policy.name)
        return simulate(workload, fabric, policy, **options)

    monkeypatch.setattr(trial, "simulate", noting)
    Path("mine.py").write_text("def listed(workload, fabric):\n    return workload.coflows\n")
    return names


def swept(text, out="grid", **options):
    Path("s.toml").write_text(text)
    return sweep("s.toml", out, **options)


def assert_same(grid, other):
    for name in ("runs", "table", "changes", "coflows"):
        assert_frame_equal(getattr(grid, name), getattr(other, name), check_exact=True)


@pytest.mark.parametrize(
    ("changes", "new_runs"),
    [
        ({"seeds = 2": "seeds = 3", "[0.5, 0.9]": "[0.5, 0.7, 0.9]"}, 2 * (9 - 4)),
        ({'["varys"': '["aalo", "varys"'}, 4),
        ({"coflows = 8": "coflows = [4, 8]"}, 8),
        ({"coflows = 8": "coflows = 8\nports = 10", "0.9]": "0.9]\n[fabric]\ncores = [1, 5]"}, 8),
        ({"seeds = 2": "seeds = [1]", "[0.5, 0.9]": "0.9"}, 0),
    ],
)
def test_only_what_is_new_runs_and_the_result_is_a_fresh_one(ran, changes, new_runs):
    swept(text := SCENARIO)
    for old, new in changes.items():
        text = text.replace(old, new)
    ran.clear()
    extended = swept(text)
    assert len(ran) == new_runs
    assert_same(extended, swept(text, "fresh"))
    assert_same(extended, Sweep.load("grid"))
    assert_frame_equal(pl.read_parquet("grid/coflows.parquet"), extended.coflows)


def test_refresh_runs_again_only_what_is_stale(ran):
    before = swept(SCENARIO)
    Path("mine.py").write_text("def listed(workload, fabric):\n    return workload.coflows[::-1]\n")
    with pytest.raises(CoflowlabError, match=r"mine\.py changed.*--refresh"):
        swept(SCENARIO)
    assert_same(Sweep.load("grid"), before)
    ran.clear()
    refreshed = swept(SCENARIO, refresh=True)
    assert ran == ["mine.py:listed"] * 4 and not refreshed.runs.equals(before.runs)
    assert_same(refreshed, swept(SCENARIO, "fresh"))


@pytest.mark.parametrize("setting", ["online = true", "warm_up = 2", 'bound = "lp"'])
def test_a_setting_of_all_runs_makes_them_stale(ran, setting):
    swept(SCENARIO)
    with pytest.raises(CoflowlabError, match="in the scenario changed"):
        swept(setting + SCENARIO)
    ran.clear()
    swept(setting + SCENARIO, refresh=True)
    assert len(ran) == 8


def test_a_policy_runs_once_along_an_axis_that_it_does_not_take(ran):
    text = SCENARIO.replace("mine.py:listed", "aalo") + "[parameters]\nqueues = [1, 2, 10]\n"
    grid = swept(text)
    assert (ran.count("varys"), ran.count("aalo")) == (4, 12)
    point = grid.at(load=0.9, queues=2)
    direct = compare(
        lambda seed: generators.poisson(8, load=0.9, seed=seed),
        Fabric(10, 5),
        ["varys", "aalo:queues=2"],
        seeds=2,
    )
    for name in ("runs", "changes", "coflows", "speedups"):
        assert_frame_equal(
            getattr(point, name).drop("policy"), getattr(direct, name).drop("policy")
        )
    with pytest.raises(CoflowlabError, match="--where queues=1"):
        grid.at(load=0.9)
    with pytest.raises(CoflowlabError, match=r"never 0\.7, only 0\.5, 0\.9"):
        grid.where(load=0.7)


def test_the_json_has_each_metrics_changes(ran):
    grid = swept(SCENARIO)
    row = json.loads(coflowlab("sweep", "s.toml", "--out", "grid", "--json").stdout)[3]
    expected = grid.at(load=0.9).changes.filter(policy="mine.py:listed", metric="p99_cct")
    assert row["metric"] == "weighted_cct"
    assert row["changes"]["p99_cct"] == expected.drop("policy", "metric").row(0, named=True)


def test_a_sweep_of_format_version_1_loads_as_it_is():
    grid = Sweep.load(DATA / "version-1" / "sweep" / "out")
    stored = pl.read_csv(DATA / "version-1" / "sweep" / "out" / "summary.csv")
    assert_frame_equal(grid.table, stored, check_dtypes=False)
    half = Sweep.load(DATA / "version-1" / "half-finished-sweep" / "out")
    assert half.runs.height == 4 and "lacks 2 cells" in half.notes[0]


def test_a_sweep_of_format_version_1_is_extended(ran):
    shutil.copytree(DATA / "version-1" / "half-finished-sweep", "copy")
    scenario = Path("copy/scenario.toml")
    text = scenario.read_text().replace("[3, 5]", "[3, 4]").replace("[1, 2]", "[3, 1, 2]")
    scenario.write_text(text.replace('"fdls",', '"fdls", "fifo",'))
    grid = sweep(scenario, "copy/out")
    assert len(ran) == 3 * 2 * 3 - 4 and "stored 4 runs without" in " ".join(grid.notes)
    fresh = sweep(scenario, "fresh")
    known = pl.exclude("p99_cct", "mean_slowdown")
    assert_frame_equal(grid.runs.select(known), fresh.runs.select(known), check_column_order=False)
    assert_same(sweep(scenario, "copy/out", refresh=True), fresh)


def test_a_changed_sweep_of_format_version_1_is_refused():
    shutil.copytree(DATA / "version-1" / "half-finished-sweep", "copy")
    scenario = Path("copy/scenario.toml")
    scenario.write_text(scenario.read_text().replace("weights = true", "dag = true"))
    with pytest.raises(CoflowlabError, match="the scenario changed"):
        sweep(scenario, "copy/out")
    assert sweep(scenario, "copy/out", refresh=True).runs.equals(sweep(scenario, "fresh").runs)


def test_an_edited_module_is_loaded_again_and_a_data_file_can_be_tracked(ran):
    Path("sign.txt").write_text("1")
    Path("edited_helper.py").write_text("SIGN = 1\n")
    Path("mine.py").write_text(
        "import edited_helper\nsign = edited_helper.SIGN * int(open('sign.txt').read())\n"
        "def listed(workload, fabric):\n    return workload.coflows[::sign]\n"
    )
    text = f'policy_data = ["sign.txt"]{SCENARIO}'
    first = swept(text).runs
    Path("edited_helper.py").write_text("SIGN = -1\n")
    assert not swept(text, refresh=True).runs.equals(first)
    Path("sign.txt").write_text("-1")
    assert swept(text, refresh=True).runs.equals(first)


def test_labels_run_nothing_again(ran):
    swept(SCENARIO)
    grid = swept(f'{SCENARIO}[labels]\n"mine.py:listed" = "Ours"\n')
    assert len(ran) == 8 and set(grid.coflows["policy"]) == {"varys", "Ours"}
    assert "At load 0.9.\n" in grid.where(load=0.9).to_latex() and "Ours &" in grid.to_latex()


def test_a_class_gets_the_parameters(ran):
    Path("mine.py").write_text(
        "class listed:\n    def __init__(self, step=1):\n        self.step = step\n"
        "    def __call__(self, workload, fabric):\n        return workload.coflows[:: self.step]\n"
    )
    grid = swept(f"{SCENARIO}[parameters]\nstep = [1, -1]\n")
    assert grid.where(load=0.9).table["weighted_cct"].n_unique() == 3


def test_runs_of_aalo_from_format_version_1_are_made_again(ran):
    shutil.copytree(DATA / "version-1" / "sweep-of-aalo", "copy")
    grid = sweep("copy/scenario.toml", "copy/out")
    assert ran == ["aalo"] and grid.runs["policy"].to_list() == ["varys", "aalo"]


@pytest.mark.parametrize(
    ("sample", "again"), [("sweep-of-refined", "refined"), ("sweep-with-lp-bound", "fifo")]
)
def test_runs_that_used_the_lp_of_format_version_1_are_made_again(ran, sample, again):
    shutil.copytree(DATA / "version-1" / sample, "copy")
    stored = Sweep.load("copy/out").runs["policy"].to_list()
    grid = sweep("copy/scenario.toml", "copy/out")
    assert ran == [again] and grid.runs["policy"].to_list() == stored
