"""Bounds and orderings with racks, port speeds, latency and faults."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import policies
from policies import CDLS, FDLS, REFINED, dual_bound, least_load, lp_bound, refined
from policies.names import PARTS
from scenarios import generators
from scenarios.rl import CoflowEnv
from scenarios.transforms import add_random_deadlines
from simcore import Coflow, Job, Policy, Workload, simulate
from simcore.bounds.chain import chain_bound, time_alone
from simcore.bounds.lp_rows import packed_time_alone
from simcore.model.offered_load import offered_load
from tests.policies.optimum import optimum
from tests.policies.test_bounds import BOUNDS, SLACK
from tests.samples import shaped_fabrics, workloads
from topology import Fabric, Fault

# An uplink carries 0.5, so "far" needs it for 8 and "near" for 6. "local" stays in its rack.
RACKS = Fabric(4, rack_size=2, oversubscription=4)
FAR, NEAR = Coflow("far", [(0, 2, 4)]), Coflow("near", [(1, 3, 3)])
LOCAL = Coflow("local", [(0, 1, 5)])


def ids(order):
    return [coflow.id for coflow in order]


def test_the_slowest_link_decides_the_time_alone():
    workload = Workload([FAR, NEAR, LOCAL, Coflow("both", [(0, 2, 4), (1, 3, 3)])])
    assert time_alone(workload, RACKS).tolist() == [8, 6, 5, 14]
    assert time_alone(workload, attrs.evolve(RACKS, speeds=[1, 1])).tolist() == [8, 6, 5, 8]
    unequal = Fabric(4, port_speeds={0: 2, 2: 4, 3: 0.5}, latency=9)
    assert time_alone(workload, unequal).tolist() == [2, 6, 5, 6]


@pytest.mark.parametrize("latency", [0, 100])
def test_the_bounds_see_coflows_that_meet_only_on_an_uplink(latency):
    workload, fabric = Workload([FAR, NEAR]), attrs.evolve(RACKS, latency=latency)
    assert optimum(workload, RACKS) == pytest.approx(6 + 14)
    found = [find(workload, fabric).value - 2 * latency for find in BOUNDS]
    assert found == pytest.approx([6 + 8, 6 + 14, 6 + 14, 6 + 14])
    assert lp_bound.solve(workload, fabric).bound == pytest.approx(6 + 14 + 2 * latency)


@pytest.mark.parametrize("latency", [0, 100])
@pytest.mark.parametrize(
    "name", ["sebf", "primal-dual", "primal-dual-coflow", "primal-dual-jobs", "closure", "lp"]
)
def test_an_uplink_decides_the_order(name, latency):
    """Both need input 0: "pair" for 2 and "far" for 3. On the uplink they need 8 and 6."""
    workload = Workload([Coflow("pair", [(0, 2, 2), (1, 3, 2)]), Coflow("far", [(0, 2, 3)])])
    ordering, fabric = PARTS["ordering"][name], attrs.evolve(RACKS, latency=latency)
    assert ids(ordering(workload, Fabric(4))) == ["pair", "far"]
    assert ids(ordering(workload, fabric)) == ["far", "pair"]
    for online in (False, True):
        result = simulate(workload, fabric, Policy(ordering, least_load), online=online)
        assert result.completion == {"far": latency + 6, "pair": latency + 14}


def test_orderings_by_facts_of_the_workload_ignore_the_fabric():
    workload = Workload([LOCAL, FAR, NEAR])
    for ordering in (policies.scf, policies.ncf, policies.lcf):
        assert ordering(workload, RACKS) == ordering(workload, Fabric(4))


def test_dcoflow_gives_up_on_a_deadline_that_an_uplink_or_the_latency_rules_out():
    workload = Workload([attrs.evolve(FAR, deadline=7), attrs.evolve(LOCAL, deadline=9)])
    assert ids(policies.dcoflow(workload, Fabric(4))) == ["far", "local"]
    for fabric in (RACKS, Fabric(4, latency=3.5)):
        assert ids(policies.dcoflow(workload, fabric)) == ["local", "far"]


def test_each_coflow_with_data_pays_the_latency_once():
    chain = [
        attrs.evolve(FAR, job="j"),
        Coflow("think", [], after=["far"], job="j", compute=2),
        attrs.evolve(LOCAL, after=["think"], job="j"),
    ]
    workload, fabric = Workload(chain, [Job("j")]), attrs.evolve(RACKS, latency=1)
    assert chain_bound(workload, fabric).value == dual_bound(workload, fabric).value == 17
    due = add_random_deadlines(workload, fabric, slack=0)
    assert [coflow.deadline for coflow in due.coflows] == [9, None, 17]
    result = simulate(due, fabric, FDLS)
    assert result.jobs.select("jct", "compute", "communication", "alone").row(0) == (17, 2, 15, 17)
    assert result.weighted_cct_bound.value == 17


def test_flows_that_must_share_a_cores_uplink_lengthen_a_coflow():
    workload = Workload([Coflow("a", [(0, 3, 5), (1, 4, 4), (2, 5, 4)])])
    fabric = Fabric(6, 2, rack_size=3, oversubscription=6)
    assert packed_time_alone(workload, fabric).tolist() == [16]
    assert packed_time_alone(workload, attrs.evolve(fabric, oversubscription=1)).tolist() == [5]


def test_failover_can_beat_every_schedule_in_which_flows_keep_to_their_cores():
    """The first flow sends half on each core, so both carry 6. Otherwise one would carry 8."""
    workload = Workload([Coflow("a", [(0, 3, 4), (1, 3, 4), (2, 3, 4)])])
    fabric = Fabric(4, 2, faults=[Fault(2, core=0, port=0)], failover=0)
    fixed = Policy(policies.fifo, lambda *_: [0, 0, 1])
    result = simulate(workload, fabric, fixed, bound=lp_bound)
    assert result.lower_bound == result.total_weighted_completion == 6
    assert lp_bound(workload, fabric).value == pytest.approx(6)
    assert lp_bound(workload, Fabric(4, 2)).value == 8


def test_with_failover_the_coflow_level_bound_lets_a_coflow_use_all_cores():
    workload = Workload([Coflow("a", [(0, 0, 4), (1, 0, 4)], release=10)])
    assert policies.primal_dual_coflow(workload, Fabric(2, 2)).dual_bound == 18
    assert policies.primal_dual_coflow(workload, Fabric(2, 2, failover=0)).dual_bound == 14


@pytest.mark.parametrize(
    "shape",
    [{"rack_size": 2}, {"port_speeds": {0: 2}}, {"latency": 1}, {"faults": [Fault(1, 2)]}],
)
def test_the_guarantee_is_for_plain_fabrics(shape):
    for policy in (FDLS, CDLS):
        assert simulate(Workload([FAR, NEAR]), Fabric(4, **shape), policy).guarantee is None


def test_the_offered_load_goes_by_each_links_capacity():
    workload = Workload([FAR, attrs.evolve(NEAR, release=10)])
    assert offered_load(workload, Fabric(4)) == pytest.approx((7 / 40, 0.4))
    assert offered_load(workload, RACKS) == pytest.approx((7 / 40, 1.4))
    assert offered_load(workload, Fabric(4, port_speeds={3: 0.5})) == pytest.approx((7 / 35, 0.6))


def test_an_agent_sees_the_uplink():
    observation, _ = CoflowEnv(Workload([FAR, LOCAL]), RACKS, max_coflows=2).reset(seed=0)
    assert observation["features"][:, -3:].tolist() == [[4, 8, 8], [5, 5, 5]]


def test_online_closure_follows_a_port_that_slows_down():
    """When "z" is ready, "x" has 3 left at a quarter of the speed, and "y" has 6 at full speed."""
    coflows = [Coflow("x", [(0, 2, 4)]), Coflow("y", [(1, 2, 6)])]
    coflows.append(Coflow("z", [(2, 1, 1)], compute=1))
    workload = Workload([*coflows, Coflow("later", [], 1e-3, after=["x", "y"])])
    fabric = Fabric(3, faults=[Fault(1, port=0, factor=0.25)])
    assert simulate(workload, fabric, "closure@online").completion["y"] == 7


def test_search_improves_on_closure_with_racks():
    workload, fabric = generators.paper(12), Fabric(10, 3, rack_size=3, oversubscription=3)
    result = simulate(workload, fabric, with_budget(200), log=False)
    start = simulate(workload, fabric, "closure", log=False)
    assert result.total_weighted_completion < 0.99 * start.total_weighted_completion


def with_budget(budget):
    return attrs.evolve(REFINED, ordering=attrs.evolve(refined, budget=budget))


def tiny(seed):
    rng = np.random.default_rng(seed)
    jobs, coflows = [Job("j0", 2), Job("j1", 3)] * (seed % 3 == 0), []
    for place in range(3):
        job = f"j{place % 2}" if jobs else None
        flows = [(*rng.integers(0, 4, 2), rng.choice([2, 4])) for _ in range(rng.integers(0, 4))]
        after = [coflow.id for coflow in coflows if coflow.job == job and rng.random() < 0.3]
        weight, release, compute = rng.integers(1, 6), rng.integers(0, 3), rng.integers(0, 2)
        coflows.append(Coflow(f"c{place}", flows, weight, release, after, job, compute))
    return Workload(coflows, jobs, 4), Fabric(
        4,
        speeds=[[2], [2, 2], [1, 2]][rng.integers(3)],
        port_speeds={int(port): rng.choice([0.5, 2]) for port in rng.integers(0, 4, seed % 4)},
        rack_size=2,
        oversubscription=rng.choice([1, 4 / 3, 2, 4]),
        latency=seed % 2,
        failover=0 if seed % 5 < 2 else None,
    )


def test_no_bound_exceeds_the_optimum():
    tight = 0
    for workload, fabric in map(tiny, range(12)):
        best = optimum(workload, fabric)
        bounds = [find(workload, fabric).value for find in BOUNDS]
        assert max(bounds) <= best + 1e-6, (workload.coflows, fabric)
        tight += bounds[-1] >= best - 1e-6
    assert tight >= 3


@settings(max_examples=settings().max_examples // 2)
@given(
    st.booleans().flatmap(lambda jobs: workloads(ports=5, jobs=jobs)),
    st.booleans().flatmap(lambda faults: shaped_fabrics([5], faults)),
)
def test_no_bound_exceeds_a_cost_that_it_bounds(workload, fabric):
    names = "fdls", "cdls", "fdls-jobs", "closure@online", "fair", "varys", with_budget(20)
    results = [simulate(workload, fabric, policy, log=False) for policy in names]
    fdls, cdls, jobs = results[:3]
    general = [find(workload, fabric).value for find in BOUNDS]
    general += [fdls.dual_bound or 0, jobs.dual_bound or 0]
    assert max(general) <= min(result.total_weighted_completion for result in results) * SLACK
    assert (cdls.dual_bound or 0) <= cdls.total_weighted_completion * SLACK
    least = min(result.metrics["weighted_cct"] for result in results)
    assert fdls.weighted_cct_bound.value <= least * SLACK + 1e-12
