import attrs
import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from policies import FDLS, FIFO, fifo, least_load
from policies.names import POLICIES
from simcore import Coflow, Job, Network, Policy, StuckError, Workload, simulate
from tests import reference
from tests.samples import EXAMPLE, fabrics, tenths, workloads
from tests.simcore.test_engine import EVERY_SHARING, RULES, assert_same_schedule
from topology import CoflowlabError, Fabric

live_policies = st.sampled_from(
    [POLICIES[name] for name in ("fdls", "cdls", "fair", "varys", "aalo", "shortest-flow")]
)


def later(env, time, action, *arguments):
    def process():
        yield env.timeout(time)
        action(*arguments)

    env.process(process())


def in_submission_order(workload):
    """Releases raised to the predecessors', and listed by release."""
    coflows = {}
    for coflow in sorted(workload.coflows, key=lambda coflow: coflow.id):
        release = max([coflow.release, *(coflows[id].release for id in coflow.after)])
        coflows[coflow.id] = attrs.evolve(coflow, release=release)
    return Workload(sorted(coflows.values(), key=lambda coflow: coflow.release))


def run_with_changes(workload, fabric, policy, changes):
    """Every core runs again at time 3."""
    changes = [(time, core % fabric.cores, speed) for time, core, speed in changes]
    changes += [(3, core, 1) for core in range(fabric.cores)]
    env = simpy.Environment()
    network = Network(env, fabric, policy)
    for coflow in workload.coflows:
        network.submit(coflow)
    for time, core, speed in changes:
        later(env, time, network.set_speed, core, speed)
    env.run()
    return network.result(), changes


speed_changes = st.lists(
    st.tuples(tenths(20), st.integers(0, 2), st.sampled_from([0, 0.5, 2])), max_size=4
)


@given(
    workloads(),
    fabrics(),
    live_policies,
    st.lists(tenths(30)),
    st.lists(tenths(30)),
    st.booleans(),
    st.booleans(),
)
def test_live_submission_equals_simulate_whatever_else_goes_on(
    workload, fabric, policy, noise, pauses, watched, company
):
    workload, env = in_submission_order(workload), simpy.Environment()
    networks, heard = [Network(env, fabric, policy) for _ in range(1 + company)], {}

    def submit(network, coflow):
        done = network.submit(attrs.evolve(coflow, release=0))
        done.callbacks.append(lambda event: heard.update({coflow.id: env.now}))

    for network in networks:
        for coflow in workload.coflows:
            later(env, coflow.release, submit, network, coflow)
    if watched:
        networks[0].subscribe(lambda notice: None, flows=True)
    for time in noise:
        later(env, time, lambda: None)
    for time in sorted(set(pauses) - {0}):
        env.run(until=time)
    env.run()
    expected = simulate(workload, fabric, policy, online=True)
    assert heard == pytest.approx(expected.completion, rel=1e-9)
    assert env.now == pytest.approx(max([expected.makespan, *noise, *pauses]), rel=1e-9)
    for network in networks:
        result = network.result()
        result.verify()
        assert result.completion == pytest.approx(expected.completion, rel=1e-9)
        assert result.events.height == expected.events.height


@pytest.mark.parametrize("rule", RULES)
@given(workloads(), st.sampled_from([3, 600]), speed_changes)
def test_speed_changes_equal_the_obvious_simulator(rule, workload, ports, changes):
    workload, fabric = in_submission_order(workload), Fabric(ports)
    result, changes = run_with_changes(
        workload, fabric, Policy(fifo, least_load, RULES[rule][0]), changes
    )
    assert_same_schedule(
        result, reference.Reference(workload, fabric, fifo, RULES[rule][1], True, changes)
    )
    result.verify()


@EVERY_SHARING
def test_a_failure_holds_flows_on_their_core_and_new_ones_avoid_it(name):
    coflows = [Coflow("held", [(0, 0, 2)]), Coflow("new", [(0, 0, 5)], release=1.5)]
    result, _ = run_with_changes(Workload(coflows), Fabric(1, 2), POLICIES[name], [(1, 0, 0)])
    assert result.flows.select("core", "completion").rows() == [(0, 4), (1, 6.5)]


@EVERY_SHARING
def test_no_cancelled_timeout_moves_the_final_clock(name):
    env = simpy.Environment()
    network = Network(env, Fabric(1), POLICIES[name])
    network.submit(Coflow("a", [(0, 0, 100)]))
    later(env, 1, network.set_speed, 0, 99)
    env.run()
    assert env.now == 2


