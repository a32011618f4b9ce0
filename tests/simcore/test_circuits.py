"""The engine on circuit cores, and `greedy` with less preemption."""

import attrs
import numpy as np
import polars as pl
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from policies import fifo, greedy, least_load, shortest_flow
from scenarios.specs.policy_spec import policy_named
from simcore import Coflow, Network, Policy, Workload, simulate
from simcore.engine import scheduler
from simcore.engine.greedy.replay import Replay
from simcore.engine.links import pairs
from tests import reference
from tests.samples import (
    cases,
    circuit_fabrics,
    fabrics,
    shaped_fabrics,
    workload_of,
    workloads,
)
from tests.simcore.test_context import least_attained
from tests.simcore.test_engine import orderings
from tests.simcore.test_network import in_submission_order, later
from tests.simcore.test_routes import assert_same_run
from topology import CoflowlabError, Fabric, Fault

RULES = {
    mode: (attrs.evolve(greedy, preempt=mode), rule) for mode, rule in reference.BY_PREEMPT.items()
}
RULES["shortest-flow"] = shortest_flow, reference.shortest_flow
modes = st.sampled_from(list(reference.BY_PREEMPT))

REUSE = Workload(
    Coflow(id, [(0, dst, 4)], release=time)
    for id, dst, time in zip("abc", (1, 1, 2), (0, 100, 200), strict=True)
)
# `urgent` arrives while `long` is being sent.
PASSING = Workload([Coflow("long", [(0, 0, 10)]), Coflow("urgent", [(0, 1, 1)], release=5)])


def assert_same_with_setups(result, expected):
    assert_same_run(result, expected)
    setups = result.events.filter(pl.col("kind").cast(pl.String) == "setup")
    found = sorted(setups.select("coflow", "flow", "time").rows())
    assert found == [(id, k, pytest.approx(float(t))) for id, k, t in sorted(expected.setups)]


def story(result):
    return (
        result.events.filter(~pl.col("kind").is_in(["release", "ready"]))
        .select("time", "kind", "coflow")
        .rows()
    )


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("case", cases("circuits"), ids=lambda case: case["name"])
def test_a_case_in_exact_arithmetic(case, log):
    workload = workload_of(case["workload"])
    for name, expected in case["expected"].items():
        result = simulate(workload, Fabric(workload.ports, **case["fabric"]), name, log=log)
        assert result.completion == pytest.approx(expected, rel=1e-7), name


def test_a_circuit_stays_until_another_takes_its_link():
    result = simulate(REUSE, Fabric(3, reconfiguration=2), "fifo")
    assert result.completion == {"a": 6, "b": 104, "c": 206}
    assert result.setups == (2, 4, 12)


def test_each_preemption_costs_a_set_up():
    fabric = Fabric(2, reconfiguration=2)
    assert story(simulate(PASSING, fabric, "sebf")) == [
        (0, "setup", "long"),
        (2, "start", "long"),
        (5, "preempt", "long"),
        (5, "setup", "urgent"),
        (7, "start", "urgent"),
        (8, "complete", "urgent"),
        (8, "setup", "long"),
        (10, "resume", "long"),
        (17, "complete", "long"),
    ]
    assert simulate(PASSING, fabric, "sebf:preempt=none").completion == {"long": 12, "urgent": 15}


def test_a_set_up_belongs_to_its_circuit():
    workload = Workload([Coflow("first", [(0, 0, 9)]), Coflow("second", [(0, 0, 1)], release=3)])
    result = simulate(workload, Fabric(1, reconfiguration=4), "sebf")
    assert story(result)[:3] == [
        (0, "setup", "first"),
        (4, "start", "second"),
        (5, "complete", "second"),
    ]
    assert result.setups == (1, 4, 10) and result.explain("second").setting_up == 1


def test_a_set_up_that_is_cut_short_counts_for_as_long_as_it_lasted():
    result = simulate(PASSING, Fabric(2, reconfiguration=6), "sebf")
    assert result.setups == (3, 5 + 6 + 6, 11)


@pytest.mark.parametrize("rule", RULES)
@given(workloads(), circuit_fabrics([3], faults=True), orderings, st.booleans(), st.booleans())
def test_equals_the_obvious_simulator(rule, workload, fabric, ordering, online, sparse):
    sharing, obvious = RULES[rule]
    policy = Policy(ordering, least_load, sharing, online=online)
    with pytest.MonkeyPatch.context() as patch:
        if sparse:
            patch.setattr(pairs, "_MOST_DENSE_PORTS", 0)
        result = simulate(workload, fabric, policy)
    assert_same_with_setups(
        result, reference.Reference(workload, fabric, ordering, obvious, online)
    )
    unlogged = simulate(workload, fabric, policy, log=False)
    assert unlogged.flows.equals(result.flows) and unlogged.setups == pytest.approx(result.setups)


@pytest.mark.parametrize("mode", ["coflow", "none"])
@given(workloads(ports=5), fabrics([5]) | shaped_fabrics(faults=True), orderings, st.booleans())
def test_less_preemption_equals_it_on_any_fabric(mode, workload, fabric, ordering, online):
    sharing, obvious = RULES[mode]
    result = simulate(workload, fabric, Policy(ordering, least_load, sharing, online=online))
    assert_same_run(result, reference.Reference(workload, fabric, ordering, obvious, online))


