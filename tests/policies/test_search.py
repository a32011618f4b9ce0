import attrs
import pytest

from policies import FDLS, planned, refined
from scenarios import generators
from simcore import Policy, simulate
from topology import Fabric


def search(workload, fabric, **settings):
    return simulate(workload, fabric, Policy(attrs.evolve(refined, **settings), planned))


@pytest.mark.parametrize(
    ("workload", "fabric"),
    [
        (generators.paper(), Fabric(10, 5)),
        (generators.paper(seed=1), Fabric(10)),
        (generators.multi_stage(), Fabric(600, speeds=[1, 0.3])),
        (generators.poisson(25, load=2), Fabric(10, 5)),
    ],
)
def test_search_improves_on_fdls_with_a_valid_schedule(workload, fabric):
    result = search(workload, fabric, budget=500)
    result.verify()
    assert (
        result.total_weighted_completion
        < simulate(workload, fabric, FDLS).total_weighted_completion
    )


def test_the_seed_and_the_budget_fix_the_result():
    heard = []
    runs = [
        search(
            generators.paper(),
            Fabric(10, 5),
            budget=200,
            seed=seed,
            progress=lambda *n: heard.append(n),
        )
        for seed in (0, 0, 1)
    ]
    assert runs[0].flows.equals(runs[1].flows) and not runs[0].flows.equals(runs[2].flows)
    assert heard[:200] == [(done, 200) for done in range(1, 201)]
