from collections.abc import Iterable

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from scenarios import cluster, generators, mix
from simcore import Coflow, Job, Network, Workload
from topology import CoflowlabError, Fabric

NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"flows": [(0, 0, 1), (0, 0, -1)]}, "size of flow 1 .* not -1"),
        ({"flows": [(0, 0, NAN)]}, "size of flow 0 .* not nan"),
        ({"flows": np.array([(0, 0, INF)])}, "size of flow 0 .* not inf"),
        ({"flows": [(-1, 0, 1)]}, "flow 0 has src -1"),
        ({"flows": [(0, 1.5, 1)]}, "flow 0 has dst 1.5"),
        ({"flows": [(0, 0, "1")]}, "must be a number, not '1'"),
        ({"flows": [(0, 0, 10**400)]}, "size of flow 0"),
        ({"flows": [(0, 0)]}, r"flow 0 must be \(src, dst, size\)"),
        ({"weight": 0}, "weight must be a finite number above 0"),
        ({"release": -1}, "release must be"),
        ({"release": INF}, "release must be"),
        ({"after": "b"}, "after must be a list"),
    ],
)
def test_bad_coflow_is_named(fields, message):
    with pytest.raises(CoflowlabError, match=f"coflow 'a': .*{message}"):
        Coflow("a", **{"flows": [], **fields})


@pytest.mark.parametrize(
    ("coflows", "jobs", "message"),
    [
        ([Coflow("a", []), Coflow("a", [])], [], "id 'a' is repeated"),
        ([Coflow("b", [], after=["x"])], [], "coflow 'b' runs after 'x', which does not exist"),
        ([Coflow("a", [], after=["b"]), Coflow("b", [], after=["a"])], [], "'a' -> 'b' -> 'a'"),
        ([Coflow("a", [], after=["a"])], [], "'a' -> 'a'"),
        ([Coflow("a", [(0, 0, 1), (0, 2, 1)])], [], "coflow 'a': flow 1 uses port 2"),
        ([Coflow("a", [], job="j")], [], "job 'j', which does not exist"),
        ([Coflow("a", [])], [Job("j")], "coflow 'a' has no job"),
        (
            [Coflow("a", [], job="j"), Coflow("b", [], after=["a"], job="k")],
            [Job("j"), Job("k")],
            "another job",
        ),
    ],
)
def test_bad_workload_is_named(coflows, jobs, message):
    with pytest.raises(CoflowlabError, match=message):
        Workload(coflows, jobs, ports=2)


def test_a_coflow_keeps_its_own_frozen_flows():
    rows = np.array([[0, 1, 2.0]])
    coflow = Coflow("a", rows)
    rows[0, 2] = 9
    assert list(coflow.flows) == [(0, 1, 2)]
    with pytest.raises(ValueError, match="read-only"):
        coflow.flows.size[0] = 9


@given(st.integers(0, 2**32), st.integers(0, 300), st.sampled_from([2, 70_000]), st.booleans())
def test_flow_priority(seed, length, ports, whole):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(0, 600, length) if whole else rng.lognormal(0, 9, length)
    flows = Coflow("a", np.column_stack([*rng.integers(0, ports, (2, length)), sizes])).flows
    assert flows.by_priority.tolist() == np.lexsort((flows.dst, flows.src, -flows.size)).tolist()


def test_a_coflow_by_its_id():
    workload = Workload([Coflow("c1", []), Coflow(7, [])])
    assert (workload["c1"], workload[7]) == workload.coflows
    with pytest.raises(KeyError, match="no coflow with the id 'c2'"):
        workload["c2"]
    for place in (0, slice(1)):
        with pytest.raises(KeyError, match=r"workload\.coflows has them by place"):
            workload[place]


def test_a_workload_is_no_collection():
    workload = Workload([Coflow(0, [])])
    assert Workload([]) and not isinstance(workload, Iterable)
    assert np.array([workload]).shape == (1,)
    for use in (iter, len, reversed, lambda workload: "0" in workload):
        with pytest.raises(TypeError):
            use(workload)


def small_job(**options):
    return generators.training(layers=1, data=2, **options)


@pytest.mark.parametrize(
    "make",
    [
        lambda **rate: Workload([], **rate),
        lambda **rate: Network(simpy.Environment(), Fabric(1), "fifo", **rate).result().workload,
        lambda **rate: mix(Workload([Coflow("a", [(0, 1, 1)])], link_rate=1), 2, **rate),
        lambda **rate: cluster(small_job(), 2, **rate),
        small_job,
    ],
)
def test_a_link_rate_as_on_the_command_line(make):
    assert make(link_rate="400G") == make(link_rate=400)
    assert [make(link_rate=rate).link_rate for rate in ("100 Mbps", "model")] == [0.1, None]
    for rate, message in (("400GB", "such as 1Gbps.* not '400GB'"), ("0G", "above 0")):
        with pytest.raises(CoflowlabError, match=message):
            make(link_rate=rate)
