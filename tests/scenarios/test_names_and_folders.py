import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from scenarios import from_table, read_workload, write_workload
from simcore import Coflow, Job, Workload, simulate
from tests.samples import DATA, EXAMPLE
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FAULTS = DATA / "faults"
ONE, TWO = "caf\u00e9", "cafe\u0301"
TWINS = Workload(
    [
        Coflow(ONE, [(0, 1, 2)], job=ONE),
        Coflow(TWO, [(1, 0, 3)], job=TWO),
        Coflow("c", [], after=[TWO], job=TWO),
    ],
    [Job(ONE), Job(TWO)],
    link_rate=1,
)


def read(*lines):
    Path("input").write_text("\n".join(lines), encoding="utf-8")
    return read_workload("input")


def links(workload):
    return [(c.id, c.job, c.after, len(c.flows)) for c in workload.coflows]


def test_none_is_no_host():
    with pytest.raises(CoflowlabError, match="line 2: the row has no src: 'None' stands for an"):
        read_workload(FAULTS / "table-none-hosts.csv")


@pytest.mark.parametrize("cell", ["None", "NULL", "NaN", "nan", "NA", "#N/A", "<NA>", "\\N", "-"])
@pytest.mark.parametrize("port", ["h1", "1"])
def test_a_word_for_no_value_is_an_empty_cell(cell, port):
    rows = "coflow,src,dst,size", f"a,{port},{port},1"
    with pytest.raises(CoflowlabError, match=r"line 3: the row has no dst: '.+' stands for an"):
        read(*rows, f"b,{port},{cell},1")
    assert read(*rows, f"b,{cell},{cell},") == read(*rows, "b,,,")


def test_hosts_may_resemble_such_words():
    assert read("src,dst,size", "na,nb,1", "nat,null0,1").ports == 4


@pytest.mark.parametrize(("first", "second"), [(ONE, TWO), (TWO, ONE)])
@pytest.mark.parametrize("size", ["1", "1.0"])
def test_two_spellings_of_a_job_are_one(first, second, size):
    rows = f"a,0,1,{size},,{first}", f"b,0,1,{size},a,{second}"
    assert read("coflow,src,dst,size,after,job", *rows).jobs == (Job(first),)


def test_two_spellings_of_a_coflow_or_a_host_are_one():
    workload = read(
        "coflow,src,dst,size,after",
        f"{TWO} 1,{ONE},x,1,",
        f"{ONE} 1,x,{TWO},1,",
        f"b,{TWO},x,1,{ONE} 1",
        f"b,x,x,1,{TWO} 1",
    )
    assert links(workload) == [(f"{TWO} 1", None, (), 2), ("b", None, (f"{TWO} 1",), 2)]
    assert workload.ports == 2


def test_so_they_are_in_a_data_frame():
    columns = {"coflow": [ONE, TWO, "b", "b"], "after": [[], [], [TWO], [ONE]]}
    workload = from_table(pl.DataFrame(columns | {"src": 0, "dst": 1, "size": 1.0}))
    assert links(workload) == [(ONE, None, (), 2), ("b", None, (ONE,), 2)]


def test_native_references_take_the_other_spelling():
    coflows = [
        {"id": ONE, "flows": [[0, 1, 1]], "job": ONE},
        {"id": "b", "flows": [], "job": TWO, "after": [TWO, ONE]},
    ]
    head = {"format": "coflowlab-workload", "version": 1, "jobs": [{"id": TWO}]}
    workload = read(json.dumps(head | {"coflows": coflows}))
    assert links(workload) == [(ONE, TWO, (), 1), ("b", TWO, (ONE,), 0)]


def test_stored_json_keeps_both_spellings():
    write_workload(TWINS, "w.json")
    assert read_workload("w.json") == TWINS


@pytest.mark.parametrize("name", ["w.csv", "w.tsv", "w.parquet"])
def test_a_written_table_keeps_both_spellings(name):
    write_workload(TWINS, name)
    with pytest.warns(UserWarning, match="differ only by Unicode composition"):
        assert read_workload(name) == TWINS


def test_so_does_one_from_an_earlier_release():
    rows = f"{ONE},0,1,2.0,,{ONE}", f"{TWO},1,0,3.0,,{TWO}", f'c,,,,"[""cafe\\u0301""]",{TWO}'
    with pytest.warns(UserWarning, match="differ only by Unicode composition"):
        assert read("coflow,src,dst,size,after,job", *rows) == TWINS


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "size-cdf.txt").read_text(),
        "6 1 0\n6 1 0.15\n13 1 0.2\n20000 1 1",
        "size,cdf\n100,0.5\n1e4,0.9\n1e6,1.0",
        "2927.35\n2 0.3\n3 0.7\n5 1",
    ],
)
def test_a_distribution_of_sizes_is_named(text):
    with pytest.raises(CoflowlabError, match=r"format is unknown.*distribution of sizes"):
        read(text)


def test_other_pairs_of_numbers_are_no_trace():
    with pytest.raises(CoflowlabError, match="line 1: cannot tell the format"):
        read("0 1", "1 2", "2 0")


@pytest.mark.parametrize(
    "command", ["run", "describe", "compare", "explain", "verify", "events", "report", "table"]
)
def test_a_folder_of_two_logs_is_named(command):
    error = coflowlab(command, FAULTS / "spark-two-apps", status=2).stderr
    assert "2 Spark logs" in error and "several with mix" in error and "run.json" not in error


@pytest.mark.parametrize("format", [None, "spark"])
def test_rolled_logs_count_beside_single_ones(format):
    shutil.copytree(FAULTS / "eventlog_v2_compacted", "logs/eventlog_v2_app")
    shutil.copy(FAULTS / "spark-codecs" / "app.lz4", "logs")
    with pytest.raises(CoflowlabError, match="logs: it is a folder with 2 Spark logs"):
        read_workload("logs", format=format)


def test_the_one_log_in_a_folder_is_named():
    Path("logs").mkdir()
    Path("logs/broken.gz").write_bytes(b"\x1f\x8b" + bytes(20))
    assert "holds no Chakra trace" in coflowlab("run", "logs", status=2).stderr
    shutil.copy(FAULTS / "spark-two-apps" / "app-1", "logs")
    assert f"itself, {Path('logs/app-1')}" in coflowlab("run", "logs", status=2).stderr


@pytest.mark.parametrize("path", ["chakra-json", "chakra-json/t.0.json"])
def test_chakras_json_form_is_named(path):
    error = coflowlab("describe", FAULTS / path, status=2).stderr
    assert "JSON form" in error and ".et" in error


def test_a_trace_is_no_saved_run():
    error = coflowlab("explain", FAULTS / "chakra-order", status=2).stderr
    assert "holds a Chakra trace; first save a run" in error


def test_a_saved_run_is_no_workload_file():
    simulate(EXAMPLE, Fabric(2), "fair").save("saved")
    with pytest.raises(CoflowlabError, match=r"but a saved run.*Result\.load"):
        read_workload("saved")
    assert "3 coflows" in coflowlab("describe", "saved").stdout


@pytest.mark.parametrize("command", ["run", "describe"])
def test_a_workload_with_no_data_says_so_once(command):
    Path("zero.csv").write_text("coflow,src,dst,size\na,0,1,0\n")
    write_workload(EXAMPLE, "some.json")
    expected = {"zero.csv": 1, FAULTS / "wf-machine-singular.json": 1, "some.json": 0}
    for path, times in expected.items():
        for options in ([], ["--json"]):
            words = " ".join(coflowlab(command, path, *options).stdout.lower().split())
            assert words.count("no data crosses the network") == times
