import json
import shlex
from pathlib import Path

import attrs
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from policies import FDLS, least_load, primal_dual
from scenarios import generators, read_workload, shrink, worst_case
from scenarios.transforms import keep_coflows
from simcore import Coflow, Policy, PolicyError, Workload, simulate
from tests.samples import EXAMPLE, HOSTILE, fabrics, workloads
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric, Fault

ON_CORE_0 = Policy(primal_dual, lambda *_: 0)
FEWER = settings(max_examples=settings().max_examples // 3)


def loss(workload, fabric, policies, metric="objective"):
    first, second = (simulate(workload, fabric, p, log=False).metrics[metric] for p in policies)
    return second / first - 1 if first else 0


def less_one(workload):
    """The workload without each coflow in turn, and then without each flow."""
    for place, coflow in enumerate(workload.coflows):
        yield keep_coflows(workload, workload.index.keys() - {coflow.id})
        for flow in range(len(coflow.flows)):
            flows = [kept for number, kept in enumerate(coflow.flows) if number != flow]
            coflows = list(workload.coflows)
            coflows[place] = attrs.evolve(coflow, flows=flows)
            yield attrs.evolve(workload, coflows=coflows)


@FEWER
@given(
    st.booleans().flatmap(lambda jobs: workloads(jobs=jobs)),
    fabrics(ports=(3,)),
    st.sampled_from(["fifo", "fair", "cdls@online", "lcf+ecmp"]),
    st.sampled_from([0.3, 1]),
)
def test_removing_any_one_coflow_or_flow_loses_the_property(workload, fabric, name, keep):
    policies = ["fdls", name]
    if loss(workload, fabric, policies) < 0:
        policies.reverse()
    assume((whole := loss(workload, fabric, policies)) > 1e-6)
    small = shrink(workload, fabric, policies, keep=keep, metric="objective")
    least = keep * whole * (1 - 1e-10)
    assert loss(small, fabric, policies) >= least and small.flow_count <= workload.flow_count
    assert all(loss(smaller, fabric, policies) < least for smaller in less_one(small))


@pytest.mark.parametrize("seed", range(3))
def test_always_taking_core_0_shrinks_to_two_flows_on_one_port(seed):
    small = shrink(generators.paper(seed=seed), Fabric(10, 3), [FDLS, ON_CORE_0])
    [coflow] = small.coflows
    assert (list(coflow.flows), coflow.weight, small.ports) == ([(0, 0, 1), (0, 0, 1)], 1, 1)


def test_numbers_are_rounded_and_times_begin_at_0():
    flows = ([(7, 3, 412.71)], [(7, 5, 33.3)])
    workload = Workload(
        Coflow(k, own, weight=17.5, release=1000.25 + k) for k, own in enumerate(flows)
    )
    small = shrink(workload, Fabric(8), ["sebf", "fifo"])
    numbers = [x for c in small.coflows for x in (c.weight, c.release, *c.flows[0])]
    assert all(number in range(10) for number in numbers) and small.ports == 1


def test_ports_that_the_fabric_names_are_kept():
    fabric = Fabric(10, 3, faults=[Fault(0, 1, port=9)])
    assert shrink(generators.paper(coflows=3), fabric, [FDLS, ON_CORE_0]).ports == 10


def test_a_failure_stays_the_same_failure():
    def fragile(workload, fabric):
        if len(workload.coflows) < 2:
            raise KeyError("another fault")
        return sorted(workload.coflows, key=lambda coflow: 1 / max(0, 3 - len(coflow.flows)))

    policy = Policy(fragile, least_load)
    small = shrink(generators.paper(), Fabric(10), [policy])
    assert sorted(len(coflow.flows) for coflow in small.coflows) == [0, 3]
    with pytest.raises(PolicyError, match="ZeroDivisionError"):
        simulate(small, Fabric(10), policy)


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        (["fifo", "fdls"], {}, "'fdls' does not lose to 'fifo' on this workload"),
        (["fdls"], {}, "'fdls' does not fail on this workload"),
        (["fdls", "fifo", "fair"], {}, "shrink takes two policies"),
        (["fdls", "fifo"], {"keep": 2}, "above 0 and at most 1"),
    ],
)
def test_what_cannot_be_shrunk(policies, options, message):
    with pytest.raises(CoflowlabError, match=message):
        shrink(EXAMPLE, Fabric(2), policies, **options)


