"""Racks, port speeds, latency and faults in commands, comparisons and sweeps."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest

from scenarios import Comparison, Sweep, compare, plots, sweep, write_workload
from simcore import Coflow, Result, Workload, simulate
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric, Fault

WORKLOAD = Workload([Coflow("a", [(0, 2, 6), (1, 0, 2)]), Coflow("b", [(1, 3, 3), (3, 0, 5)])])
OPTIONS = shlex.split(
    "--cores 2 --port-speed 3=0.5 --port-speed 0=2 --rack-size 2 --oversubscription 2:1 "
    "--latency 0.5 --failover 0 --fault start=1,end=9,core=0 --fault start=2,rack=1,factor=.5"
)
FABRIC = Fabric(
    4,
    2,
    port_speeds={0: 2, 3: 0.5},
    rack_size=2,
    oversubscription=2,
    latency=0.5,
    faults=[Fault(1, 9, core=0), Fault(2, rack=1, factor=0.5)],
    failover=0,
)
RAIL_FAILS = "[{start = 1, end = 9, core = 0}]"


@pytest.fixture(autouse=True)
def trace(in_scratch_folder):
    write_workload(WORKLOAD, "w.json")


def json_of(*arguments):
    return json.loads(coflowlab(*arguments, "--json").stdout)


def version_of(path):
    return json.loads(Path(path).read_text())["version"]


def swept(fabric, policies='["fifo"]', **options):
    text = f'policies = {policies}\n[workload]\nsource = "w.json"\n[fabric]\ncores = 2\n{fabric}'
    Path("s.toml").write_text(text)
    return sweep("s.toml", "grid", **options)


def test_a_saved_run_is_repeated_with_its_fabric_and_seed():
    first = json_of("run", "w.json", *OPTIONS, "--policy", "fifo+ecmp", "--seed", 5, "--out", "r")
    assert FABRIC.as_json().items() <= first.items() and first["policy"]["seed"] == 5
    assert Result.load("r").fabric == FABRIC and version_of("r/run.json") == 3
    assert json_of("run", "r") == first
    assert coflowlab("verify", "r").stdout.startswith("OK")


def test_options_override_a_saved_fabric_or_take_from_it():
    simulate(WORKLOAD, FABRIC, "fifo").save("r")
    changed = json_of("run", "r", "--fault", "start=3,end=4", "--failover", "none")
    assert changed["faults"] == [{"start": 3, "end": 4, "factor": 0}]
    assert "failover" not in changed and changed["oversubscription"] == 2
    names = ("fault", "failover", "latency", "rack-size", "port-speed")
    coflowlab("run", "r", *(f"--{name}=none" for name in names), "--out", "plain")
    assert Result.load("plain").fabric == Fabric(4, 2) and version_of("plain/run.json") == 1


def test_a_repeat_keeps_ports_that_the_workload_does_not_use():
    simulate(WORKLOAD, Fabric(8, port_speeds={7: 2}), "fifo").save("r")
    assert json_of("run", "r")["ports"] == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--port-speed 3", "--port-speed takes a port and a speed, such as 3=0.5, not '3'"),
        ("--port-speed 3=1,3=2", "gives port 3 two speeds"),
        ("--rack-size 1.5", "--rack-size takes a whole number"),
        ("--latency 5us", "--latency takes a time with no unit"),
        ("--oversubscription 2", "there are no racks; give --rack-size"),
        ("--fault start=2,end=1", "--fault 'start=2,end=1': a fault's end, 1, must be after"),
        ("--fault start=1,core=0,core=1", "a setting is given twice"),
        ("--fault 5", "--fault '5': a setting must be name=value"),
        ("--fault start=1,port=9", "there is no port 9"),
        ("--fault start=1 --fault start=2 --limit faults=1", "2 faults is past the limit of 1"),
        ("--rack-size 2 --limit links=11", "12 links"),
    ],
)
def test_a_bad_option(options, message):
    assert message in coflowlab("describe", "w.json", *options.split(), status=2).stderr


def test_the_fabric_has_its_own_help_and_is_described():
    assert "--rack-size" in coflowlab("compare", "--help").stdout.partition("\nFabric:\n")[2]
    assert "87.5% of the data" in coflowlab("describe", "w.json", "--rack-size", 2).stdout


def test_a_generator_draws_the_same_workload_for_any_racks_and_faults():
    source = "poisson:coflows=5,ports=4"
    plain, shaped = (json_of("describe", source, *more) for more in (OPTIONS[:2], OPTIONS))
    assert shaped["release"] == plain["release"] and shaped["rack_size"] == 2


def test_a_comparison_holds_its_fabric_with_any_workers():
    coflowlab("compare", "w.json", *OPTIONS, "--policies", "fifo,fair", "--out", "ab")
    stored = Comparison.load("ab")
    assert Fabric(**stored.fabric) == FABRIC and version_of("ab/comparison.json") == 2
    spread = compare([WORKLOAD] * 2, FABRIC, "fifo,fair", workers=2)
    assert spread.runs["makespan"].to_list() == stored.runs["makespan"].to_list() * 2
    assert spread.fabric == stored.fabric and "oversubscription 2:1" in spread.details()
    compare(WORKLOAD, Fabric(4), "fifo,fair").save("plain")
    assert version_of("plain/comparison.json") == 1


def test_ecmp_gets_several_seeds_on_one_trace():
    assert len(compare(WORKLOAD, Fabric(4, 2), "fifo+ecmp").seeds) == 30
    assert len(json_of("compare", "w.json", "--policies", "fifo+ecmp")["seeds"]) == 30
    assert swept("", '["fifo+ecmp"]').runs.height == 30
    assert len(json_of("compare", "w.json", "--policies", "fifo,closure,aalo")["seeds"]) == 1


def test_axes_with_none_on_them():
    grid = swept(f"faults = [[], {RAIL_FAILS}]\nfailover = [false, 0, 2.5]")
    assert version_of("grid/sweep.json") == 3
    assert pl.read_csv("grid/runs.csv").select("fabric.faults", "fabric.failover").rows() == [
        (faults, failover)
        for faults in ("none", "core 0 down from 1 to 9")
        for failover in ("none", "0", "2.5")
    ]
    assert Sweep.load("grid").coflows["fabric.failover"].n_unique() == 3
    failing = grid.where(faults=[{"start": 1, "end": 9, "core": 0}])
    for given, failover in ((None, None), (False, None), ("none", None), (0, 0), (2.5, 2.5)):
        assert Fabric(**failing.at(failover=given).fabric).failover == failover
    table = coflowlab("table", "grid", "--where", "faults=core 0 down from 1 to 9").stdout
    assert "At faults core 0 down from 1 to 9." in table and "| none |" in table
    ticks = plots.curve(grid, x="faults").get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["none", "core 0 down\nfrom 1 to 9"]


def test_oversubscription_is_for_the_points_that_have_racks():
    grid = swept("rack_size = [false, 2]\noversubscription = [1, 4]\nport_speeds = {3 = 2}")
    unracked, again, one_to_one, four_to_one = grid.runs["makespan"]
    assert unracked == again == one_to_one < four_to_one
    assert len(list(Path("grid/cells").glob("*.json"))) == 3


def test_long_lists_have_short_labels_that_differ():
    speeds = "port_speeds = [{0 = 2, 1 = 2, 2 = 2, 3 = 2}, {0 = 2, 1 = 2, 2 = 2, 3 = 4}, {}]"
    one, other, none = swept(speeds).runs["fabric.port_speeds"]
    assert (
        one != other and one.startswith("port 0 at 2, port 1 at 2, and 2 more") and none == "none"
    )


def test_each_setting_is_in_a_runs_key_unless_it_is_at_its_default():
    swept("")
    defaults = "latency = 0\nfaults = []\nfailover = false\noversubscription = 1"
    swept(defaults, progress=lambda *_: pytest.fail("it ran"))
    assert version_of("grid/sweep.json") == 2
    settings = ["latency = 1", "rack_size = 2", "port_speeds = {1 = 2}", "failover = 0"]
    settings += ["rack_size = 2\noversubscription = 2", f"faults = {RAIL_FAILS}"]
    for setting in settings:
        swept(setting, refresh=True)
    assert len(list(Path("grid/cells").glob("*.json"))) == 1 + len(settings)


@pytest.mark.parametrize(
    ("fabric", "message"),
    [
        ("oversubscription = [1, 2]", "s.toml: at fabric.oversubscription = 2: .* no racks"),
        ("faults = [{start = 1}, {star = 2}]", r"faults\[1\]: .* did you mean 'start'"),
        ("faults = {start = 1}", "must be a list of faults"),
        ("fault = []", "did you mean 'faults'"),
        ("failover = true", "must be a number, not True"),
    ],
)
def test_a_bad_scenario(fabric, message):
    with pytest.raises(CoflowlabError, match=message):
        swept(fabric)


def test_a_comparison_of_a_saved_run_keeps_its_fabric_or_says_so():
    result = simulate(WORKLOAD, FABRIC, "fair")
    result.save("racks")
    coflowlab("compare", "racks", "--policies", "fair,fifo", "--out", "both")
    assert Comparison.load("both").runs["makespan"][0] == result.makespan
    assert "Slowed links cost coflows" in coflowlab("explain", "racks").stdout
    simulate(WORKLOAD, Fabric(4, 2), "fair", online=True).save("plain")
    assert "add --speeds 1,1" in coflowlab("compare", "plain", "--policies", "fair").stderr
    assert "stays online" in coflowlab("run", "plain", "--offline").stderr
