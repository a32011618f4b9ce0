from pathlib import Path

import numpy as np
import pytest

from policies import FAIR, FDLS, REFINED, fifo, least_load, planned, primal_dual
from simcore import Policy, PolicyError, simulate
from tests.samples import EXAMPLE
from topology import CoflowlabError, Fabric


def run(ordering=fifo, assignment=least_load, *sharing):
    return simulate(EXAMPLE, Fabric(2, 2), Policy(ordering, assignment, *sharing, name="mine"))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (["a", "b"], "drops coflow 'c'"),
        (["a", "b", "a", "c"], "repeats coflow 'a'"),
        (["a", "b", "c", "x"], "returned 'x'"),
        ([0, 1, 2], "returned 0"),
        (None, "must return a list"),
        ({"a", "b", "c"}, "must return a list"),
    ],
)
def test_bad_order(answer, message):
    with pytest.raises(PolicyError, match=f"policy 'mine': the ordering .* {message}"):
        run(lambda workload, fabric: answer)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (2, "puts coflow 'a' on core 2"),
        ([0, -1], "puts coflow 'a' on core -1"),
        ([0], "coflow 'a', or one for each of its 2 flows"),
        (0.5, "one core number for coflow 'a'"),
        (None, "one core number for coflow 'a'"),
        ([[0], [0, 1]], "on coflow 'a'"),
    ],
)
def test_bad_cores(answer, message):
    with pytest.raises(PolicyError, match=f"policy 'mine': the assignment .*{message}"):
        run(fifo, lambda coflow, fabric, load: answer)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda backlog: np.full(len(backlog.left), 1.01), "overbooks input 0 of core 0 at time 0"),
        (lambda backlog: -backlog.left, "gives flow 0 of coflow 'a' the rate -4"),
        (lambda backlog: backlog.left * np.nan, "the rate nan"),
        (lambda backlog: [], "must return 2 rates"),
    ],
)
def test_bad_rates(rule, message):
    with pytest.raises(PolicyError, match=f"policy 'mine': the sharing .*{message}"):
        run(fifo, lambda *_: 0, rule)


def test_a_policys_own_error_is_the_cause():
    with pytest.raises(PolicyError, match="raised ZeroDivisionError") as caught:
        run(lambda workload, fabric: (1 / 0 for _ in workload.coflows))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_planned_needs_a_plan():
    with pytest.raises(PolicyError, match="needs an ordering that chooses cores"):
        run(fifo, planned)


def test_an_assignment_that_scribbles_on_the_load_misleads_no_later_call():
    seen = []

    def scribbler(coflow, fabric, load):
        seen.append(load.inputs.tolist())
        load.inputs[:, coflow.flows.src] = 99
        return 1

    run(lambda *_: list("abc"), scribbler)
    assert seen == [[[0, 0], [0, 0]], [[0, 0], [4, 2]], [[0, 0], [6, 2]]]


def test_a_fabric_too_small_names_the_coflow():
    with pytest.raises(CoflowlabError, match="coflow 'a': flow 1 uses port 1"):
        simulate(EXAMPLE, Fabric(1), FDLS)


def test_a_policy_takes_its_parts_by_name():
    assert Policy(primal_dual, least_load, "fair") == Policy(primal_dual, least_load, FAIR.sharing)
    assert Policy("primal-dual", "least-load", "greedy", name="fdls") == FDLS
    assert Policy("weaver", "weaver", "fair").name == "weaver+weaver+fair"
    assert Policy("refined", "planned", name="refined") == REFINED


def test_a_named_part_may_have_parameters():
    policy = Policy("primal-dual:kappa=0.3", "ecmp", "aalo:queues=2")
    assert (policy.ordering.kappa, policy.sharing.queues) == (0.3, 2)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (("sebf", "least_load"), "unknown assignment .* did you mean 'least-load'"),
        (("sebf", "fair"), "unknown assignment .* 'fair'"),
        (("", "ecmp"), "unknown ordering"),
        (("sebf", "ecmp", "fair:queues=2"), "unknown parameter of 'fair' 'queues'"),
        (("sebf:error=1", "ecmp"), "belong to the whole policy, not to its ordering"),
        (("m.py:order", "ecmp"), "import your function"),
        (("sebf", 3), "assignment must be a function or a name, not 3"),
    ],
)
def test_a_wrong_part_is_named(parts, message):
    Path("m.py").write_text("def order(workload, fabric): ...")
    with pytest.raises(PolicyError, match=message):
        Policy(*parts)
