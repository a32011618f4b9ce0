"""What a policy knows, and its wake-ups."""

import bisect
import json
import math
import warnings

import attrs
import numpy as np
import polars as pl
import pytest
import simpy
from hypothesis import assume, given
from hypothesis import strategies as st

import policies
from policies import fifo, least_load
from policies.names import PARTS
from scenarios import compare, write_workload
from simcore import Coflow, Network, Policy, PolicyError, StuckError, Workload, simulate
from tests import reference
from tests.samples import EXAMPLE, fabrics, workloads
from tests.scenarios.command import coflowlab
from tests.simcore.test_engine import RULES, assert_same_schedule
from topology import Fabric

LIMITS = [0.15, 0.4, 1]


def least_attained(workload, fabric, context):
    """The margin keeps rounding from deciding where a flow ends at a limit."""
    queue = {id: bisect.bisect(LIMITS, context.sent[id] + 1e-9) for id in workload.index}
    for id, place in queue.items():
        if place < len(LIMITS):
            context.wake_when_sent(id, LIMITS[place])
    return sorted(workload.coflows, key=lambda coflow: queue[coflow.id])


def taking_turns(workload, fabric, context):
    turn = math.floor(context.now / 0.25 + 1e-9)
    context.wake_at((turn + 1) * 0.25)
    first = turn % len(workload.coflows)
    return workload.coflows[first:] + workload.coflows[:first]


def online(ordering, sharing=policies.greedy, **settings):
    return Policy(ordering, least_load, sharing, online=True, **settings)


def test_what_each_part_is_told():
    told = []

    def note(role, context):
        context.memory[role] = context.memory.get(role, 0) + 1
        told.append(
            (role, context.now, context.ready, context.sent, context.pending, list(context.coflows))
        )
        assert context.coflows["c"] == EXAMPLE.coflows[2] and "ordering" in context.memory

    def ordering(workload, fabric, context):
        note("ordering", context)
        return workload.coflows

    def assignment(coflow, fabric, load, *, context):
        note("assignment", context)
        return 0

    def sharing(backlog, context):
        note("sharing", context)
        return policies.greedy(backlog)

    simulate(EXAMPLE, Fabric(2), Policy(ordering, assignment, sharing, online=True))
    at_0 = 0, {"a": 0}, {"a": 0}, ("c",), ["a", "c"]
    at_1 = 1, {"a": 0, "b": 1}, {"a": 2, "b": 0}, ("c",), ["a", "c", "b"]
    roles = "ordering", "assignment", "sharing"
    assert told[:6] == [(role, *facts) for facts in (at_0, at_1) for role in roles]


@pytest.mark.parametrize("rule", ["greedy", "fair", "varys", "aalo"])
@given(workloads(coflows=4), fabrics(), st.sampled_from([least_attained, taking_turns]))
def test_wake_ups_equal_the_obvious_simulator(rule, workload, fabric, ordering):
    sharing, obvious = RULES[rule]
    result = simulate(workload, fabric, online(ordering, sharing))
    assert_same_schedule(result, reference.Reference(workload, fabric, ordering, obvious, True))
    result.verify()


@given(workloads(), fabrics(), st.floats(0.05, 0.5), st.floats(0.05, 0.5))
def test_wake_ups_that_change_no_decision_change_nothing(workload, fabric, pause, data):
    def restless(workload, fabric, context):
        context.wake_at(context.now + pause)
        for id in workload.index:
            context.wake_when_sent(id, context.sent[id] + data)
        return workload.coflows

    woken, plain = (simulate(workload, fabric, online(part)) for part in (restless, fifo))
    woken.verify()
    assert woken.completion == pytest.approx(plain.completion, rel=1e-9)
    assert sorted(woken.events["kind"]) == sorted(plain.events["kind"])


@given(workloads(), fabrics([3]), st.booleans())
def test_a_live_network_wakes_as_a_scripted_run_does(workload, fabric, watched):
    workload = Workload(attrs.evolve(coflow, after=()) for coflow in workload.coflows)
    env, parts = simpy.Environment(), (least_attained, taking_turns)
    networks = [Network(env, fabric, online(part)) for part in parts]
    for network in networks:
        network.subscribe(lambda _: None, flows=watched)
        for coflow in workload.coflows:
            network.submit(coflow)
    env.run()
    for network, part in zip(networks, parts, strict=True):
        expected = simulate(workload, fabric, online(part))
        assert network.result().completion == pytest.approx(expected.completion, rel=1e-9)
    assert env.now == pytest.approx(max(network.result().makespan for network in networks))


