import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from scenarios import Sweep, sweep, write_workload
from tests.samples import DATA, EXAMPLE
from tests.scenarios.command import COMMAND
from topology import CoflowlabError

SCENARIO = """
policies = ["fdls", "mine.py:by_size"]
seeds = 4
[workload]
source = "paper"
coflows = [5, 10]
[fabric]
speeds = [[1], [0.2, 0.8]]
[parameters]
power = 2
"""
POLICY = """
import os, time
def by_size(workload, fabric, power=1):
    if "HANG" in os.environ and len(workload.coflows) == 10:
        time.sleep(100)
    return sorted(workload.coflows, key=lambda coflow: coflow.size / coflow.weight**power)
"""


@pytest.fixture
def serial():
    Path("s.toml").write_text(SCENARIO)
    Path("mine.py").write_text(POLICY)
    return sweep("s.toml", "serial")


def tables(folder):
    return [
        (Path(folder) / name).read_bytes() for name in ("runs.csv", "summary.csv", "changes.csv")
    ]


def wait_until(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_grid(serial):
    assert serial.runs.height == 2 * 2 * 4 * 2
    assert serial.table.select("workload.coflows", "fabric.speeds").unique(
        maintain_order=True
    ).rows() == [
        (5, "[1]"),
        (5, "[0.2, 0.8]"),
        (10, "[1]"),
        (10, "[0.2, 0.8]"),
    ]


def test_a_dict_is_the_same_scenario_as_its_file(serial):
    scenario = {
        "policies": ("fdls", "mine.py:by_size"),
        "seeds": range(4),
        "workload": {"source": "paper", "coflows": np.array([5, 10])},
        "fabric": {"speeds": [(1,), (0.2, 0.8)]},
        "parameters": {"power": np.int64(2)},
    }
    grid = sweep(scenario, "from-dict")
    assert tables("from-dict") == tables("serial")
    assert "coflowlab diff s.toml" in repr(serial)
    assert "coflowlab diff" not in repr(grid) + repr(Sweep.load("from-dict"))  # it needs a file
    sweep(scenario, "serial", progress=lambda *_: pytest.fail("all runs are there"))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"policies": ["fifo"], "seed": 1}, "did you mean 'seeds'"),
        ({"policies": [sorted]}, r"scenario\['policies'\] holds <built-in function sorted>"),
        ({"policies": ["fifo"], "fabric": {"cores": None}}, r"\['cores'\] holds None"),
        (["fifo"], "the path of a TOML file or a dict"),
    ],
)
def test_a_wrong_dict_is_refused(scenario, message):
    with pytest.raises(CoflowlabError, match=message):
        sweep(scenario, "out")
    assert not Path("out").exists()


def test_two_workers_give_the_same_tables(serial):
    sweep("s.toml", "parallel", workers=2)
    assert tables("parallel") == tables("serial")


def test_dask_gives_the_same_tables(serial):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        sweep("s.toml", "dask", scheduler=cluster.scheduler_address)
    assert tables("dask") == tables("serial")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_resumes_and_redoes_nothing(serial, how):
    arguments = [*COMMAND, "sweep", "s.toml", "--out", "killed", "--workers", "2"]
    with subprocess.Popen(
        arguments, env=os.environ | {"HANG": "1"}, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            wait_until(lambda: len(list(Path("killed/cells").glob("*.json"))) == 8)
        finally:
            os.killpg(process.pid, how)
        assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert not Path("killed/runs.csv").exists()
    heard = []
    sweep("s.toml", "killed", progress=lambda done, total: heard.append(done))
    assert heard == list(range(9, 17))
    assert tables("killed") == tables("serial")


def test_a_damaged_cell_runs_again(serial):
    before = tables("serial")
    first, second, third, *_ = sorted(Path("serial/cells").glob("*.json"))
    first.write_text('[{"seed"')
    second.write_text(second.read_text().replace('"makespan": ', '"makespan": 1'))
    third.with_suffix(".parquet").unlink()
    heard = []
    sweep("s.toml", "serial", progress=lambda done, _: heard.append(done))
    assert tables("serial") == before and heard == [14, 15, 16]


@pytest.mark.parametrize(
    ("name", "culprit"), [("s.toml", "the scenario"), ("mine.py", r"mine\.py")]
)
def test_a_change_is_noticed(serial, name, culprit):
    Path(name).write_text(
        Path(name).read_text().replace("power = 2", "power = 3").replace("/", "*")
    )
    with pytest.raises(CoflowlabError, match=f"{culprit} changed since"):
        sweep("s.toml", "serial")


@pytest.mark.parametrize("name", ["w.json", "own_helper.py"])
def test_a_changed_trace_or_helper_is_noticed(name, monkeypatch):
    monkeypatch.delitem(sys.modules, "own_helper", raising=False)
    write_workload(EXAMPLE, "w.json")
    Path("own_helper.py").write_text("def order(workload, fabric):\n    return workload.coflows\n")
    Path("mine.py").write_text("from own_helper import order\n")
    Path("s.toml").write_text('policies = ["mine.py:order"]\n[workload]\nsource = "w.json"\n')
    monkeypatch.syspath_prepend(Path.cwd())
    assert sweep("s.toml", "out").runs["total_weighted_completion"].to_list() == [48]
    Path(name).write_text(Path(name).read_text() + "\n")
    with pytest.raises(CoflowlabError, match=f"{name} changed"):
        sweep("s.toml", "out")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_as_windows_saves_it_is_the_same_scenario(serial, encoding):
    Path("s.toml").write_text(f"# café{SCENARIO}", encoding, newline="\r\n")
    assert sweep("s.toml", "serial").runs.equals(serial.runs)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "did you mean 'seeds'"),
        ("coflows", "coflow", "did you mean 'coflows'"),
        ("speeds", "speed", "did you mean 'speeds'"),
        ("power", "powr", "did you mean 'power'"),
        ("[parameters]", "[transforms]\nofline = true\n[parameters]", "did you mean 'offline'"),
        ("[5, 10]", '[5, "ten"]', "workload.coflows = ten.*must be a whole number"),
        ("= 4", "4", "line 3"),
    ],
)
def test_a_mistake_is_found_before_anything_is_written(old, new, message):
    Path("s.toml").write_text(SCENARIO.replace(old, new))
    Path("mine.py").write_text(POLICY)
    with pytest.raises(CoflowlabError, match=f"^s.toml: .*{message}"):
        sweep("s.toml", "out")
    assert not Path("out").exists()


def test_a_sweep_of_format_version_1_opens_whole():
    shutil.copytree(DATA / "version-1" / "sweep", "copy")
    result = sweep(
        "copy/scenario.toml", "copy/out", progress=lambda *_: pytest.fail("a cell ran again")
    )
    for name, table in (("runs", result.runs), ("summary", result.table)):
        stored = pl.read_csv(DATA / "version-1" / "sweep" / "out" / f"{name}.csv")
        assert_frame_equal(table.select(stored.columns), stored, check_dtypes=False)


def test_a_half_finished_sweep_of_format_version_1_resumes():
    shutil.copytree(DATA / "version-1" / "half-finished-sweep", "copy")
    heard = []
    result = sweep("copy/scenario.toml", "copy/out", progress=lambda done, _: heard.append(done))
    assert heard == [3, 4]
    expected = pl.read_csv("copy/expected-runs.csv")
    assert_frame_equal(result.runs.select(expected.columns), expected, check_dtypes=False)
