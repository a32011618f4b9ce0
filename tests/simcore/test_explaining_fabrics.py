"""Explanations on fabrics with racks, unequal ports, latency and faults."""

import attrs
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from policies import AALO, FAIR, FDLS, FIFO, SHORTEST_FLOW, VARYS
from simcore import Coflow, Job, Network, Policy, Result, Workload, simulate
from simcore.results.delays.explainer import Explainer
from simcore.results.log import pieces
from tests.samples import shaped_fabrics, tenths, workloads
from tests.simcore.test_network import in_submission_order, later
from topology import Fabric, Fault

RACKS = Fabric(4, rack_size=2, oversubscription=1.6)
ACROSS = Workload([Coflow("a", [(0, 2, 6)]), Coflow("b", [(1, 3, 3)])])
LONE = Workload([Coflow("a", [(0, 1, 10)])])
PARTS = "waiting", "computing", "latency", "transmitting", "blocked", "idle", "slowed", "stopped"
POLICIES = st.sampled_from(
    [FIFO, FDLS, attrs.evolve(FDLS, online=True), FAIR, VARYS, AALO, SHORTEST_FLOW]
)


def assert_parts(explanation, expected):
    assert dict(explanation.parts()) == pytest.approx(expected)


def live(workload, fabric, policy, changes):
    env = simpy.Environment()
    network = Network(env, fabric, policy)
    for coflow in workload.coflows:
        network.submit(coflow)
    for time, speed, place in changes:
        later(env, time, lambda speed=speed, place=place: network.set_speed(0, speed, **place))
    env.run()
    return network.result()


@pytest.mark.parametrize(
    ("policy", "id", "parts"),
    [
        (FIFO, "a", {"transmitting": 6}),
        (FIFO, "b", {"transmitting": 3, "blocked by a on uplink 0 of core 0": 4.5}),
        (FAIR, "a", {"transmitting": 6, "blocked by b on uplink 0 of core 0": 1.8}),
        (FAIR, "b", {"transmitting": 3, "blocked by a on uplink 0 of core 0": 1.8}),
    ],
)
def test_two_flows_on_one_uplink(policy, id, parts):
    assert_parts(simulate(ACROSS, RACKS, policy).explain(id), parts)


@pytest.mark.parametrize("policy", [FIFO, FAIR])
def test_a_flow_that_took_what_was_left_of_a_port_is_not_blamed(policy):
    workload = Workload([*ACROSS.coflows, Coflow("local", [(1, 0, 20)])])
    found = simulate(workload, Fabric(4, rack_size=2, oversubscription=2.5), policy).explain("b")
    assert [(part.coflow, part.link) for part in found.blocked] == [("a", "uplink 0 of core 0")]


def test_a_job_is_blocked_on_a_link_and_pays_latency():
    coflows = [attrs.evolve(c, job=job) for c, job in zip(ACROSS.coflows, "34", strict=True)]
    fabric = attrs.evolve(RACKS, latency=0.5)
    found = simulate(Workload(coflows, [Job("3"), Job("4")]), fabric, FIFO).explain_job("4")
    blocked = {"blocked by job 3 on uplink 0 of core 0": 4.5}
    assert_parts(found, {"computing": 0, "latency": 0.5, "its own transmission": 3, **blocked})


def test_a_port_that_is_built_slow_sets_the_time_for_transmitting():
    found = simulate(LONE, Fabric(2, port_speeds={1: 0.5}), FIFO).explain("a")
    assert_parts(found, {"transmitting": 20})
    assert "at the speed of output 1, its slowest link" in found.heading()


@pytest.mark.parametrize("origin", [0, 1.7e12])
@pytest.mark.parametrize(("failover", "dead"), [(None, 16), (3, 3)])
def test_a_dead_core_with_and_without_failover(failover, dead, origin):
    fabric = Fabric(2, 2, faults=[Fault(origin + 4, origin + 20, core=0)], failover=failover)
    workload = Workload([attrs.evolve(LONE.coflows[0], release=origin)])
    simulate(workload, fabric, FIFO).save("run")
    found = Result.load("run").explain("a")
    assert_parts(found, {"transmitting": 10, "dead link: all of core 0 (a fault)": dead})
    assert found.stopped == dead
    moves = [(origin + 7, "a", 0, 0, 1, 6)] if failover else []
    assert list(map(attrs.astuple, found.moves)) == moves
    assert ("moved from core 0 to core 1" in found.heading()) == bool(failover)


