"""The engine on racks, unequal ports and faults."""

import attrs
import numpy as np
import polars as pl
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import policies
from policies import ecmp, fifo, least_load
from policies.names import POLICIES
from scenarios import generators
from simcore import Coflow, Load, Network, Policy, PolicyError, StuckError, Workload, simulate
from simcore.engine import scheduler
from simcore.engine.greedy.replay import Replay
from simcore.engine.links import pairs
from tests import reference
from tests.samples import MANY_PORTS, fabrics, shaped_fabrics, tenths, workloads
from tests.simcore.test_context import least_attained
from tests.simcore.test_engine import RULES, assert_same_schedule, orderings
from tests.simcore.test_network import in_submission_order, later
from topology import CoflowlabError, Fabric, Fault

TWO_FLOWS = Workload([Coflow("a", [(0, 2, 6)]), Coflow("b", [(1, 3, 3)])])
RACKS = Fabric(4, rack_size=2, oversubscription=1.6)


def assert_same_run(result, expected):
    assert_same_schedule(result, expected)
    moves = result.events.filter(kind="move").select("coflow", "flow", "time", "core").rows()
    assert moves == [(id, k, pytest.approx(float(t)), core) for id, k, t, core in expected.moves]
    result.verify()


@pytest.mark.parametrize("rule", RULES)
@given(
    workloads(ports=5), shaped_fabrics([5], faults=True), orderings, st.booleans(), st.booleans()
)
def test_equals_the_obvious_simulator(rule, workload, fabric, ordering, online, sparse):
    sharing, obvious = RULES[rule]
    policy = Policy(ordering, least_load, sharing, online=online)
    with pytest.MonkeyPatch.context() as patch:
        if sparse:
            patch.setattr(pairs, "_MOST_DENSE_PORTS", 0)
        result = simulate(workload, fabric, policy)
    assert_same_run(result, reference.Reference(workload, fabric, ordering, obvious, online))
    unlogged = simulate(workload, fabric, policy, log=False).flows
    assert unlogged["core"].equals(result.flows["core"])
    for column in ("start", "completion"):
        assert unlogged[column].to_list() == pytest.approx(result.flows[column].to_list())


@given(
    workloads(ports=5), shaped_fabrics(ports=[5], faults=True), st.sampled_from(["greedy", "fair"])
)
def test_wake_ups_equal_the_obvious_simulators(workload, fabric, rule):
    sharing, obvious = RULES[rule]
    result = simulate(workload, fabric, Policy(least_attained, least_load, sharing, online=True))
    assert_same_run(result, reference.Reference(workload, fabric, least_attained, obvious, True))


@pytest.mark.parametrize("rule", ["greedy", "shortest-flow", "fair", "varys"])
@given(
    workloads(ports=5),
    st.one_of(fabrics([5]), shaped_fabrics([5])),
    st.sampled_from([None, 0.1]),
    st.lists(
        st.tuples(tenths(20), st.integers(0, 7), st.sampled_from([0, 0.5, 4])),
        min_size=1,
        max_size=3,
    ),
)
def test_live_changes_of_ports_and_racks_equal_the_obvious_simulators(
    rule, workload, fabric, failover, asked
):
    workload, fabric = in_submission_order(workload), attrs.evolve(fabric, failover=failover)
    env, (sharing, obvious), changes, heard = simpy.Environment(), RULES[rule], [], []
    network = Network(env, fabric, Policy(fifo, least_load, sharing))
    network.subscribe(heard.append, flows=True)
    for coflow in workload.coflows:
        network.submit(coflow)
    for time, place, speed in asked:
        at = ("rack", place - 6) if place > 5 and fabric.rack_size else ("port", place % 5)
        changes += [(time, 0, speed, at), (3, 0, 1, at)]
    for time, core, speed, at in changes:
        later(env, time, lambda s=speed, h=core, at=at: network.set_speed(h, s, **dict([at])))
    env.run()
    result = network.result()
    assert_same_run(result, reference.Reference(workload, fabric, fifo, obvious, True, changes))
    of_flows = [(n.kind, n.coflow, n.flow, n.core) for n in heard if n.flow is not None]
    logged = result.events.filter(~pl.col("kind").is_in(["release", "ready"]))
    assert set(of_flows) <= set(logged.select("kind", "coflow", "flow", "core").rows())


