import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import FAIR, FDLS, least_load
from simcore import Coflow, Job, Policy, Workload, simulate
from tests.samples import EXAMPLE, fabrics, workloads
from tests.simcore.test_network import (
    in_submission_order,
    live_policies,
    run_with_changes,
    speed_changes,
)
from topology import CoflowlabError, Fabric


def blockers(explanation):
    return [(part.coflow, part.link, pytest.approx(part.time)) for part in explanation.blocked]


def test_the_example():
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    a, c = result.explain("a"), result.explain("c")
    assert (a.waiting, a.transmitting, a.alone) == (0, 4, 4)
    assert blockers(a) == [("b", "input 0", 2), ("c", "output 0", 1)]
    assert (c.waiting, c.chain, c.transmitting) == (3, ("b",), 1)
    with pytest.raises(CoflowlabError, match="unknown coflow 'aa'; did you mean 'a'"):
        result.explain("aa")


@pytest.mark.parametrize(
    ("order", "culprit"), [("xay", ("x", "input 0", 1)), ("yax", ("y", "output 0", 1))]
)
def test_a_flow_of_lower_priority_that_slipped_in_is_not_blamed(order, culprit):
    coflows = [Coflow("a", [(0, 0, 1)]), Coflow("x", [(0, 1, 1)]), Coflow("y", [(1, 0, 1)])]
    result = simulate(Workload(coflows), Fabric(2), Policy(lambda *_: list(order), least_load))
    assert blockers(result.explain("a")) == [culprit]


def test_a_shared_link_is_split_by_rate():
    coflows = [Coflow("a", [(0, 0, 2), (0, 1, 1)]), Coflow("b", [(0, 1, 0.5)])]
    explanation = simulate(Workload(coflows), Fabric(2), FAIR).explain("a")
    assert explanation.transmitting == pytest.approx(2)
    assert blockers(explanation) == [("a", "input 0", 1), ("b", "input 0", 0.5)]


def test_the_chain_follows_the_predecessors_that_ended_last():
    coflows = [
        Coflow("root", [(0, 0, 1)]),
        Coflow("quick", [(1, 1, 1)]),
        Coflow("slow", [(0, 0, 1)], after=["root"]),
        Coflow("end", [], after=["quick", "slow"]),
    ]
    assert simulate(Workload(coflows), Fabric(2), FDLS).explain("end").chain == ("slow", "root")


@given(workloads(coflows=5), fabrics([3]), live_policies, st.none() | speed_changes)
def test_the_parts_add_up(workload, fabric, policy, changes):
    if changes is None:
        result = simulate(workload, fabric, policy)
    else:
        result, _ = run_with_changes(in_submission_order(workload), fabric, policy, changes)
    for coflow in workload.coflows:
        found = result.explain(coflow.id)
        parts = [
            found.waiting,
            found.computing,
            found.transmitting,
            found.idle,
            found.stopped,
            *(p.time for p in found.blocked),
        ]
        assert sum(parts) == pytest.approx(found.cct, rel=1e-9, abs=1e-12)
        assert min(parts) >= 0
        assert found.alone <= found.completion - found.ready + 1e-9
        if policy.sharing.name in ("greedy", "fair"):
            assert found.idle < 1e-12
        if found.last_flow and changes is None:
            assert found.transmitting == pytest.approx(
                found.last_flow.size / fabric.speeds[found.last_flow.core]
            )


def overlapping(size):
    """`late` is busy on input 1 until 4, and its last flow waits for `first` on output 0."""
    first = Coflow("first", [(0, 0, size)], job="j")
    late = Coflow("late", [(1, 1, 2), (1, 0, 2)], job="k")
    return simulate(Workload([first, late], [Job("j"), Job("k")]), Fabric(2), "fifo")


@pytest.mark.parametrize(
    ("id", "wait"),
    [
        ("late", "That flow waited {} for other coflows, but once ready the coflow"),
        ("k", "That path waited {} for other jobs, but the job"),
    ],
)
@pytest.mark.parametrize(
    ("size", "cost"),
    [(2, "took no longer than alone: all of"), (3, "took only 1 longer than alone: 2 of")],
)
def test_a_wait_that_is_longer_than_the_time_lost_is_accounted_for(id, wait, size, cost):
    found = overlapping(size).explain(id)
    assert blockers(found) == [("first", "output 0", size)]
    assert f"{wait.format(size)} {cost} the wait overlaps" in found.heading()
    assert "at most" not in found.heading()


def test_waits_that_were_all_lost_time_need_no_remark():
    assert "overlaps" not in simulate(EXAMPLE, Fabric(2), FDLS).explain("a").heading()
    assert "overlaps" not in overlapping(3).explain("j").heading()


def test_a_late_step_says_what_it_took_once_ready_and_names_its_blocker_in_full():
    rival = "job/" + "x" * 20 + ".attn." + "y" * 20
    coflows = [Coflow("compute", [], compute=100), Coflow(rival, [(0, 0, 3)], release=99)]
    coflows.append(Coflow("step", [(0, 0, 1)], after=["compute"]))
    result = simulate(Workload(coflows), Fabric(1), "fifo@online")
    assert "at least 1. Once ready, it took 3." in result.explain("step").heading()
    assert "Once ready" not in result.explain(rival).heading()
    text = repr(result.explain("step"))
    assert rival in text and max(map(len, text.split("\n"))) <= 80
