import warnings
from pathlib import Path

import attrs
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from policies import FDLS
from scenarios import (
    from_graph,
    from_matrices,
    from_table,
    generators,
    read_workload,
    write_workload,
)
from simcore import Coflow, Job, Workload, simulate
from tests.samples import EXAMPLE, HOSTILE, HOSTILE_IDS, workloads
from tests.scenarios.test_reading import FILES
from topology import CoflowlabError, Fabric

# These warnings have their tests in test_misreads.py.
pytestmark = pytest.mark.filterwarnings("ignore:.*(2.048 Gbit|differ only by|releases so large)")

ids = (
    st.text(min_size=1, max_size=6)
    | st.text("a1 ,;'\"=#[]\n", min_size=1, max_size=4)
    | st.sampled_from(HOSTILE_IDS)
)


@st.composite
def named_workloads(draw):
    amounts = draw(
        st.sampled_from([st.floats(0, 1e100), st.integers(0, 10**6).map(lambda n: n / 1000)])
    )
    plain = draw(workloads(amounts=lambda _: amounts, jobs=draw(st.booleans())))
    old = [item.id for item in (*plain.coflows, *plain.jobs)]
    new = dict(
        zip(
            old, draw(st.lists(ids, min_size=len(old), max_size=len(old), unique=True)), strict=True
        )
    )
    coflows = [
        attrs.evolve(c, id=new[c.id], after=[new[id] for id in c.after], job=new.get(c.job))
        for c in plain.coflows
    ]
    jobs = [Job(new[id], 2.5) for id in dict.fromkeys(c.job for c in plain.coflows) if id]
    return Workload(coflows, jobs, 3, link_rate=draw(st.sampled_from([None, 1])))


def through(name, workload):
    write_workload(workload, name, overwrite=True)
    return read_workload(name)


@pytest.mark.parametrize("name", ["w.json", "w.json.gz", "w.parquet", "w.csv", "w.tsv.gz"])
@given(named_workloads())
def test_round_trip(name, workload):
    assume(workload.coflows or "json" in name)
    try:
        write_workload(workload, name, overwrite=True)
    except CoflowlabError as error:
        assert "sv format cannot hold the id" in str(error)
    else:
        assert read_workload(name) == workload


@given(workloads(amounts=lambda most: st.integers(0, most * 10**9)))
def test_sincronia_round_trip(drawn):
    coflows = [
        Coflow(c.id[1:], c.flows.take(c.flows.by_priority), release=c.release)
        for c in drawn.coflows
    ]
    workload = Workload(coflows, ports=3, link_rate=1)
    with pytest.warns(UserWarning, match="2.048|empty coflow"):
        again = through("w.txt", workload)
    assert again.coflows == tuple(coflow for coflow in coflows if coflow.size)


def test_what_a_format_cannot_hold_is_named():
    workload = Workload([*EXAMPLE.coflows, Coflow("d", [(0, 0, 0.2)], release=0.5)])
    with pytest.warns(UserWarning) as caught:
        assert through("w.txt", workload).coflows[-1] == Coflow("3", [(0, 0, 1)])
    said = " ".join(str(warning.message) for warning in caught)
    assert all(
        word in said
        for word in ("weights", "precedence", "of a MB", "of a ms", "ids", "model units")
    )
    with pytest.warns(UserWarning, match="--link-rate 10Gbps"):
        write_workload(attrs.evolve(EXAMPLE, link_rate=10), "w.csv")
    with pytest.raises(CoflowlabError, match="--overwrite"):
        write_workload(EXAMPLE, "w.csv")


def test_a_spreadsheet_gets_no_formula():
    write_workload(HOSTILE, "w.csv")
    assert "'=SUM(A1)" in pl.read_csv("w.csv")["coflow"]


edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 4),
        st.binary(max_size=2)
        | st.sampled_from(
            [b"-", b"\n", b",", b":", b'"', b"#", b"[", b"1e999", b"9" * 25, b"null", b" "]
        ),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("name", [*FILES, "jobs.csv", "jobs.json", "jobs.parquet", "jobs.csv.gz"])
@given(edits)
def test_a_mutated_file_is_a_workload_or_our_own_error(name, changes):
    if not Path(name).exists() and name not in FILES:
        write_workload(generators.multi_stage(2, 2, 3), name)
    data = FILES[name].encode() if name in FILES else Path(name).read_bytes()
    for where, cut, insert in changes:
        place = int(where * len(data))
        data = data[:place] + insert + data[place + cut :]
    Path("mutant").write_bytes(data)
    with warnings.catch_warnings(action="ignore"):
        try:
            assert isinstance(read_workload("mutant"), Workload)
        except CoflowlabError as error:
            assert str(error).startswith("mutant")


@pytest.mark.parametrize("name", ["fb.json", "fb.txt", "fb.csv", "fb.parquet"])
def test_facebook_gives_the_same_result_in_each_format(facebook, name):
    result = simulate(through(name, facebook), Fabric(150, 5), FDLS, log=False)
    assert result.total_weighted_completion == 780_456_147


def test_from_matrices():
    workload = from_matrices(
        {"a": np.diag([4, 2, 0]), "b": [[0, 2], [0, 0]]}, weights=[1, 5], releases=[0, 1]
    )
    assert workload == Workload(EXAMPLE.coflows[:2], ports=3)
    with pytest.raises(CoflowlabError, match="coflow '0': the demand from 0 to 1 must be"):
        from_matrices([[[0, -1]]])


def test_from_graph():
    graph = nx.DiGraph()
    graph.add_node("a", demand=np.diag([4, 2]))
    graph.add_node("b", flows=[(0, 1, 2)], weight=5, release=1)
    graph.add_edge("b", "c")
    with pytest.raises(CoflowlabError, match="node 'c' needs"):
        from_graph(graph)
    graph.add_node("c", flows=[(1, 0, 1)], weight=2)
    assert from_graph(graph) == EXAMPLE


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize("after", [[None, None, None, "b"], [[], [], [], ["b"]]])
def test_from_table(frame, after):
    columns = {
        "Coflow": list("aabc"),
        "src": [0, 1, 0, 1],
        "dst": [0, 1, 1, 0],
        "size": [4, 2, 2, 1],
    }
    columns |= {"weight": [None, None, 5, 2], "release": [0, 0, 1, 0], "after": after}
    assert from_table(frame(columns), link_rate="model") == EXAMPLE
