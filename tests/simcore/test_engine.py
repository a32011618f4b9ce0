import gc

import attrs
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import policies
from policies import FAIR, FDLS, FIFO, VARYS, fifo, least_load
from policies.names import POLICIES
from scenarios import generators
from simcore import Coflow, Policy, Workload, simulate
from simcore.engine.greedy.replay import Replay
from simcore.engine.transmitter import Transmitter
from tests import reference
from tests.samples import EXAMPLE, MANY_PORTS, fabrics, workloads
from topology import CoflowlabError, Fabric

SMALL_AALO = attrs.evolve(policies.aalo, first_limit=0.2, limit_factor=2)
RULES = {
    "greedy": (policies.greedy, reference.greedy),
    "fair": (policies.fair, reference.fair),
    "called greedy": (lambda backlog: policies.greedy(backlog), reference.greedy),
    "called fair": (lambda backlog: policies.fair(backlog), reference.fair),
    "shortest-flow": (policies.shortest_flow, reference.shortest_flow),
    "called shortest-flow": (lambda b: policies.shortest_flow(b), reference.shortest_flow),
    "varys": (policies.varys, reference.varys),
    "aalo": (SMALL_AALO, reference.aalo),
}
EVERY_SHARING = pytest.mark.parametrize("name", ["fifo", "fair", "varys", "aalo"])
orderings = st.sampled_from([fifo, policies.primal_dual, policies.sebf, policies.lcf])


def assert_same_schedule(result, expected):
    assert result.completion == pytest.approx(expected.completion, rel=1e-9)
    logged = result.events.filter(pl.col("kind").is_in(["start", "preempt", "resume", "rate"]))
    found = sorted(logged.select("coflow", "flow", "time", "rate").rows())
    assert [row[:2] for row in found] == [row[:2] for row in sorted(expected.switches)]
    numbers = [float(value) for row in sorted(expected.switches) for value in row[2:]]
    assert [value for row in found for value in row[2:]] == pytest.approx(numbers, rel=1e-9)


def test_the_example_event_by_event():
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    assert (result.order, result.total_weighted_completion, result.dual_bound) == (
        ("b", "c", "a"),
        30,
        22,
    )
    logged = result.events.select("time", "kind", "coflow", "flow", "left", "by_coflow").rows()
    expected = [
        (0, "release", "c", 0, 1, None),
        (0, "release", "a", 0, 4, None),
        (0, "release", "a", 1, 2, None),
        (0, "ready", "a", 0, 4, None),
        (0, "ready", "a", 1, 2, None),
        (0, "start", "a", 1, 2, None),
        (0, "start", "a", 0, 4, None),
        (1, "release", "b", 0, 2, None),
        (1, "ready", "b", 0, 2, None),
        (1, "preempt", "a", 0, 3, "b"),
        (1, "preempt", "a", 1, 1, "b"),
        (1, "start", "b", 0, 2, None),
        (3, "complete", "b", 0, 0, None),
        (3, "ready", "c", 0, 1, None),
        (3, "start", "c", 0, 1, None),
        (4, "complete", "c", 0, 0, None),
        (4, "resume", "a", 1, 1, None),
        (4, "resume", "a", 0, 3, None),
        (5, "complete", "a", 1, 0, None),
        (7, "complete", "a", 0, 0, None),
    ]
    assert [row[:2] for row in logged] == [row[:2] for row in expected]
    assert set(logged) == set(expected)
    assert result.coflows.select("id", "ready", "start", "completion", "cct", "alone").rows() == [
        ("a", 0, 0, 7, 7, 4),
        ("b", 1, 1, 3, 2, 2),
        ("c", 3, 3, 4, 4, 1),
    ]


@pytest.mark.parametrize("rule", RULES)
@given(workloads(), fabrics(), orderings, st.booleans())
def test_equals_the_obvious_simulator(rule, workload, fabric, ordering, online):
    sharing, obvious = RULES[rule]
    result = simulate(workload, fabric, Policy(ordering, least_load, sharing, online=online))
    assert_same_schedule(result, reference.Reference(workload, fabric, ordering, obvious, online))
    result.verify()


@pytest.mark.parametrize("ports", [40, MANY_PORTS])
def test_equals_the_obvious_simulator_across_several_vector_lanes(ports):
    workload, fabric = generators.sparse(12, 40, seed=1), Fabric(ports, 2)
    expected = reference.Reference(workload, fabric, policies.primal_dual)
    assert_same_schedule(simulate(workload, fabric, FDLS), expected)


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize("ports", [12, MANY_PORTS])
def test_the_repaired_matching_equals_the_called_rule_with_many_ties(ports, online):
    rng, fabric = np.random.default_rng(ports + online), Fabric(ports, 2)
    called = Policy(policies.sebf, least_load, RULES["called greedy"][0], online=online)
    for _ in range(10):
        rows = rng.integers([0, 0, 1], [12, 12, 4], (8, 80, 3))
        workload = Workload(Coflow(str(k), rows[k], release=rng.integers(20)) for k in range(8))
        repaired = simulate(workload, fabric, attrs.evolve(called, sharing=policies.greedy))
        assert repaired.flows.equals(simulate(workload, fabric, called, log=False).flows)


def test_incremental_fair_equals_the_called_rule_on_a_larger_run():
    workload, fabric = generators.poisson(40, 20, total_speed=1), Fabric(20)
    called = simulate(
        workload, fabric, Policy(fifo, least_load, RULES["called fair"][0]), log=False
    )
    assert simulate(workload, fabric, policies.FAIR, log=False).completion == pytest.approx(
        called.completion, rel=1e-9
    )