@pytest.mark.parametrize("name", ["fdls", "shortest-flow", "fair"])
@given(workloads(), fabrics(), st.booleans())
def test_the_kernels_for_any_routes_equal_those_for_equal_links(name, workload, fabric, online):
    fast = simulate(workload, fabric, name, online=online)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler, "keeps_equal_links", lambda _: False)
        general = simulate(workload, fabric, name, online=online)
    one, other = (run.events.sort("coflow", "flow", maintain_order=True) for run in (fast, general))
    assert one.select("kind", "coflow", "flow").equals(other.select("kind", "coflow", "flow"))
    assert one["time"].to_list() == pytest.approx(other["time"].to_list(), rel=1e-9)


@pytest.mark.parametrize("name", ["fifo", "fair"])
@given(workloads(ports=5), st.integers(1, 6))
def test_racks_at_one_to_one_change_nothing(name, workload, rack_size):
    with_racks = simulate(workload, Fabric(5, rack_size=rack_size), name, log=False)
    assert with_racks.completion == pytest.approx(simulate(workload, Fabric(5), name).completion)


@pytest.mark.parametrize("rule", ["greedy", "fair"])
@pytest.mark.parametrize("ports", [40, MANY_PORTS])
@pytest.mark.parametrize("online", [False, True])
def test_the_kernels_equal_the_called_rule_on_a_crowded_fabric(rule, ports, online):
    rng, faults = np.random.default_rng(ports + online), [Fault(3, core=0, rack=1), Fault(9, 12)]
    settings = {"rack_size": 6, "oversubscription": 2.4, "port_speeds": {3: 0.25, 17: 2}}
    fabric = Fabric(ports, 2, **settings, faults=faults, failover=1)
    rows = rng.integers([0, 0, 1], [40, 40, 4], (8, 60, 3))
    workload = Workload(Coflow(str(k), rows[k], release=rng.integers(20)) for k in range(8))
    repaired, called = (
        simulate(workload, fabric, Policy(fifo, least_load, RULES[name][0], online=online)).flows
        for name in (rule, f"called {rule}")
    )
    assert repaired["completion"].to_list() == pytest.approx(called["completion"].to_list())


@given(workloads(ports=5), shaped_fabrics())
def test_a_replay_costs_what_a_run_does(workload, fabric):
    replay = Replay(workload, fabric)
    cost = simulate(workload, fabric, "fdls", log=False).total_weighted_completion
    plan = replay.plan_of(POLICIES["fdls"])
    assert [replay.cost(*plan), replay.cost(*plan)] == pytest.approx([cost, cost])


def test_latency_is_paid_once_by_each_coflow_with_data():
    steps = [
        Coflow("a", [(0, 1, 1), (1, 0, 1)], compute=2),
        Coflow("b", [], after=["a"], compute=1),
    ]
    result = simulate(Workload(steps), Fabric(2, latency=0.5), "fair")
    assert result.coflows.select("ready", "completion").rows() == [(2.5, 3.5), (4.5, 4.5)]


@pytest.mark.parametrize("failover", [None, 4])
def test_faults_are_on_the_users_clock(failover):
    def ccts(start):
        faults = [Fault(start - 1, start + 9.001, core=0)]
        workload = Workload([Coflow("a", [(0, 1, 0.002)], release=start)])
        result = simulate(workload, Fabric(2, 2, faults=faults, failover=failover), "fifo")
        result.verify()
        return result.ccts

    assert ccts(1.7e12) == pytest.approx(ccts(1), rel=1e-9) == [3.002 if failover else 9.003]


