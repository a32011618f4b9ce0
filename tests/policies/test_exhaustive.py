import itertools

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import exhaustive
from scenarios import generators
from scenarios.specs.policy_spec import policy_named
from simcore import Coflow, Policy, Workload, simulate
from tests.samples import fabrics, shaped_fabrics, workloads
from topology import CoflowlabError, Fabric

PARTS = ["least-load", "weaver", "min-completion", "ecmp", "least-load+paced", "weaver-pooled"]


def cost(workload, fabric, policy):
    return simulate(workload, fabric, policy, log=False, seed=3).total_weighted_completion


@given(
    st.booleans().flatmap(lambda jobs: workloads(coflows=4, flows=3, jobs=jobs)),
    fabrics() | shaped_fabrics(ports=(5,)),
    st.sampled_from(PARTS),
)
def test_no_other_order_beats_it_with_its_assignment(workload, fabric, parts):
    policy = policy_named(f"exhaustive+{parts}")
    costs = [
        cost(workload, fabric, attrs.evolve(policy, ordering=lambda *_, order=order: order))
        for order in itertools.permutations(workload.coflows)
    ]
    assert cost(workload, fabric, policy) == pytest.approx(min(costs), rel=1e-9)


def test_on_one_link_it_is_smiths_rule():
    sizes_and_weights = (6, 1), (2, 1), (3, 9), (4, 4)
    workload = Workload(Coflow(size, [(0, 0, size)], w) for size, w in sizes_and_weights)
    assert [coflow.id for coflow in exhaustive(workload, Fabric(1))] == ["3", "4", "2", "6"]


def test_it_is_not_the_optimum_over_all_schedules():
    """Inside a coflow the larger flow goes first, and here that holds up two others in a row."""
    flows = [(0, 0, 2), (1, 1, 2), (0, 2, 1), (1, 2, 1)]
    workload = Workload([Coflow("a", flows)])
    assert (cost(workload, Fabric(3), "exhaustive"), cost(workload, Fabric(3), "varys")) == (4, 3)


def test_trying_orders_leaves_no_trace_in_an_assignment():
    class InTurn:
        calls = 0

        def __call__(self, coflow, fabric, load):
            self.calls += 1
            return self.calls % 2

    in_turn = InTurn()
    simulate(generators.paper(coflows=3), Fabric(10, 2), Policy(exhaustive, in_turn))
    assert in_turn.calls == 3


def test_only_coflows_with_data_count_for_its_limit():
    steps = [Coflow(f"step {k}", [], compute=1) for k in range(9)]
    assert cost(Workload([*steps, Coflow("a", [(0, 0, 2)])]), Fabric(1), "exhaustive") == 11
    with pytest.raises(CoflowlabError, match="up to 8 coflows with data, not 9"):
        simulate(generators.paper(coflows=9), Fabric(10), "exhaustive")
