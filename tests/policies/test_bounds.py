import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import (
    CDLS,
    FDLS,
    FDLS_JOBS,
    REFINED,
    WEAVER_PD,
    dual_bound,
    least_load,
    lp,
    lp_bound,
    refined,
)
from policies.names import POLICIES
from scenarios import generators, read_workload
from simcore import Coflow, Job, Policy, PolicyError, Workload, simulate
from simcore.bounds.chain import chain_bound
from simcore.bounds.lp_rows import packed_time_alone
from simcore.bounds.one_port import one_port_bound
from tests.policies.optimum import optimum
from tests.samples import EXAMPLE, fabrics, trace, workloads
from topology import Fabric

SLACK = 1 + 1e-9
BOUNDS = (chain_bound, dual_bound, one_port_bound, lp_bound)


def tiny(seed):
    rng = np.random.default_rng(seed)
    jobs = [Job(f"j{k}", int(rng.integers(1, 6))) for k in range(2)] * (seed % 3 == 0)
    releases, coflows = rng.integers(0, 4, 4) * (seed % 2), []
    for place in range(4):
        job = f"j{place % 2}" if jobs else None
        flows = [
            (*rng.integers(0, 2, 2), 2 * rng.integers(1, 3))
            for _ in range(rng.integers(0, 4) or place % 2)
        ]
        after = [coflow.id for coflow in coflows if coflow.job == job and rng.random() < 0.3]
        release = releases[place % 2 if jobs and seed < 48 else place]
        compute = rng.integers(0, 3) if seed >= 48 else 0
        coflows.append(
            Coflow(
                f"c{place}",
                flows[: 3 - place // 2],
                rng.integers(1, 6),
                release,
                after,
                job,
                compute,
            )
        )
    return Workload(coflows, jobs, 2), Fabric(
        2, speeds=[[2], [2, 2], [1, 2], [2, 1]][seed // 6 % 4]
    )


def test_the_integer_program_finds_a_known_optimum():
    # b runs over [1, 3] and c over [3, 4]; a's long flow gets [0, 1] and then waits for both.
    assert optimum(EXAMPLE, Fabric(2)) == pytest.approx(30)
    chain = [Coflow("a", [(0, 0, 2)]), Coflow("b", [(0, 0, 1)], after=["a"], compute=3)]
    assert optimum(Workload(chain), Fabric(1)) == pytest.approx(2 + 6)


def test_no_bound_exceeds_the_optimum():
    tight = raised = 0
    for workload, fabric in map(tiny, range(24, 72)):
        best = optimum(workload, fabric)
        bounds = [find(workload, fabric).value for find in BOUNDS]
        assert max(bounds) <= best + 1e-6, (workload.coflows, fabric)
        raised += bounds[2] > bounds[0] + 1e-6
        tight += bounds[-1] >= best - 1e-6
    assert tight >= 5 and raised >= 10


@given(st.booleans().flatmap(lambda jobs: workloads(jobs=jobs)), fabrics([3]))
def test_no_bound_exceeds_a_cost_that_it_bounds(workload, fabric):
    general = [find(workload, fabric).value for find in BOUNDS]
    assert general[-1] * SLACK >= max(general)
    quick = attrs.evolve(REFINED, ordering=attrs.evolve(refined, budget=40))
    results = {
        name: simulate(workload, fabric, p, log=False)
        for name, p in (POLICIES | {"refined": quick}).items()
    }
    general += [results[name].dual_bound or 0 for name in ("fdls", "fdls-jobs")]
    assert max(general) <= min(r.total_weighted_completion for r in results.values()) * SLACK
    assert (results["cdls"].dual_bound or 0) <= results["cdls"].total_weighted_completion * SLACK
    starts = [results[name].total_weighted_completion for name in ("fdls", "closure")]
    assert results["refined"].total_weighted_completion <= min(starts) * SLACK


def test_flows_that_must_share_a_core_lengthen_a_coflow():
    workload = Workload([Coflow("a", [(0, 0, 5), (0, 1, 4), (0, 2, 4)])])
    assert packed_time_alone(workload, Fabric(3, 2)).tolist() == [8]


def test_the_lp_is_far_tighter_than_the_dual_bound_and_orders_better():
    fabric, gains, costs = Fabric(10, 5), [], []
    for workload in (generators.paper(seed=seed) for seed in range(8)):
        result = simulate(workload, fabric, Policy(lp, least_load), bound=lp_bound, log=False)
        assert result.bound_kind == "lp"
        plain = simulate(workload, fabric, FDLS, log=False)
        gains.append(result.lower_bound / plain.lower_bound)
        costs.append(result.total_weighted_completion / plain.total_weighted_completion)
    assert np.mean(gains) > 1.3 and np.mean(costs) < 1


def test_the_lp_in_stages_comes_close_to_the_full_one_from_below():
    workload, fabric = generators.paper(80, degree=0), Fabric(10, 2)
    full, staged = (attrs.evolve(lp_bound, full_size=size)(workload, fabric) for size in (10**6, 1))
    assert 0.9 * full.value < staged.value <= full.value * SLACK
    assert "most broken port rows" in staged.note and "Past 60 coflows" in full.note


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"time_limit": 1e-9}, "did not finish"), ({"size_limit": 1}, "size limit")],
)
def test_past_a_limit_the_lp_gives_way_to_the_best_other_bound(limit, words):
    result = simulate(EXAMPLE, Fabric(2), FDLS, bound=attrs.evolve(lp_bound, **limit))
    assert (result.lower_bound, result.bound_kind) == (29, "one-port")
    assert words in repr(result)
    with pytest.raises(PolicyError, match=words):
        attrs.evolve(lp, **limit)(EXAMPLE, Fabric(2))


