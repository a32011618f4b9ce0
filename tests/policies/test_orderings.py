import itertools

import attrs
import pytest

import policies
from policies.names import PARTS
from scenarios import generators
from simcore import Coflow, Policy, Workload, simulate
from topology import CoflowlabError, Fabric

SHAPES = Workload(
    [
        Coflow("wide", [(0, 0, 2), (1, 1, 2), (2, 2, 2), (3, 3, 2)], release=3),
        Coflow("fan", [(0, 0, 1), (0, 1, 1), (0, 2, 1), (0, 3, 1), (0, 3, 1)], release=1),
        Coflow("long", [(0, 0, 3), (1, 1, 0.5)], release=2),
    ]
)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("fifo", "fan long wide"),
        ("sebf", "wide long fan"),
        ("scf", "fan wide long"),
        ("ncf", "fan long wide"),
        ("lcf", "long fan wide"),
        ("weaver", "wide fan long"),
    ],
)
def test_simple_orderings(name, order):
    assert [coflow.id for coflow in PARTS["ordering"][name](SHAPES, Fabric(4, 2))] == order.split()


def test_sums_that_differ_by_rounding_keep_the_listing_order():
    workload = Workload([Coflow("a", [(0, 0, 0.1), (0, 1, 0.2)]), Coflow("b", [(0, 0, 0.3)])])
    for ordering in (policies.sebf, policies.lcf, policies.weaver_ordering):
        assert [coflow.id for coflow in ordering(workload, Fabric(2))] == ["a", "b"]


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize("workload", [generators.paper(6, 4), generators.multi_stage(2, 3, 4)])
def test_any_ordering_combines_with_any_assignment(workload, online):
    orderings = PARTS["ordering"] | {"refined": attrs.evolve(policies.refined, budget=5)}
    assignments = [part for part in PARTS["assignment"].values() if part is not policies.planned]
    bounds = set()
    # Half of them, so that each pair meets each workload once, and runs online once.
    half = assignments[online ^ bool(workload.jobs) :: 2]
    for parts in itertools.product(orderings.values(), half):
        result = simulate(workload, Fabric(4, speeds=[1, 0.5]), Policy(*parts), online=online)
        result.verify()
        bounds.add(result.lower_bound)
    assert bounds == {policies.dual_bound(workload, result.fabric).value}


def test_a_bad_parameter_is_named():
    with pytest.raises(CoflowlabError, match="kappa must be"):
        attrs.evolve(policies.primal_dual, kappa=-1)
