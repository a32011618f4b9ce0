import numpy as np
import pytest

from scenarios import generators, transforms
from simcore import Coflow, Workload
from tests.samples import RANDOM_GENERATORS


@pytest.mark.parametrize("name", RANDOM_GENERATORS)
def test_a_seed_fixes_the_workload(name):
    make = generators.GENERATORS[name]
    assert make(seed=1) == make(seed=1) != make(seed=2)
    assert make(ports=1).ports == 1


def test_the_papers_classes():
    coflows = generators.paper(2000, degree=0).coflows
    assert np.mean([coflow.largest_flow > 10 for coflow in coflows]) == pytest.approx(0.5, abs=0.03)
    assert np.mean([len(coflow.flows) for coflow in coflows]) == pytest.approx(
        0.7 * 2.5**2 + 0.3 * 7**2, rel=0.06
    )
    assert all(len(c.flows) == len(set(c.flows.src)) * len(set(c.flows.dst)) for c in coflows)
    assert {coflow.weight for coflow in coflows} == set(range(1, 101))


@pytest.mark.parametrize(
    ("make", "span"),
    [(generators.sparse, (1, 4)), (generators.dense, (4, 16)), (generators.combined, (1, 16))],
)
def test_density(make, span):
    counts = [len(coflow.flows) for coflow in make(200, 4).coflows]
    assert (min(counts), max(counts)) == span


def test_poisson_offers_the_stated_load():
    coflows = generators.poisson(4000, load=0.6, total_speed=2).coflows
    assert sum(coflow.size for coflow in coflows) / (coflows[-1].release * 10 * 2) == pytest.approx(
        0.6, rel=0.1
    )


CHAIN = Workload(
    [
        Coflow("a", [(0, 0, 1), (0, 1, 1)], release=2),
        Coflow("b", [(1, 1, 1)], after=["a"]),
        Coflow("c", [(0, 1, 1), (1, 0, 1)], after=["b"]),
    ],
    link_rate=10,
)


def test_dropping_a_coflow_keeps_the_precedence_through_it():
    kept = transforms.keep_min_flows(CHAIN, 2)
    assert [(coflow.id, coflow.after) for coflow in kept.coflows] == [("a", ()), ("c", ("a",))]
    assert kept.link_rate == 10


def test_plain_transforms():
    assert transforms.keep_first(CHAIN, 2).coflows == CHAIN.coflows[:2]
    assert transforms.scale_arrivals(CHAIN, 1.5).coflows[0].release == 3
    assert [len(coflow.flows) for coflow in transforms.drop_same_port(CHAIN).coflows] == [1, 0, 2]


@pytest.mark.parametrize("workload", [generators.poisson(20), generators.multi_stage(degree=0.5)])
def test_random_transforms(workload):
    linked = transforms.add_random_dag(workload, seed=1)
    assert set(linked.graph().edges) > set(workload.graph().edges)
    assert (
        linked
        == transforms.add_random_dag(workload, seed=1)
        != transforms.add_random_dag(workload, seed=2)
    )
    assert transforms.add_random_weights(workload, seed=1) != transforms.add_random_weights(
        workload, seed=2
    )
