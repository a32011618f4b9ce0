"""Files that are easy to misread give the right figures, a warning or an error."""

import json
import warnings
from pathlib import Path

import polars as pl
import pytest

from policies import FIFO
from scenarios import from_table, read_workload, sweep, transforms, write_workload
from simcore import Coflow, Workload, simulate
from tests.samples import DATA
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

FAULTS = DATA / "faults"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def run(workload):
    return simulate(workload, Fabric(workload.ports), FIFO)


def read(text, **options):
    Path("f").write_text(text, "utf-8")
    return read_workload("f", **options)


def with_column(name, value=2, **options):
    return read(f"coflow,src,dst,size,{name}\na,0,1,5,{value}\n", **options).coflows[0]


def test_start_times_are_releases():
    result = run(read_workload(FAULTS / "starttime.csv"))
    assert (result.mean_cct, result.makespan) == (40, 1040)


@pytest.mark.parametrize(
    ("name", "release"),
    [
        ("Start Time", 2),
        ("timestamp", 2),
        ("submitTime", 2),
        ("arrivals", 2),
        ("start_time_sec", 2000),
        ("submit (s)", 2000),
        ("start time [µs]", 0.002),
        ("flow_start_ns", 2e-6),
    ],
)
def test_the_usual_names_of_a_release(name, release):
    assert with_column(name).release == release


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("first_seen", "a time"),
        ("priority", "a weight"),
        ("due", "a deadline"),
        ("upstream_stage", "a dependency"),
    ],
)
def test_an_unused_column_that_seems_to_matter_is_named(name, kind):
    with pytest.warns(UserWarning, match=f"'{name}' looks like {kind}"):
        assert with_column(name) == Coflow("a", [(0, 1, 5)])


def test_a_choice_settles_a_column():
    assert with_column("when", columns={"release_s": "when"}).release == 2000
    assert with_column("when_us", columns={"release": "when_us"}).release == 0.002
    assert with_column("when", columns={"release": ""}).release == 0
    assert with_column("priority", columns={"weight": 5}).weight == 2
    frame = pl.DataFrame({"a": [0], "b": [1], "c": [3]})
    workload = from_table(frame, columns={"src": "a", "dst": "b", "size_gb": "c"})
    assert workload.coflows[0].size == 3000


def test_a_chosen_column_needs_its_unit_and_the_source_keeps_the_warning():
    with pytest.warns(UserWarning, match="'when' is read as ms.*release_s="):
        workload = read("src,dst,size,when\n0,1,5,2\n", columns={"release": "when"})
    assert "warning: the column 'when' is read as ms" in workload.source
    bytes_and_seconds = read("src,dst,size,start\n0,1,1250000,2\n0,2,1250000,2.005\n")
    assert "if the file has bytes or seconds" in " ".join(repr(run(bytes_and_seconds)).split())


@pytest.mark.parametrize("cell", ["[1]", "['1']", "1.0", '"[""1""]"'])
def test_predecessors_as_pandas_writes_them(cell):
    workload = read(f"coflow,src,dst,size,after\n1,0,1,1,[]\n2,0,1,1,{cell}\n")
    assert [coflow.after for coflow in workload.coflows] == [(), ("1",)]


def test_a_table_with_times_of_day_is_no_trace():
    with pytest.raises(CoflowlabError, match="--column"):
        read("t0,x,y,n\n2023-11-14 22:13:20,10.0.0.1,10.0.0.2,5\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"relase": "when"}}, "did you mean 'release'"),
        ({"columns": {"release": "wen"}}, "did you mean 'when'"),
        ({"columns": {"release": 6}}, "numbered 1 to 5"),
        ({"release": "middle"}, "first"),
        ({"weighted": True}, "option for a file in this format"),
    ],
)
def test_a_wrong_choice_is_refused(options, message):
    with pytest.raises(CoflowlabError, match=message):
        with_column("when", **options)


def test_columns_in_a_scenario():
    Path("f.csv").write_text("coflow,src,dst,size,when\na,0,1,5,1\na,1,0,5,2\n")
    Path("s.toml").write_text(
        'policies = ["fifo"]\n[workload]\nsource = "f.csv"\n'
        'columns = {release_s = "when"}\nrelease = "last"\n'
    )
    assert sweep("s.toml", "out").runs["makespan"].to_list() == [2040]


def test_beside_hosts_ports_are_tcps():
    workload = read_workload(FAULTS / "tcp-ports.csv")
    assert (workload.ports, run(workload).mean_cct) == (4, 80)
    with pytest.warns(UserWarning, match="may be TCP's"):
        read("coflow,src_port,dst_port,size\na,40001,80,1\n")
    with pytest.warns(UserWarning, match="a host with a TCP port"):
        read("coflow,src,dst,size\na,10.0.0.1:4000,10.0.0.2:80,1\n")
    assert read("coflow,src_port,dst_port,size\na,3,1,1\n").ports == 4


def test_bits_are_not_taken_for_bytes():
    with pytest.warns(UserWarning, match="'Mb' may mean megabits"):
        assert run(read_workload(FAULTS / "megabits.csv")).mean_cct == 8000
    spelled = (FAULTS / "megabits.csv").read_text().replace("Mb", "Mbit")
    assert run(read(spelled)).mean_cct == 1000
    settled = read_workload(FAULTS / "megabits.csv", columns={"size_mbit": "size (Mb)"})
    assert run(settled).mean_cct == 1000