@given(workloads(), circuit_fabrics([3], faults=True) | shaped_fabrics([5]), modes)
def test_wake_ups_equal_the_obvious_simulators(workload, fabric, mode):
    sharing, obvious = RULES[mode]
    result = simulate(workload, fabric, Policy(least_attained, least_load, sharing, online=True))
    expected = reference.Reference(workload, fabric, least_attained, obvious, True)
    assert_same_with_setups(result, expected)


@given(workloads(), circuit_fabrics([3]) | fabrics([3]), modes, st.sampled_from([0, 0.5]))
def test_a_live_network_equals_the_obvious_simulator(workload, fabric, mode, speed):
    workload, (sharing, obvious) = in_submission_order(workload), RULES[mode]
    env, heard = simpy.Environment(), []
    network = Network(env, fabric, Policy(fifo, least_load, sharing))
    network.subscribe(heard.append, flows=True)
    for coflow in workload.coflows:
        network.submit(coflow)
    at = [] if fabric.has_circuits else [("port", 1)]
    changes = [(0.3, 0, speed, *at), (0.9, 0, fabric.speeds[0], *at)]
    for time, core, speed, *_ in changes:
        later(env, time, lambda s=speed, core=core: network.set_speed(core, s, **dict(at)))
    env.run()
    expected = reference.Reference(workload, fabric, fifo, obvious, True, changes)
    assert_same_with_setups(network.result(), expected)
    assert sum(notice.kind == "setup" for notice in heard) == len(expected.setups)


@given(workloads(), fabrics(), st.sampled_from(["coflow", "none"]), st.booleans())
def test_the_kernel_for_any_routes_equals_that_for_equal_links(workload, fabric, mode, online):
    fast = simulate(workload, fabric, f"fdls:preempt={mode}", online=online)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler, "keeps_equal_links", lambda _: False)
        general = simulate(workload, fabric, f"fdls:preempt={mode}", online=online)
    assert general.flows["completion"].to_list() == pytest.approx(
        fast.flows["completion"].to_list()
    )


@given(workloads(), fabrics(), st.sampled_from(["fdls", "weaver@online", "cdls", "closure"]))
def test_a_reconfiguration_of_0_changes_nothing(workload, fabric, name):
    zero = attrs.evolve(fabric, reconfiguration=[0] * fabric.cores)
    assert zero == fabric and zero.is_plain
    assert simulate(workload, zero, name).events.equals(simulate(workload, fabric, name).events)


@given(workloads(ports=5), circuit_fabrics([5]) | fabrics([5]) | shaped_fabrics(), st.booleans())
def test_without_preemption_and_faults_no_flow_is_preempted(workload, fabric, online):
    result = simulate(workload, fabric, "sebf:preempt=none", online=online)
    assert result.events.filter(kind="preempt").is_empty()


def test_a_holder_takes_nothing_from_another_on_unequal_links():
    """By priority alone, `small` would push `other` off the uplink once it is a holder too."""
    flows = {"large": (0, 3, 9), "other": (1, 4, 9), "small": (2, 5, 4), "tick": (3, 3, 0)}
    releases = {"small": 1, "tick": 2}
    workload = Workload(Coflow(id, [f], release=releases.get(id, 0)) for id, f in flows.items())
    fabric = Fabric(6, rack_size=3, oversubscription=2, port_speeds={0: 0.5, 1: 0.5})
    ends = simulate(workload, fabric, "scf:preempt=none").completion
    assert ends == {"large": 18, "other": 18, "small": 9, "tick": 2}


@given(workloads(), circuit_fabrics([3]) | shaped_fabrics([5]), modes)
def test_a_replay_costs_what_the_run_does_each_time(workload, fabric, mode):
    policy, replay = policy_named(f"fdls:preempt={mode}"), Replay(workload, fabric, mode)
    cost = simulate(workload, fabric, policy, log=False).total_weighted_completion
    assert [replay.cost(*replay.plan_of(policy)) for _ in range(2)] == pytest.approx([cost] * 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rack_size": 2}, "cannot have racks: a circuit joins two links"),
        ({"port_speeds": {0: 2}}, "cannot have port speeds"),
        ({"faults": [Fault(1, port=0)]}, "cannot have a fault of one port"),
        ({"reconfiguration": -1}, "reconfiguration time must be a finite number of at least 0"),
        ({"reconfiguration": "10"}, "reconfiguration time must be a number, not '10'"),
        ({"reconfiguration": [1, np.nan]}, "reconfiguration time of core 1"),
        ({"reconfiguration": [1, 2], "cores": 3}, "one for each of the 3, not 2"),
    ],
)
def test_fabrics_that_cannot_have_circuits(settings, message):
    with pytest.raises(CoflowlabError, match=message):
        Fabric(4, **{"reconfiguration": 1} | settings)


def test_what_cannot_run_on_circuits():
    fabric = Fabric(2, reconfiguration=[1, 0])
    for name in ("fair", "varys", "aalo"):
        with pytest.raises(
            CoflowlabError, match=f"one flow at a time, so the sharing rule '{name}"
        ):
            simulate(PASSING, fabric, name)
    with pytest.raises(CoflowlabError, match="the speed of port 1 cannot be set"):
        Network(simpy.Environment(), fabric, "fifo").set_speed(0, 0.5, port=1)
    with pytest.raises(CoflowlabError, match="preempt must be flow, coflow or none, not 'job'"):
        policy_named("fifo:preempt=job")
    with pytest.raises(CoflowlabError, match="cannot be called from another rule"):
        simulate(PASSING, Fabric(2), Policy(fifo, least_load, lambda b: RULES["none"][0](b)))