@EVERY_SHARING
def test_a_stuck_run_says_why_and_can_go_on(name):
    env = simpy.Environment()
    network = Network(env, Fabric(1), POLICIES[name])
    network.submit(Coflow("a", [(0, 0, 2)]))
    last = network.submit(Coflow("b", [(0, 0, 1)], after=["a"]))
    later(env, 1, network.set_speed, 0, 0)
    with pytest.raises(
        StuckError, match=r"'a' has flows on core 0, whose speed is 0\n.*'b' waits for 'a'"
    ):
        env.run()
    network.set_speed(0, 1)
    assert env.run(until=last) == 3


def test_a_rule_that_starves_a_coflow_is_named():
    def miser(backlog):
        return np.zeros(len(backlog.left))

    with pytest.raises(StuckError, match="'a' has flows that get no rate from 'miser'"):
        simulate(EXAMPLE, Fabric(2), Policy(fifo, least_load, miser))


@EVERY_SHARING
@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("since", [0, 0.5])
def test_subscribers_hear_each_event_when_it_happens(name, log, since):
    env, heard = simpy.Environment(), []
    network = Network(env, Fabric(2), POLICIES[name], log=log)
    later(
        env,
        since,
        lambda: network.subscribe(lambda notice: heard.append((env.now, notice)), flows=True),
    )
    for coflow in EXAMPLE.coflows:
        network.submit(coflow)
    env.run()
    assert [now for now, _ in heard] == pytest.approx([notice.time for _, notice in heard])
    assert [n.kind for _, n in heard if n.coflow == "b" and n.flow is None] == [
        "release",
        "ready",
        "complete",
    ]
    logged = simulate(EXAMPLE, Fabric(2), POLICIES[name], online=True).events.select(
        "time", "kind", "coflow", "flow"
    )
    expected = [
        (round(time, 9), *rest)
        for time, *rest in logged.rows()
        if rest[0] not in ("release", "ready") and time >= since
    ]
    assert [
        (round(n.time, 9), n.kind, n.coflow, n.flow) for _, n in heard if n.flow is not None
    ] == expected


def test_a_process_that_reacts_to_a_completion_is_part_of_that_instant():
    env = simpy.Environment()
    network = Network(env, Fabric(1), FDLS)

    def process():
        network.submit(Coflow("slow", [(0, 0, 100)]))
        yield network.submit(Coflow("first", [(0, 0, 1)]))
        yield network.submit(Coflow("second", [(0, 0, 1)]))

    env.process(process())
    env.run()
    assert network.result().flows["start"].to_list() == [2, 0, 1]


@EVERY_SHARING
def test_the_network_can_be_changed_during_a_pause(name):
    env = simpy.Environment(initial_time=10)
    network = Network(env, Fabric(2), POLICIES[name])
    first = network.submit(Coflow("a", [(0, 0, 4)]))
    env.run(until=12)
    network.set_speed(0, 2)
    network.submit(Coflow("b", [(1, 1, 6)]))
    env.run(until=first)
    network.submit(Coflow("c", [(0, 0, 2)]))
    env.run()
    assert network.result().completion == {"a": 13, "b": 15, "c": 14}


def test_live_jobs():
    env = simpy.Environment()
    network = Network(env, Fabric(1), POLICIES["fdls-jobs"], jobs=[Job("j", 3)])
    network.submit(Coflow("a", [(0, 0, 1)], job="j"))
    network.submit(Coflow("b", [(0, 0, 1)], after=["a"], job="j"))
    env.run()
    assert network.result().total_weighted_completion == 6
    assert env.run(network.submit(Coflow("late", [(0, 0, 1)], job="j", compute=2))) == 5
    assert network.result().jobs.select("release", "jct", "critical_path").row(0) == (0, 5, 3)


def test_misuse():
    env = simpy.Environment()
    network = Network(env, Fabric(1), FIFO)
    network.submit(Coflow("a", [(0, 0, 5)]))
    for action, message in [
        (lambda: network.submit(Coflow("a", [])), "'a' is repeated"),
        (lambda: network.submit(Coflow("b", [], after=["x"])), "'x', not yet submitted"),
        (lambda: network.submit(Coflow("b", [(0, 1, 1)])), "uses port 1"),
        (lambda: network.set_speed(1, 1), "no core 1"),
        (lambda: network.set_speed(0, -1), "speed of core 0"),
        (network.result, "no result yet"),
    ]:
        with pytest.raises(CoflowlabError, match=message):
            action()
    while env.peek() < 5:
        env.step()
    with pytest.raises(CoflowlabError, match="simulated up to 5"):
        network.submit(Coflow("b", [(0, 0, 1)]))
