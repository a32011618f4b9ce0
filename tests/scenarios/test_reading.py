import gzip
import json
import re
from pathlib import Path

import attrs
import pytest

from scenarios import read_workload
from simcore import Coflow, Workload
from tests.samples import DATA, EXAMPLE, trace
from topology import CoflowlabError

pytestmark = pytest.mark.filterwarnings("ignore:.*(2.048 Gbit|looks like a time)")

EXPECTED = Workload(
    [Coflow("7", [(0, 2, 1.5), (1, 2, 1.5)], release=5), Coflow("3", [(2, 0, 4), (2, 1, 6)])],
    link_rate=1,
)
NATIVE = {
    "format": "coflowlab-workload",
    "version": 1,
    "link_rate_gbps": 1,
    "coflows": [
        {"id": "7", "release": 5, "flows": [[0, 2, 1.5], [1, 2, 1.5]]},
        {"id": "3", "flows": [[2, 0, 4], [2, 1, 6]]},
    ],
}
ROWS = "7,0,2,1.5,5\n7,1,2,1.5,5\n3,2,0,4,0\n3,2,1,6,0\n"
TABLE = "coflow,src,dst,size,release\n" + ROWS
FILES = {
    "benchmark": "3 2\n7 5 2 0 1 1 2:3.0\n3 0 1 2 2 0:4 1:6\n",
    "bare benchmark": "7 5 2 0 1 1 2:3.0\n3 0 1 2 2 0:4 1:6\n",
    "sincronia": "3 2\n7 5 2 9 9 0 2 1.5 1 2 15e-1\n3 0 2 1 2 2 0 4 2 1 6\n",
    "weaver": "7\t5\t2\t1 0,1#2:3.0\n3\t0\t1\t2\t2#0:4,1:6\n",
    "csv": TABLE,
    "tsv": TABLE.replace(",", "\t"),
    "json": json.dumps(NATIVE, indent=1) + "\n",
}
FORMS = {
    "clean": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"# café\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "comments": lambda text: ("// top\n" + text.replace("\n", "\n# a note, and more\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "tabs and spaces": lambda text: text.replace(" ", " \t ").replace("\n", " \n").encode(),
}


def read(content, **options):
    Path("f").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_workload("f", **options)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", FILES)
def test_an_ordinary_file_reads_as_a_clean_one(name, form):
    assert read(FORMS[form](FILES[name])) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        " Coflow ID , SOURCE ,Destination, Size (MB) , Arrival Time\n" + ROWS.replace(",", " , "),
        "cf,from,to,bytes,arrival_s\n7,0,2,1500000,0.005\n7,1,2,1500000,\n3,2,0,4e6,0\n3,2,1,6000000,0\n",
        'id,src,dst,bytes,release\n7,0,2,"1,500,000",5\n7,1,2,"1,500,000",5\n3,2,0,4000000,0\n3,2,1,6000000,0\n',
        'size,note,dst,src,release,coflow\n1.5,x,2,0,5,7\n4,,0,2,0,3\n1.5,"a,\nb",2,1,5,7\n6,,1,2,0,3\n',
        "Coflow sizes by src and dst,,,,\n,,,,\n" + TABLE + ",,,,\n",
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", ";"),
        TABLE.replace(",", "  "),
        "# " + TABLE,
        "coflow,src,dst,size,release\n7,h1,h10,1.5,5\n7,h2,h10,1.5,5\n3,h10,h1,4,0\n3,h10,h2,6,0\n",
        "coflow,src,dst,size,release\n7,0.0,2.0,1.5,5\n7,1.0,2,1.5,5\n3,2,0,4,0\n3,2,1,6,0\n",
    ],
)
def test_an_ordinary_table_reads_as_a_clean_one(text):
    assert read(text) == EXPECTED


