import attrs
import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from coflowlab import (
    CLOSURE,
    FDLS,
    Coflow,
    Fabric,
    Job,
    Network,
    Workload,
    closure,
    generators,
    primal_dual,
    read_workload,
    simulate,
    transforms,
)
from policies.ordering.closure.closed_sets import closed_sets
from tests.samples import fabrics, trace, workloads


def ids(workload, ordering=closure, cores=1):
    return [coflow.id for coflow in ordering(workload, Fabric(workload.ports, cores))]


def cost(workload, policy, cores=1):
    fabric = Fabric(workload.ports, cores)
    return simulate(workload, fabric, policy, log=False).total_weighted_completion


def on_one_link(id, size, **rest):
    return Coflow(id, [(0, 0, size)], **rest)


@pytest.mark.parametrize("seed", range(20))
def test_without_precedence_or_releases_it_is_the_primal_dual_order(seed):
    rng = np.random.default_rng(seed)
    workload = Workload(
        Coflow(
            f"c{place}",
            [(*rng.integers(0, 5, 2), rng.uniform(1, 9)) for _ in range(rng.integers(2, 8))],
            rng.uniform(1, 9),
        )
        for place in range(30)
    )
    assert ids(workload, cores=3) == ids(workload, primal_dual, cores=3)


def test_a_light_coflow_goes_first_for_the_heavy_one_behind_it():
    # Weight per size: 1/2 for gate, 2 for other, and 21/3 for gate and prize together.
    workload = Workload(
        [
            on_one_link("other", 2, weight=4),
            on_one_link("gate", 2),
            on_one_link("prize", 1, weight=20, after=["gate"]),
        ]
    )
    assert ids(workload) == ["gate", "prize", "other"]
    assert cost(workload, CLOSURE) == 2 + 20 * 3 + 4 * 5 < cost(workload, FDLS)


def test_a_coflow_that_arrives_late_is_not_held_up_by_a_long_one():
    workload = Workload([on_one_link("long", 10), on_one_link("short", 1, release=2)])
    assert cost(workload, CLOSURE) == 3 + 11


@pytest.mark.parametrize("online", [False, True])
def test_a_long_chain_of_compute_makes_a_coflow_of_a_job_urgent(online):
    coflows = [
        on_one_link("last", 1, job="j"),
        on_one_link("feeds", 4, job="j"),
        Coflow("crunch", [], compute=10, after=["feeds"], job="j"),
    ]
    result = simulate(Workload(coflows, [Job("j")]), Fabric(1), CLOSURE, online=online)
    assert result.total_weighted_completion == 4 + 10


@pytest.mark.parametrize("jobs", [False, True])
def test_online_it_counts_the_coflows_that_are_pending(jobs):
    # Ready, "head" looks the smaller. But 9 more must follow it, and those carry the weight.
    in_job = [{"job": id} if jobs else {} for id in "ab"]
    coflows = [
        on_one_link("head", 1, weight=0.01, **in_job[0]),
        on_one_link("rest", 9, after=["head"], **in_job[0]),
        on_one_link("other", 2, **in_job[1]),
    ]
    workload = Workload(coflows, [Job(id) for id in "ab"] if jobs else [])
    result = simulate(workload, Fabric(1), "closure@online")
    assert result.coflows["completion"].to_list() == [3, 12, 2]


def test_lookahead_limits_the_pending_coflows_that_it_sees():
    workload = Workload(
        [
            on_one_link("other", 2, weight=4),
            on_one_link("gate", 2),
            on_one_link("prize", 1, weight=20, after=["gate"]),
        ]
    )
    assert cost(workload, "closure@online") == 82
    assert cost(workload, "closure:lookahead=0@online") == 4 * 2 + 4 + 20 * 5


def test_it_schedules_a_live_network():
    env = simpy.Environment()
    network = Network(env, Fabric(1), CLOSURE)
    network.submit(on_one_link("other", 2, weight=4))
    network.submit(on_one_link("gate", 2))
    network.submit(on_one_link("prize", 1, weight=20, after=["gate"]))
    env.run()
    assert network.result().coflows["completion"].to_list() == [5, 2, 3]


@given(st.booleans().flatmap(lambda jobs: workloads(9, 3, jobs=jobs)), st.sampled_from([2, 3, 99]))
def test_every_coflow_comes_once_and_behind_its_predecessors(workload, window):
    order = ids(workload, attrs.evolve(closure, window=window))
    assert sorted(order) == sorted(workload.index)
    for coflow in workload.coflows:
        assert all(order.index(first) < order.index(coflow.id) for first in coflow.after)


@given(st.booleans().flatmap(lambda jobs: workloads(jobs=jobs)), fabrics([3]))
def test_online_runs_pass_the_check(workload, fabric):
    result = simulate(workload, fabric, "closure@online")
    result.verify()
    assert result.coflows["completion"].is_not_null().all()


def test_closed_sets_are_the_descendants_or_none_if_too_many():
    edges = np.array([(0, 1), (0, 2), (1, 3), (2, 3)])
    below, above = closed_sets(edges, 5, most_pairs=5)
    listed = [[sorted(s) for s in np.split(x.items, x.offsets[1:-1])] for x in (below, above)]
    assert listed[0] == [[0, 1, 2, 3], [1, 3], [2, 3], [3], [4]]
    assert listed[1] == [[0], [0, 1], [0, 2], [0, 1, 2, 3], [4]]
    assert closed_sets(edges, 5, most_pairs=4) is None


def test_it_beats_fdls_on_the_papers_workloads_and_windows_keep_most_of_that():
    ratios = []
    for workload in (generators.paper(200, seed=seed) for seed in range(4)):
        policies = "closure", "closure:window=50"
        ratios.append([cost(workload, p, 5) / cost(workload, FDLS, 5) for p in policies])
    exact, in_windows = np.mean(ratios, axis=0)
    assert exact < 0.85 and exact < in_windows < 0.9


def test_on_the_trace_with_a_random_dag_it_costs_far_less_than_fdls():
    workload = transforms.scale_arrivals(read_workload(trace("FB2010-1Hr-150-0.txt")), 0)
    workload = transforms.add_random_weights(transforms.add_random_dag(workload))
    assert cost(workload, CLOSURE, 5) < 0.75 * cost(workload, FDLS, 5)
