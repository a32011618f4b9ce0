"""Results on fabrics that are not plain open whole: runs and sweeps of version 3, and so on."""

import json
import shutil

import pytest

from scenarios import Comparison, Sweep, sweep
from simcore import Result
from simcore.results.summary import figures
from tests.samples import DATA
from tests.scenarios.command import coflowlab
from topology import Fabric, Fault

STORED = DATA / "version-3"


def fabric_from(start):
    shape = {"port_speeds": {3: 0.5}, "rack_size": 2, "oversubscription": 2, "latency": 0.5}
    return Fabric(4, 2, **shape, faults=[Fault(start + 2, start + 20, core=0)], failover=1)


@pytest.mark.parametrize("name", ["run", "live-run"])
def test_a_run_has_its_figures(name):
    result = Result.load(STORED / name)
    stored, found = json.loads((STORED / name / "run.json").read_text()), figures(result)
    for key in found.keys() & stored.keys() - {"notes", "metrics"}:
        assert json.loads(json.dumps(found[key])) == stored[key], key
    result.verify()


def test_a_run_has_its_fabric_and_moves_and_can_be_repeated():
    result = Result.load(STORED / "run")
    assert result.fabric == fabric_from(1.7e12)
    assert result.from_origin.tables.moves().collect().row(0) == (3, "a", 0, 0, 1, 4.5)
    assert json.loads(coflowlab("run", STORED / "run", "--json").stdout)["ccts"] == dict(
        zip("ab", result.ccts, strict=True)
    )


def test_a_live_run_has_its_change_of_one_port():
    assert Result.load(STORED / "live-run").link_changes == ((1, 0, 0.5, 2, None),)
    assert "speeds changed" in coflowlab("run", STORED / "live-run", status=2).stderr


def test_a_comparison():
    assert Fabric(**Comparison.load(STORED / "comparison").fabric) == fabric_from(0)


def test_a_sweep_runs_nothing_again():
    shutil.copytree(STORED / "sweep", "copy")
    stored = Sweep.load("copy/out")
    assert Fabric(**stored.at(failover=1).fabric) == fabric_from(0)
    resumed = sweep("copy/scenario.toml", "copy/out", progress=lambda *_: pytest.fail("it ran"))
    assert resumed.runs.equals(stored.runs)