@pytest.mark.parametrize("origin", [0, 1.7e12])
def test_a_wake_up_shows_exactly_what_was_wished_for(origin):
    seen = []

    def ordering(workload, fabric, context):
        seen.append((context.now, context.sent["a"]))
        if len(seen) == 1:
            context.wake_when_sent("a", 0.1)
        if len(seen) == 2:
            context.wake_at(origin + 0.7)
        return workload.coflows

    simulate(
        Workload([Coflow("a", [(0, 0, 1000 / 3)], release=origin)]),
        Fabric(1, speeds=[0.3]),
        online(ordering),
    )
    assert len(seen) == 3 and 0.1 <= seen[1][1] < 0.1 + 1e-12 and seen[2][0] == origin + 0.7


def test_a_backlog_agrees_with_the_context_at_a_wake_up():
    def sharing(backlog, context):
        assert backlog.sent.tolist() == list(context.sent.values())
        if backlog.coflows[0].id == "a" and backlog.sent[0] < 30:
            context.wake_when_sent("a", 30)
        return policies.greedy(backlog)

    coflows = [Coflow("a", [(0, 0, 100)], release=2.3), Coflow("b", [(0, 0, 5)], release=3.3)]
    simulate(Workload(coflows), Fabric(1), Policy(fifo, least_load, sharing))


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        (lambda context: context.wake_at(0), "woken at 0, but it is 0 already"),
        (lambda context: context.wake_when_sent("a", 0), "has sent 0 already"),
        (lambda context: context.wake_when_sent("b", 1), "'b', which is not ready"),
    ],
)
def test_a_wake_up_must_be_in_the_future(wish, message):
    with pytest.raises(PolicyError, match=message):
        simulate(EXAMPLE, Fabric(2), online(lambda w, _, context: wish(context) or w.coflows))


def test_wake_ups_that_move_nothing_end_in_an_error(monkeypatch):
    monkeypatch.setattr("simcore.engine.planning.wake_ups.MOST_IN_VAIN", 200)

    def idle(backlog, context, until):
        context.wake_at(context.now + 1)
        return policies.greedy(backlog) * (context.now >= until)

    late = Policy(fifo, least_load, lambda backlog, context: idle(backlog, context, 50))
    assert simulate(EXAMPLE, Fabric(2), late).makespan == 57
    never = Policy(fifo, least_load, lambda backlog, context: idle(backlog, context, math.inf))
    with pytest.raises(StuckError, match="wake-ups have moved nothing"):
        simulate(EXAMPLE, Fabric(2), never)

    def zeno(backlog, context):
        context.wake_at(max((context.now + 0.5) / 2, math.nextafter(context.now, 1)))
        return policies.greedy(backlog)

    with pytest.raises(StuckError, match="ever closer together"):
        simulate(EXAMPLE, Fabric(2), Policy(fifo, least_load, zeno))


PER_CHECK = "simcore.engine.planning.wake_up_pace._WAKE_UPS_PER_CHECK"


def restless(workload, fabric, context):
    context.wake_at(context.now + 1e-9)
    return workload.coflows


def counting_bits(workload, fabric, context):
    context.wake_when_sent("a", context.sent["a"] + 2e-9)
    return workload.coflows


def idling(backlog, context):
    context.wake_at(context.now + 1e-9)
    return np.zeros(len(backlog.src))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("ordering", "sharing", "message"),
    [
        (restless, policies.greedy, r"ordering 'restless'.* 1e-09 apart.* needs 5e\+09 more"),
        (counting_bits, policies.greedy, r"ordering 'counting_bits'.* 2e-09 apart"),
        (fifo, idling, r"sharing 'idling'.*No data was sent"),
    ],
)
def test_wake_ups_that_would_take_for_ever_are_named(ordering, sharing, message, monkeypatch):
    monkeypatch.setattr(PER_CHECK, 500)
    workload = Workload([Coflow("a", [(0, 0, 2)]), Coflow("b", [(0, 0, 3)], release=1)])
    with pytest.raises(UserWarning, match=f"policy 'mine': the {message}"):
        simulate(workload, Fabric(1), online(ordering, sharing, name="mine"), log=False)


@pytest.mark.parametrize(("slows_down_at", "warns"), [(0, 0), (1.1e-6, 1)])
def test_the_warning_comes_once_and_not_for_many_wake_ups_that_get_on(
    slows_down_at, warns, monkeypatch
):
    monkeypatch.setattr(PER_CHECK, 500)

    def ticking(workload, fabric, context):
        context.wake_at(context.now + (1e-9 if context.now < slows_down_at else 1e-2))
        return workload.coflows

    workload = Workload(Coflow(k, [(0, 0, 1)], release=k) for k in range(11))
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        assert simulate(workload, Fabric(1), online(ticking), log=False).makespan == 11
    assert sum("wake-ups" in str(warning.message) for warning in caught) == warns


@pytest.mark.parametrize("ordering", [least_attained, taking_turns])
def test_a_forgotten_online_is_named(ordering):
    with pytest.warns(UserWarning, match="runs offline.*@online") as caught:
        assert simulate(EXAMPLE, Fabric(2), Policy(ordering, least_load)).order == ("a", "b", "c")
    assert len(caught) == 1