@given(
    workloads(),
    fabrics(),
    st.sampled_from(["fdls", "cdls", "weaver", "weaver-pd", "fair", "varys"]),
    st.booleans(),
    st.sampled_from([1e-9, 3e-4, 7, 1e9]),
)
def test_scaling_sizes_and_releases_scales_the_result(workload, fabric, name, online, factor):
    scaled = Workload(
        attrs.evolve(
            c,
            flows=[(s, d, size * factor) for s, d, size in c.flows],
            release=c.release * factor,
            compute=c.compute * factor,
        )
        for c in workload.coflows
    )
    plain, result = (
        simulate(w, fabric, POLICIES[name], online=online, log=False) for w in (workload, scaled)
    )
    expected = {id: time * factor for id, time in plain.completion.items()}
    assert result.completion == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("speeds", [[1], [0.3, 0.7]])
@pytest.mark.parametrize("online", [False, True])
def test_rounding_errors_do_not_grow(speeds, online):
    """Unchecked, they reach 1e-10 here, and on the Facebook trace they change the schedule."""
    coflows = generators.dense(10, 60, degree=0).coflows
    whole, tenths = (
        simulate(
            Workload(
                [attrs.evolve(c, release=k * 7 / rate) for k, c in enumerate(coflows)],
                link_rate=rate,
            ),
            Fabric(60, speeds=speeds),
            FDLS,
            online=online,
            log=False,
        ).flows["completion"]
        for rate in (1, 10)
    )
    assert (tenths * 10 / whole - 1).abs().max() < 1e-14


@given(workloads(), fabrics())
def test_replay_scores_what_simulate_gives(workload, fabric):
    replay = Replay(workload, fabric)
    for policy in (FDLS, policies.WEAVER, FDLS) * bool(workload.coflows):
        expected = simulate(workload, fabric, policy, log=False).total_weighted_completion
        assert replay.cost(*replay.plan_of(policy)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("online", [False, True])
def test_nothing_to_send(name, online):
    chain = [
        Coflow("a", [], release=2),
        Coflow("b", [(0, 0, 0)], after=["a"]),
        Coflow("c", [], after=["b"]),
    ]
    for coflows, total in (([], 0), (chain, 6)):
        result = simulate(Workload(coflows), Fabric(1, 2), POLICIES[name], online=online)
        result.verify()
        assert result.total_weighted_completion == total
        assert "Total weighted completion time" in repr(result)


def test_a_deep_chain_of_empty_coflows():
    chain = [
        Coflow(str(k), [], release=3 * (k == 0), after=[str(k - 1)] * (k > 0)) for k in range(3000)
    ]
    assert set(simulate(Workload(chain), Fabric(1), FDLS).completion.values()) == {3}


def test_releases_that_differ_by_rounding_start_nothing_in_between():
    coflows = [
        Coflow("first", [(0, 0, 1)], release=0.1 + 0.2),
        Coflow("second", [(0, 0, 1)], release=0.3),
    ]
    assert "preempt" not in simulate(Workload(coflows), Fabric(1), FIFO).events["kind"]


@EVERY_SHARING
@pytest.mark.parametrize("size", [1e-3, 1e-12])
def test_a_tiny_flow_late_in_a_long_run_neither_vanishes_nor_hangs(name, size):
    coflows = [
        Coflow("long", [(0, 0, 2e9)]),
        Coflow("tiny", [(1, 1, size), (2, 2, 3 * size)], release=1e9),
    ]
    result = simulate(Workload(coflows), Fabric(3), POLICIES[name])
    result.verify()
    assert result.completion["tiny"] > 1e9
    assert result.completion["tiny"] - 1e9 == pytest.approx(3 * size, abs=3e-7)


@EVERY_SHARING
def test_the_logs_detail_changes_no_result(name):
    results = [
        simulate(generators.paper(8), Fabric(10, 2), POLICIES[name], log=log)
        for log in (True, "transitions", False)
    ]
    assert results[0].flows.equals(results[1].flows) and results[0].flows.equals(results[2].flows)
    assert results[0].events.filter(pl.col("kind") != "rate").equals(results[1].events)
    with pytest.raises(CoflowlabError, match="kept no events"):
        _ = results[2].events
    with pytest.raises(CoflowlabError, match="needs the full event log"):
        results[1].verify()


@EVERY_SHARING
def test_a_log_past_its_limit_is_refused(name):
    with pytest.raises(CoflowlabError, match=r"limit of 100 events.*--log summary"):
        simulate(generators.paper(), Fabric(10), POLICIES[name], max_events=100)


def test_a_log_of_many_chunks_verifies():
    result = simulate(generators.dense(60, 20), Fabric(20, 2), FDLS)
    result.verify()
    assert result.events.height > 50_000


@pytest.mark.parametrize(
    "policy", [FDLS, FAIR, VARYS, policies.AALO_PROMPT], ids=lambda policy: policy.name
)
def test_a_finished_run_frees_its_engine_without_the_garbage_collector(policy):
    def engines():
        return sum(issubclass(type(thing), Transmitter) for thing in gc.get_objects())

    simulate(EXAMPLE, Fabric(2), policy)  # loading the kernels keeps frames alive
    gc.collect()
    gc.disable()
    try:
        before = engines()
        simulate(EXAMPLE, Fabric(2), policy)
        assert engines() == before
    finally:
        gc.enable()