def test_a_slow_link_shares_the_blame_with_the_flows_on_it():
    both = Workload([Coflow("first", [(0, 1, 2)]), Coflow("a", [(2, 1, 1)])])
    result = simulate(both, Fabric(3, faults=[Fault(0, port=1, factor=0.5)]), FIFO)
    slow, blocked = "slow link: output 1 of core 0 (a fault)", "blocked by first on output 1"
    assert_parts(result.explain("a"), {"transmitting": 1, f"{blocked} of core 0": 2, slow: 3})


def test_a_slow_link_with_room_to_spare_costs_nothing():
    fabric = Fabric(4, rack_size=2, faults=[Fault(0, rack=0, factor=0.5)])
    assert_parts(simulate(ACROSS, fabric, FIFO).explain("a"), {"transmitting": 6})


def test_a_slow_link_is_told_from_capacity_left_unused():
    quarter = Policy(FIFO.ordering, FIFO.assignment, lambda backlog: 0.25 + 0 * backlog.left)
    found = simulate(LONE, Fabric(2, faults=[Fault(0, port=0, factor=0.5)]), quarter).explain("a")
    assert (found.transmitting, found.slowed, found.idle) == pytest.approx((10, 20, 10))


def test_a_live_change_is_not_called_a_fault():
    changes = [(1, 0, {"port": 1}), (3, 0.5, {"port": 1}), (5, 0, {}), (6, 1, {})]
    found = live(LONE, Fabric(2), FIFO, changes).explain("a")
    lost = {"dead link: output 1 (set_speed)": 2, "slow link: output 1 (set_speed)": 9}
    assert_parts(found, {"transmitting": 10, "its core stopped": 1, **lost})


def assert_all_is_explained(result):
    explainer = Explainer.of(result)
    for place, row in enumerate(result.explanations.iter_rows(named=True)):
        found = explainer.coflow(place)
        assert sum(row[part] for part in PARTS) == pytest.approx(found.cct, rel=1e-9, abs=1e-12)
        assert sum(time for _, time in found.parts(99)) == pytest.approx(found.cct, abs=1e-9)
        assert min(row[part] for part in PARTS) >= 0
        if result.policy.sharing in ("greedy", "fair", "shortest-flow"):
            assert found.idle < 1e-12
        if result.policy.sharing == "greedy" and not result.policy.online:
            before = result.order[: result.order.index(found.coflow) + 1]
            assert {part.coflow for part in found.blocked if part.time > 1e-9} <= set(before)
    for job in result.jobs["id"]:
        found = result.explain_job(job)
        assert sum(time for _, time in found.parts()) == pytest.approx(found.cct, abs=1e-9)
    return explainer


@given(
    workloads(ports=5) | workloads(ports=5, jobs=True), shaped_fabrics([5], faults=True), POLICIES
)
def test_the_parts_add_up_however_the_log_is_read(workload, fabric, policy):
    result = simulate(workload, fabric, policy)
    explainer = assert_all_is_explained(result)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "ROWS", 25)
        for id, place in list(workload.index.items())[:2]:
            assert result.explain(id) == explainer.coflow(place)


PLACES = [{}, {"port": 0}, {"port": 3}, {"rack": 0}]
CHANGES = st.tuples(tenths(12), st.sampled_from([0, 0.5, 2]), st.sampled_from(PLACES))


@given(
    workloads(ports=5), shaped_fabrics([5], faults=True), POLICIES, st.lists(CHANGES, max_size=4)
)
def test_the_parts_of_a_live_run_add_up(workload, fabric, policy, changes):
    changes = [*changes, *((3, 1, place) for place in PLACES)]
    changes = [change for change in changes if fabric.rack_size or "rack" not in change[2]]
    assert_all_is_explained(live(in_submission_order(workload), fabric, policy, changes))