def test_a_fault_to_come_keeps_no_environment_running():
    env = simpy.Environment(5)
    faults = [Fault(0, 7, port=0), Fault(1000)]
    Network(env, Fabric(2, faults=faults), "fair").submit(Coflow("a", [(0, 1, 1)]))
    env.run()
    assert env.now == 8


@pytest.mark.parametrize("name", ["fifo", "fair", "varys"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault(4, core=0), "input 0 of core 0.*core 0 down from 4 for good.*--failover T"),
        (Fault(4, rack=1), "downlink 1 of core 0.*rack 1 down.*no core has a live route"),
    ],
)
def test_a_run_that_is_stuck_on_a_fault_names_it(name, fault, message):
    with pytest.raises(StuckError, match=message):
        simulate(TWO_FLOWS, Fabric(4, 2, rack_size=2, faults=[fault]), name)


def test_a_rule_that_overbooks_an_uplink_is_told_how_to_mend_it():
    def by_ports(backlog):
        return np.full(len(backlog.left), backlog.capacity)

    def by_routes(backlog):
        users = np.bincount(backlog.routes.ravel())
        return (backlog.capacities[backlog.routes] / users[backlog.routes]).min(axis=1)

    with pytest.raises(PolicyError, match=r"uplink 0 of core 0.* to 2, .* 1\.25.*backlog\.routes"):
        simulate(TWO_FLOWS, RACKS, Policy(fifo, least_load, by_ports))
    result = simulate(TWO_FLOWS, RACKS, Policy(fifo, least_load, by_routes))
    assert result.completion == pytest.approx({"a": 7.8, "b": 4.8})


@pytest.mark.parametrize(
    "assignment", ["least-load", "min-completion", "weaver-cumulative", "weaver-pooled"]
)
@pytest.mark.parametrize("online", [False, True])
def test_assignments_spread_flows_that_share_only_an_uplink(assignment, online):
    def cores(fabric):
        workload = Workload([Coflow("a", [(0, 2, 6)]), Coflow("b", [(1, 3, 3)])])
        return (
            simulate(workload, fabric, f"fifo+{assignment}", online=online).flows["core"].to_list()
        )

    assert cores(Fabric(4, 2, rack_size=2, oversubscription=4)) == [0, 1]


def test_an_online_policy_sees_a_dead_port_and_an_offline_plan_does_not():
    fabric = Fabric(4, 2, faults=[Fault(0, 50, core=0, port=2)])
    ends = [simulate(TWO_FLOWS, fabric, "fifo", online=o).completion["a"] for o in (False, True)]
    assert ends == [56, 6]


def test_an_assignment_takes_a_load_that_is_put_together_by_hand():
    inputs, outputs = np.zeros((2, 2, 4))
    outputs[0, 2] = 1
    load = Load(inputs, outputs, inputs.max(axis=1), outputs.max(axis=1))
    assert least_load(TWO_FLOWS.coflows[0], Fabric(4, 2), load).tolist() == [1]


def test_ecmp_follows_the_seed_and_not_the_order():
    workload, fabric = generators.dense(20, seed=1), Fabric(10, 4)

    def cores(ordering, **options):
        return simulate(workload, fabric, Policy(ordering, ecmp), **options).flows["core"]

    assert cores(fifo).equals(cores(policies.sebf, online=True))
    assert (cores(fifo) == cores(fifo, seed=1)).mean() == pytest.approx(0.25, abs=0.05)
    assert np.bincount(cores(fifo)) / workload.flow_count == pytest.approx([0.25] * 4, abs=0.05)


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({"port": 4}, "no port 4"),
        ({"rack": 2}, "no rack 2"),
        ({"port": 0, "rack": 0}, "not of both"),
    ],
)
def test_a_live_change_of_no_such_link_is_refused(place, message):
    with pytest.raises(CoflowlabError, match=message):
        Network(simpy.Environment(), RACKS, "fair").set_speed(0, 1, **place)