def test_what_was_assumed_is_stated():
    source = read("coflow,src,dst,bytes,when\na,x,y,1,2\n").source
    assert all(
        words in source
        for words in ("flow table", "size converted from bytes", "2 host names", "'when'")
    )
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read("coflow,src,dst,size\né,0,0,1".encode("cp1252")).coflows[0].id == "é"
    assert (
        read("coflow,src,dst,size\nж,0,0,1".encode("cp1251"), encoding="cp1251").coflows[0].id
        == "ж"
    )


def test_options_settle_what_is_ambiguous():
    table = "coflow;src;dst;size\na;0;0;1.250\n"
    assert [read(table, decimal=mark).coflows[0].size for mark in ".,"] == [1.25, 1250]
    assert read(FILES["sincronia"].partition("\n")[2], format="sincronia") == EXPECTED
    assert read(TABLE, link_rate="100 Mbps") == attrs.evolve(EXPECTED, link_rate=0.1)
    assert read(TABLE, link_rate="model").link_rate is None


def native(*coflows, **top):
    return json.dumps(
        {"format": "coflowlab-workload", "version": 1, "coflows": coflows} | top, indent=0
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": the file is empty"),
        ("3 2\n1 0 1 0 1 1:1\n\n2 0 2 0", ", line 4: the line is cut short"),
        ("3 1\n1 0 1 0 2 1:1", ", line 2: the line states 2 reducers but lists 1"),
        ("3 1\n1 0 1 0 2 1:1 2:", ", line 2: a reducer must be port:MB"),
        ("3 3\n1 0 1 0 1 1:1", ", line 1: it states 3 coflows, but the file has 1"),
        ("3 1\n1 0 1 1 1 3:1", ", line 2: .* uses port 3.* seem to start at 1"),
        ("3 1\n1 0 1 0 1 1:-1", ", line 2: a reducer's MB must be"),
        ("3 1\n1 nan 1 0 1 1:1", ", line 2: the arrival must be a number"),
        ("3 1\n1 0 0 1 1:1", ", line 2: .* no mapper"),
        ("1 0 1 0 1 1:1\n1 0 1 0 1 1:1", ", line 2: the coflow id '1' is repeated"),
        ("3 1\n1 0 2 1 1 0 1 5 0 2", ", line 2: the line states 2 flows"),
        ("3 1\n1 0 1 2 0", ", line 2: the format is ambiguous"),
        ("1 0 1 1 2#0:1\n2 0 1 1 2", ", line 2: the line is cut short"),
        ("hello world", ", line 1: cannot tell the format"),
        (TABLE + "3,2,1,6", ", line 6: the row has 4 cells"),
        (TABLE + "3,2,1,6,0,0\n", ", line 6: the row has 6 cells"),
        (TABLE + "3,2,1,,0\n", ", line 6: the row has no size"),
        (TABLE + "3,2,1,NaN,0\n", ", line 6: size must be"),
        (TABLE + "3,2,1,6 MB,0\n", ", line 6: size must be a number, not '6 MB'"),
        (TABLE + "3,2,1x,6,0\n", ", line 6: dst is '1x', but other ports are numbers"),
        (TABLE + "Total,5,5,13,10\n", ", line 6: this looks like a row of totals"),
        (TABLE + ",2,1,6,0\n", ", line 6: the row names no coflow"),
        (TABLE + "#3,2,1,6,0\n", ", line 6: this could be a comment or a row"),
        (TABLE + '"3,2,1,6,0\n', ", line 6: the quotes do not match"),
        (TABLE + "7,2,1,6,9\n", ", line 6: coflow '7' has release 9.0 here, but 5.0 on line 2"),
        ("coflow,src,dst,size,weight\na,0,0,1,1\na,0,1,1,2\n", ", line 3: coflow 'a' has weight 2"),
        (
            "coflow,src,dst,size,after\nz,0,0,1,\na,0,0,1,b\nb,0,1,1,a\n",
            ", line 3: .* cycle: 'a' -> 'b' -> 'a'",
        ),
        ("coflow,src,dst,length\na,0,0,1\n", ", line 1: .* none for size"),
        ("coflow,src,dst,size,bytes\na,0,0,1,1\n", ", line 1: .* both give the size"),
        ("coflow;src;dst;size\na;0;0;1.250\n", ", line 2: '1.250' could hold a decimal mark"),
        ("coflow;src;dst;size\na;0;0;1.5\na;0;0;1,5\n", ", line 3: size must be a number"),
        (
            native({"id": "a", "flows": []}, {"id": "b", "flows": [], "after": ["x"]}),
            ", line 9: coflow 'b' runs after 'x'",
        ),
        (native({"id": "a", "flows": [], "wieght": 2}), ", line 5: .*did you mean 'weight'"),
        (native({"id": 1.5, "flows": []}), ", line 5: a coflow's id must be a string"),
        (
            native({"id": "a", "flows": [[0, 0, 1]] * 200 + [[0, 1]]}),
            ", line 5: coflow 'a': flow 200 must be",
        ),
        (native(version=99), ": the file has format version 99, which is newer"),
        (native()[:-4], ", line 4: not valid JSON"),
        ('{"format": 1, "format": 2}', ": the key 'format' is repeated"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-9], ": the gzip data is damaged"),
        (b"PAR1 and no more", ": the Parquet data is damaged"),
        ("1000000000000 1\n1 0 1 0 1 0:1", ", line 1: 1,000,000,000,000 ports is past the limit"),
        ("1 0 1 0 1 2000000:1", ", line 1: 2,000,001 ports is past the limit"),
        pytest.param("[" * 100_000, ": 100,000 levels of JSON nesting", id="nesting"),
    ],
)
def test_a_broken_file_is_refused_with_place_and_cause(content, message):
    with pytest.raises(CoflowlabError, match=f"^f{message}"):
        read(content)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("limit", "enough"), [("flows", 4), ("ports", 3), ("bytes", 1000)])