@pytest.mark.parametrize("twin", ["ALPHA", "alpha.", "ａlpha"])
def test_names_that_differ_by_a_slip_are_named(twin):
    with pytest.warns(UserWarning, match="different coflows"):
        assert len(read(f"coflow,src,dst,size\nalpha,0,1,1\n{twin},0,1,1\n").coflows) == 2
    with pytest.warns(UserWarning, match="different hosts"):
        read(f"coflow,src,dst,size\na,alpha,{twin},1\n")


def test_an_id_that_became_a_float_and_an_empty_release_are_named():
    with pytest.warns(UserWarning, match="different coflows"):
        read("coflow,src,dst,size\n1,0,1,1\n1.0,0,1,1\n")
    with pytest.warns(UserWarning, match="release is empty for coflow 'b'"):
        read("coflow,src,dst,size,release\na,0,1,1,5\na,1,1,1,\nb,0,1,1,\n")


def test_unix_time_costs_no_precision():
    result = run(read_workload(FAULTS / "epoch.csv", link_rate="100G"))
    assert result.mean_cct == pytest.approx(0.00018256, rel=1e-7)
    assert result.coflows["release"].to_list() == [1.7e12, 1.7e12 + 1000]


def test_dates_and_unix_time_with_no_unit():
    assert with_column("start", "2023-11-14T22:13:20.5Z").release == 1.7e12 + 500
    with pytest.warns(UserWarning, match="Unix time in s"):
        with_column("timestamp", 1_700_000_000)


def test_a_weighted_trace():
    coflows = read_workload(FAULTS / "weighted.tr").coflows
    assert [(coflow.weight, coflow.release, coflow.size) for coflow in coflows] == [
        (3, 0, 5),
        (1, 40, 8),
    ]


@pytest.mark.parametrize("name", ["connections.cm", "plain-flows.txt"])
def test_an_unknown_format_is_called_unknown(name):
    with pytest.raises(CoflowlabError, match="it is unknown") as caught:
        read_workload(FAULTS / name)
    assert "could be" not in str(caught.value)


def test_columns_by_number():
    chosen = [f"--column={pair}" for pair in ("src=1", "dst=2", "size_bytes=3", "release_s=4")]
    done = coflowlab("run", FAULTS / "plain-flows.txt", *chosen, "--json")
    times = [(row["release"], row["completion"]) for row in json.loads(done.stdout)["coflows"]]
    assert times == [(1, 3), (2, pytest.approx(9.2))] and not done.stderr
    with pytest.warns(UserWarning) as caught:
        read_workload(FAULTS / "plain-flows.txt", columns={"src": 1, "dst": 2, "size": 3})
    said = " ".join(str(warning.message) for warning in caught)
    assert "read as MB" in said and "all releases are 0" in said


def test_with_no_coflow_column_each_row_is_one():
    workload = read_workload(FAULTS / "no-coflow.csv")
    assert [coflow.release for coflow in workload.coflows] == [500]
    assert "each row is a coflow" in repr(run(workload))


def test_flows_that_start_apart_need_an_option():
    with pytest.raises(CoflowlabError, match=r"line 3.*--read release=first"):
        read_workload(FAULTS / "per-flow-start.csv")
    for which, release in (("first", 0), ("last", 4)):
        workload = read_workload(FAULTS / "per-flow-start.csv", release=which)
        assert workload.coflows[0].release == release


def test_an_emptied_coflow_is_named_and_never_written_for_sincronia():
    workload = transforms.drop_same_port(read_workload(FAULTS / "same-port.txt"))
    assert run(workload).mean_cct == 40 and "--min-flows 1" in repr(run(workload))
    kept = run(transforms.keep_min_flows(workload, 1))
    assert kept.mean_cct == 80 and "Note" not in repr(kept)
    with pytest.warns(UserWarning, match="left out 1 empty coflow|2.048") as caught:
        write_workload(workload, "w.txt")
    assert len(caught) == 2 and Path("w.txt").read_text() == "3 1\n1 0 1 1 1 0 1 10\n"


def test_sincronias_rate_is_named_until_one_is_chosen():
    text = "2 2\n0 0 1 1 1 0 1 5\n1 20 1 1 1 1 0 5\n"
    with pytest.warns(UserWarning, match="load 0.9 is 1.84"):
        assert read(text).link_rate == 1
    assert "2.048" in read(text, link_rate="2.048G").source
    # 10 MB in 20 ms, on two ports that carry 2.5 MB each in that time.
    assert "2 of capacity" in coflowlab("describe", "f").stdout
    assert "1 of capacity" in coflowlab("run", "f", "--cores", 2).stdout


def test_whole_numbers_are_ids():
    with warnings.catch_warnings(action="error"):
        workload = Workload([Coflow(1, [(0, 0, 1)]), Coflow(2, [(0, 0, 1)], after=[1])])
    assert run(workload).completion == {"1": 1, "2": 2}
    assert run(workload).explain(2).waiting == 1