@pytest.mark.parametrize("ordered_weights", [True, False])
@pytest.mark.parametrize("cores", [1, 2, 5])
def test_the_ratio_stays_within_the_papers_guarantee(cores, ordered_weights):
    for seed in range(30):
        workload = generators.conforming(12, 6, ordered_weights=ordered_weights, seed=seed)
        releases = np.random.default_rng(seed).integers(0, 5000, 12) * (seed % 2)
        timed = Workload(
            attrs.evolve(c, release=r) for c, r in zip(workload.coflows, releases, strict=True)
        )
        for policy in (FDLS, CDLS):
            result = simulate(timed, Fabric(6, cores), policy, log=False)
            assert result.total_weighted_completion <= result.guarantee * result.dual_bound


def test_counterexample_the_ratio_to_the_dual_bound_can_pass_the_guarantee():
    """The schedule is optimal, but the dual bound spreads one flow over all six cores."""
    result = simulate(Workload([Coflow("a", [(0, 0, 6)])]), Fabric(1, 6), FDLS, bound=lp_bound)
    assert (result.total_weighted_completion, result.lower_bound) == (6, 6)
    assert result.dual_bound == pytest.approx(1)
    assert result.guarantee == pytest.approx(4 + 1 - 2 / 6)


@pytest.mark.parametrize(
    ("size", "weight", "release", "flow_level", "coflow_level"),
    [
        (1, 1, 0, 8, 16),
        (1, 1, 1, 9, 17),
        (1, 6, 0, 24, 48),
        (1, 6, 1, 27, 51),
        (0.5, 1, 0, None, None),
    ],
)
def test_the_guarantees_formulas(size, weight, release, flow_level, coflow_level):
    workload = Workload(
        [Coflow("a", [(0, 0, 1)], 2), Coflow("b", [(0, 0, size)], weight, release, ["a"])]
    )
    found = [
        simulate(workload, Fabric(1, 2), policy).guarantee
        for policy in (FDLS, CDLS, WEAVER_PD, FDLS_JOBS)
    ]
    assert found == [flow_level, coflow_level, None, None]
    assert simulate(workload, Fabric(1, speeds=[1, 2]), FDLS).guarantee is None
    assert simulate(workload, Fabric(1, 2), FDLS, online=True).guarantee is None


def test_the_one_port_bound_is_shortest_remaining_time_first_on_each_port():
    # On port 0, "long" gives way over [2, 3]. On port 1, "late" waits for "early" until 2.
    workload = Workload(
        [
            Coflow("long", [(0, 0, 10)]),
            Coflow("short", [(0, 0, 1)], release=2),
            Coflow("early", [(1, 1, 2)]),
            Coflow("late", [(1, 1, 5)], release=1),
        ]
    )
    assert one_port_bound(workload, Fabric(2)).value == 11 + 3 + 2 + 7


def test_with_arrivals_the_one_port_bound_can_pass_the_lp():
    workload, fabric = generators.poisson(100, total_speed=1), Fabric(10)
    result = simulate(workload, fabric, "closure@online", bound=lp_bound, log=False)
    assert result.bound_kind == "one-port"
    assert lp_bound.solve(workload, fabric).bound + 1 < result.lower_bound
    assert result.ratio >= 1


def test_on_the_trace_with_arrivals_the_bound_passes_the_time_alone():
    workload = read_workload(trace("FB2010-1Hr-150-0.txt"))
    releases = sum(coflow.release for coflow in workload.coflows)
    mean_cct = (one_port_bound(workload, Fabric(150)).value - releases) / len(workload.coflows)
    assert (
        16_900 <= mean_cct < simulate(workload, Fabric(150), "varys", log=False).metrics["mean_cct"]
    )