def test_limits_can_be_moved(name, limit, enough):
    packed = gzip.compress(FILES[name].encode() + b" " * 300)
    assert read(packed, limits={limit: enough}) == EXPECTED
    with pytest.raises(CoflowlabError, match=f"--limit {limit}=N"):
        read(packed, limits={limit: 300 if limit == "bytes" else 2})


@pytest.mark.parametrize(
    "flaw", ["[0,0,1],[0 0,,1]", "[0,0,01]", "[0,0,1.]", "[0,0,1],", "[0,0,1][0,0,1]"]
)
def test_the_fast_way_through_long_json_lists_accepts_only_json(flaw):
    text = re.sub(r"\s", "", native({"id": "a", "flows": [[0, 0, 0.25]] * 200 + ["here"]}))
    assert read(text.replace('"here"', "[1,2,3]")).coflows[0].size == 53
    with pytest.raises(CoflowlabError, match="not valid JSON"):
        read(text.replace('"here"', flaw))


def test_a_workload_of_format_version_1_opens_whole():
    workload = read_workload(DATA / "version-1" / "workload.json")
    assert [attrs.evolve(coflow, job=None) for coflow in workload.coflows] == [
        attrs.evolve(coflow, release=1) for coflow in EXAMPLE.coflows
    ]
    assert (workload.ports, workload.link_rate, attrs.astuple(workload.jobs[0])) == (
        3,
        10,
        ("j", 3, 0, 0, 0),
    )


@pytest.mark.parametrize(
    ("name", "coflows", "flows"),
    [
        ("FB2010-1Hr-150-0.txt", 526, 706_397),
        ("weaver-5-coflows.txt", 5, 8),
        ("weaver-14-coflows.txt", 14, 95),
    ],
)
def test_real_traces(name, coflows, flows):
    workload = read_workload(trace(name))
    assert (len(workload.coflows), workload.flow_count) == (coflows, flows)