def blind_with(role, name):
    parts = {"ordering": policies.sebf, "assignment": least_load, role: PARTS[role][name]}
    if name in ("refined", "planned"):
        parts |= {
            "ordering": attrs.evolve(policies.refined, budget=4),
            "assignment": policies.planned,
        }
    if name.startswith("aalo"):
        parts["sharing"] = attrs.evolve(parts["sharing"], first_limit=0.2, limit_factor=2)
    return Policy(**parts, blind=True)


@pytest.mark.parametrize(("role", "name"), [(role, name) for role in PARTS for name in PARTS[role]])
def test_a_larger_flow_changes_nothing_before_its_old_end(role, name):
    rng, policy, fabric = (
        np.random.default_rng(5),
        blind_with(role, name),
        Fabric(3, speeds=[1, 0.7]),
    )

    def moves(rows, releases, until=None):
        coflows = (
            Coflow(k, rows[k], k % 3 + 1, releases[k], deadline=4 + k) for k in range(len(rows))
        )
        result = simulate(Workload(coflows), fabric, policy)
        result.verify()
        until = until or result.flows["completion"][0] * (1 - 1e-9)
        events = result.events.filter(pl.col("time") < until).sort(
            "coflow", "flow", maintain_order=True
        )
        return until, events.select("coflow", "flow", "core", "kind"), events.select("time", "rate")

    for _ in range(8):
        rows, releases = (
            rng.integers([0, 0, 1], [3, 3, 9], (5, 4, 3)) / [1, 1, 4],
            rng.integers(0, 5, 5) / 2,
        )
        until, what, when = moves(rows, releases)
        rows[0, 0, 2] *= 7
        _, now_what, now_when = moves(rows, releases, until)
        assert now_what.equals(what) and now_when.to_numpy() == pytest.approx(when.to_numpy())


@given(workloads(), fabrics([3]), st.sampled_from(["fdls", "varys", "sebf@online", "weaver"]))
def test_an_error_of_0_changes_nothing_and_any_other_verifies(workload, fabric, name):
    assume(workload.coflows)
    plain, exact, rough = (
        simulate(workload, fabric, name + error, seed=3) for error in ("", ":error=0", ":error=1")
    )
    assert exact.events.equals(plain.events) and rough.dual_bound is None
    rough.verify()


def test_errors_are_lognormal_and_follow_the_seed_and_the_id():
    def seen(seed, ids, **settings):
        sizes = {}

        def ordering(workload, fabric):
            sizes.update({coflow.id: coflow.size for coflow in workload.coflows})
            return workload.coflows

        workload = Workload(Coflow(id, [(0, 0, 1)]) for id in ids)
        simulate(
            workload,
            Fabric(1),
            Policy(ordering, least_load, error=0.5, **settings),
            seed=seed,
            log=False,
        )
        return sizes

    logs = np.log(list(seen(1, range(2000)).values()))
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.5), abs=0.03)
    assert seen(1, "ab") == seen(1, "ba", online=True) != seen(2, "ab")


def test_what_is_left_is_the_estimate_less_what_was_sent():
    seen = []

    def sharing(backlog, context):
        context.wake_at(context.now + 1)
        seen.append((backlog.left[0], context.sent["a"], context.coflows["a"].size))
        return policies.greedy(backlog)

    policy = Policy(fifo, least_load, sharing, error=1)
    for seed in range(4):
        simulate(Workload([Coflow("a", [(0, 0, 10)])]), Fabric(1), policy, seed=seed)
    left, sent, estimate = np.array(seen).T
    assert left == pytest.approx(np.maximum(estimate - sent, estimate / 100))
    assert (sent > estimate).any() and sent.tolist() == list(range(10)) * 4


def test_a_random_policy_follows_the_seed():
    def shuffled(workload, fabric, context):
        return [workload.coflows[k] for k in context.rng.permutation(len(workload.coflows))]

    workload, policy = Workload(Coflow(k, [(0, 0, 2**k)]) for k in range(6)), online(shuffled)
    costs = compare(workload, Fabric(1), [policy], seeds=5).runs["mean_cct"].to_list()
    assert costs == [simulate(workload, Fabric(1), policy, seed=s).mean_cct for s in range(5)]
    assert len(set(costs)) == 5 and "one draw" in repr(compare(workload, Fabric(1), [policy]))
    write_workload(workload, "w.json")
    done = coflowlab("compare", "w.json", "--policies=sebf,sebf:error=2", "--seeds=5", "--json")
    assert json.loads(done.stdout)["seeds"] == list(range(5)) and not done.stderr


@pytest.mark.parametrize("name", ["sebf:error=2", "sebf@blind"])
def test_a_saved_run_is_repeated_with_what_it_saw(name):
    first = coflowlab("run", "poisson:coflows=9", "--policy", name, "--seed=4", "--out=r", "--json")
    assert json.loads(coflowlab("run", "r", "--json").stdout) == json.loads(first.stdout)
