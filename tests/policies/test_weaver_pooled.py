"""Weaver's split over the flows of many coflows at once."""

import attrs
import pytest
import simpy
from hypothesis import assume, given
from hypothesis import strategies as st

from policies import fifo, primal_dual, sebf, weaver_assignment, weaver_cumulative, weaver_pooled
from scenarios import compare, generators
from simcore import Coflow, Network, Policy, PolicyError, Workload, simulate
from tests.samples import fabrics, workloads
from topology import CoflowlabError, Fabric

# Largest first, the 4 takes core 0, and the 3 and the 2 share core 1.
THREE = Workload(Coflow(id, [(0, 0, size)]) for id, size in {"a": 2, "b": 3, "c": 4}.items())


def cores(result):
    return result.flows["core"].to_list()


@pytest.mark.parametrize("online", [False, True])
def test_the_largest_flow_of_any_coflow_chooses_first(online):
    result = simulate(THREE, Fabric(1, 2), "weaver-pooled", online=online)
    assert cores(result) == [1, 1, 0] and result.completion == {"a": 2, "b": 5, "c": 4}
    assert cores(simulate(THREE, Fabric(1, 2), "weaver-pd", online=online)) == [0, 1, 0]


@given(workloads(), fabrics([3]), st.sampled_from([fifo, sebf, primal_dual]))
def test_under_any_ordering_the_cores_are_those_of_one_merged_coflow(workload, fabric, ordering):
    assume(workload.flow_count)
    merged = Workload([Coflow("all", [flow for c in workload.coflows for flow in c.flows])])
    result = simulate(workload, fabric, Policy(ordering, weaver_pooled))
    result.verify()
    assert cores(result) == cores(simulate(merged, fabric, Policy(fifo, weaver_assignment)))


@pytest.mark.parametrize("sight", [{}, {"error": 1}, {"blind": True}])
def test_online_a_coflow_that_comes_alone_is_split_as_weaver_cumulative_does(sight):
    workload, fabric = generators.poisson(20, load=3), Fabric(10, speeds=[1, 1.5, 2.5])
    pooled, cumulative = (
        simulate(workload, fabric, Policy(sebf, part, online=True, **sight))
        for part in (weaver_pooled, weaver_cumulative)
    )
    assert cores(pooled) == cores(cumulative)
    assert pooled.completion == pytest.approx(cumulative.completion)


def test_live_a_set_is_split_against_what_is_left():
    env = simpy.Environment()
    network = Network(env, Fabric(1, 2), "weaver-pooled")
    network.submit(Coflow("first", [(0, 0, 3)]))
    for coflow in THREE.coflows:
        network.submit(attrs.evolve(coflow, release=1))
    env.run()
    # Core 0 has 2 left. The 4 goes to core 1, the 3 to core 0 (5), and the 2 to core 1 (6).
    assert cores(network.result()) == [0, 1, 0, 1]


def test_a_wrapper_that_withholds_the_context_fails():
    with pytest.raises(PolicyError, match="context"):
        simulate(THREE, Fabric(1, 2), Policy(fifo, lambda *given: weaver_pooled(*given)))


def test_it_does_not_count_as_random():
    with pytest.raises(CoflowlabError, match="seeds apply only"):
        compare(THREE, Fabric(1, 2), ["weaver-pooled"], seeds=3)