def test_the_command_prints_a_sum_and_how_to_run_it_again():
    arguments = "paper:coflows=5", "--policies", "fdls,fifo+ecmp", "--seeds", 3, "--out", "s.json"
    lines = coflowlab("shrink", *arguments).stdout.splitlines()
    again = json.loads(coflowlab(*shlex.split(lines[-1])[1:], "--json").stdout)
    sums = [line.partition(": ")[2].split(" = ") for line in lines if line.startswith("objective:")]
    assert [eval(terms.replace("×", "*")) for terms, _ in sums] == again["values"]
    assert [float(total) for _, total in sums] == again["values"]
    assert again["change"] > 0 and read_workload("s.json").flow_count < 10
    assert "exists" in coflowlab("shrink", *arguments, status=2).stderr


def test_of_several_seeds_the_command_takes_one_that_fails():
    Path("mine.py").write_text(
        "def wide(coflow, fabric, load):\n    assert len(coflow.flows) < 30\n    return 0\n"
    )
    arguments = "paper:coflows=1", "--policies", "mine.py:wide", "--seeds", 20, "--out", "s.json"
    printed = coflowlab("shrink", *arguments).stdout
    assert printed.count("0→0: 1") == 30
    again = coflowlab(*shlex.split(printed.splitlines()[-1])[1:], status=2)
    assert "AssertionError" in again.stderr


def test_users_text_stays_text():
    simulate(HOSTILE, Fabric(2), FDLS).save("run")
    Path("mine.py").write_text(
        "def last(workload, _):\n    for coflow in workload.coflows:\n"
        "        assert coflow.id.isprintable(), coflow.id\n    return workload.coflows\n"
    )
    printed = coflowlab("shrink", "run", "--policies", "mine.py:last").stdout
    assert "AssertionError: _u\\x1b[31m" in printed and "\x1b" not in printed


def test_the_search_finds_a_known_worst_case():
    """On one link, `fifo` does worst with a long, light coflow ahead of a short, heavy one."""
    options = {"coflows": 2, "max_flows": 1, "max_size": 5, "max_weight": 5, "budget": 300}
    found = worst_case(Fabric(1), ["exhaustive", "fifo"], **options)
    assert [(coflow.size, coflow.weight) for coflow in found.coflows] == [(5, 1), (1, 5)]


def test_the_search_is_seeded_and_keeps_to_its_limits():
    arguments = "--policies closure,fdls --dag --max-size 6 --max-release 3 --budget 150 --json"
    found = json.loads(coflowlab("worst-case", *arguments.split(), "--out", "w.json").stdout)
    workload = read_workload("w.json")
    options = {"dag": True, "max_size": 6, "max_release": 3, "budget": 150}
    assert worst_case(Fabric(3), ["closure", "fdls"], **options) == workload
    assert found["ratio"] > 1
    assert found["ratio"] - 1 == pytest.approx(
        loss(workload, Fabric(3), found["policies"], found["metric"])
    )
    for coflow in workload.coflows:
        assert coflow.largest_flow <= 6 and coflow.release <= 3 and len(coflow.flows) <= 4


def test_a_search_that_finds_no_loss_says_so():
    with pytest.raises(CoflowlabError, match="'exhaustive' loses to 'fifo' on none of 20 work"):
        worst_case(Fabric(2), ["fifo", "exhaustive"], coflows=2, budget=20)


def test_a_search_ends_where_a_policy_fails():
    policy = Policy(primal_dual, lambda coflow, *_: len(coflow.flows) // 3)
    with pytest.warns(UserWarning, match="a policy fails"):
        found = worst_case(Fabric(3), [FDLS, policy])
    assert found.flow_count == 3
