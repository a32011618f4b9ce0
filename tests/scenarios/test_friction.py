"""The command in the places and with the slips that users bring."""

import os
import pty
import subprocess
from pathlib import Path

import pytest

from policies import FDLS, FIFO
from scenarios import compare, sweep
from simcore import Result, simulate
from tests.samples import EXAMPLE, HOSTILE
from tests.scenarios.command import COMMAND, coflowlab
from topology import CoflowlabError, Fabric

ORDER = "def listed(workload, fabric):\n    return workload.coflows\n"
SCENARIO = 'policies = ["mine.py:listed"]\nseeds = 3\n[workload]\ncoflows = [3, 4]\n'


@pytest.fixture
def scenario():
    Path("mine.py").write_text(ORDER)
    Path("s.toml").write_text(SCENARIO)
    return "s.toml"


def test_a_file_managers_litter_is_no_obstacle(scenario):
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    result.save("run")
    Path("grid").mkdir()
    for folder in ("run", "grid"):
        Path(folder, ".DS_Store").write_bytes(b"\0")
    result.save("run", overwrite=True)
    assert Result.load("run").makespan == 7 and sweep(scenario, "grid").runs.height == 6
    Path("run/notes.txt").write_text("mine")
    with pytest.raises(CoflowlabError, match=r"notes\.txt"):
        result.save("run", overwrite=True)


def test_a_policy_files_path_may_hold_the_marks_between_parts():
    Path("c++,old").mkdir()
    Path("c++,old/mine.py").write_text(ORDER)
    comparison = compare(EXAMPLE, Fabric(2), "fifo,c++,old/mine.py:listed+weaver")
    assert comparison.table["name"].to_list() == ["fifo", "c++,old/mine.py:listed+weaver"]


def test_a_helper_on_another_drive(scenario, monkeypatch):
    def no_way(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    Path("far_helper.py").write_text(ORDER)
    Path("mine.py").write_text("from far_helper import listed\n")
    monkeypatch.setattr(os.path, "relpath", no_way)
    assert sweep(scenario, "grid").runs.height == 6


def test_a_policy_file_with_no_function_suggests_its_own(scenario):
    assert "such as mine.py:listed" in coflowlab("run", "--policy", "mine.py", status=2).stderr


def test_the_usage_line():
    assert "[OPTIONS] [WORKLOAD]\n" in coflowlab("run", "--help").stdout


def test_a_wrong_kind_of_folder_is_named(scenario):
    compare(EXAMPLE, Fabric(2), [FDLS, FIFO]).save("ab")
    said = coflowlab("explain", "ab", "a", status=2).stderr
    assert "it is a saved comparison, not a saved run. It is read by report" in said
    with pytest.raises(CoflowlabError, match="ab is a saved comparison"):
        sweep(scenario, "ab")
    sweep(scenario, "grid")
    with pytest.raises(CoflowlabError, match="it is a sweep"):
        Result.load("grid")


@pytest.mark.parametrize("command", ["events r --format csv", "convert r - --to csv"])
def test_a_terminal_gets_no_escape_codes(command):
    simulate(HOSTILE, Fabric(2), FDLS).save("r")
    ours, terminal = pty.openpty()
    subprocess.run([*COMMAND, *command.split()], stdout=terminal, check=True)
    shown = os.read(ours, 2**16)
    os.close(ours)
    os.close(terminal)
    assert b"[31m" in shown and b"\x1b" not in shown
    assert "\x1b" in coflowlab(*command.split()).stdout


def test_a_dead_dask_worker_names_its_cell_and_finished_cells_are_kept(scenario):
    import dask
    from distributed import LocalCluster

    Path("mine.py").write_text(
        "import os, pathlib, time\n"
        "def listed(workload, fabric):\n"
        f"    cells = pathlib.Path({str(Path('grid/cells').resolve())!r})\n"
        "    if len(workload.coflows) == 4 and 'seed 2' in workload.source:\n"
        "        for _ in range(200):\n"
        "            if len(list(cells.glob('*.json'))) < 5:\n"
        "                time.sleep(0.1)\n"
        "        os._exit(1)\n"
        "    return workload.coflows\n"
    )
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
    ):
        address = cluster.scheduler_address
        said = coflowlab(
            "sweep", scenario, "--out", "grid", "--scheduler", address, status=2
        ).stderr
    assert "worker died while running the cell with workload.coflows = 4, seed 2" in said
    assert "Traceback" not in said and len(list(Path("grid/cells").glob("*.json"))) == 5


def test_tables_go_to_pandas():
    assert simulate(EXAMPLE, Fabric(2), FDLS).coflows.to_pandas()["cct"].tolist() == [7, 2, 4]
