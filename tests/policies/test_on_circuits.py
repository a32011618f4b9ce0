"""Orderings, assignments and bounds on circuit cores."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import dual_bound, lp_bound
from policies.names import PARTS
from scenarios import generators, transforms
from simcore import Coflow, Job, Policy, Workload, simulate
from simcore.bounds.chain import time_alone
from simcore.bounds.one_port import one_port_bound
from simcore.bounds.weighted_cct import weighted_cct_bound
from tests.policies.circuit_optimum import optimum
from tests.samples import circuit_fabrics, workloads
from tests.simcore.test_circuits import REUSE
from topology import Fabric

# With set-ups of 5, `many` takes 18 and `one` takes 9.
MANY_AND_ONE = Workload(
    [
        Coflow("many", [(0, dst, 1) for dst in range(3)], compute=1, deadline=12),
        Coflow("one", [(0, 0, 4)], compute=1, deadline=13),
    ]
)


@st.composite
def tiny_workloads(draw):
    port, has_jobs, coflows = st.integers(0, 1), draw(st.booleans()), []
    for place, width in enumerate(draw(st.sampled_from([(1, 1, 1), (2, 1), (1, 3), (2, 2)]))):
        flows = [draw(st.tuples(port, port, st.integers(1, 2))) for _ in range(width)]
        job = place % 2 if has_jobs else None
        after = [coflow.id for coflow in coflows if not has_jobs and draw(st.booleans())]
        weight, release = draw(st.integers(1, 4)), draw(st.sampled_from([0, 0, 2, 5]))
        coflows.append(Coflow(f"c{place}", flows, weight, release, after, job))
    return Workload(coflows, [Job(0, 1), Job(1, 3)] if has_jobs else [], 2)


@given(tiny_workloads(), st.sampled_from([[1], [3], [2, 2], [1, 3], [2, 0]]))
def test_no_bound_exceeds_the_optimum(workload, times):
    fabric = Fabric(2, reconfiguration=times)
    best = optimum(workload, fabric)
    for find in (dual_bound, one_port_bound):
        assert find(workload, fabric).value <= best * (1 + 1e-9)
    assert best <= simulate(workload, fabric, "fdls").total_weighted_completion


@given(
    st.booleans().flatmap(lambda jobs: workloads(jobs=jobs)),
    circuit_fabrics([3], faults=True),
    st.sampled_from(["fdls:preempt=none", "closure:preempt=coflow", "sebf@online", "cdls"]),
)
def test_no_bound_exceeds_a_cost_that_it_bounds(workload, fabric, name):
    result = simulate(workload, fabric, name, log=False)
    bound = dual_bound(workload, fabric.running_at(fabric.speeds))
    assert bound.value <= result.total_weighted_completion * (1 + 1e-9)
    assert (
        weighted_cct_bound(workload, fabric, bound).value <= result.metrics["weighted_cct"] + 1e-9
    )
    assert not (result.slowdowns < 1 - 1e-9).any()
    assert result.dual_bound is result.guarantee is None


def test_the_lp_bound_holds_and_sees_set_ups():
    workload, fabric = generators.paper(coflows=6), Fabric(10, reconfiguration=50)
    cost = simulate(workload, fabric, "refined:budget=50:preempt=coflow").total_weighted_completion
    assert lp_bound(workload, Fabric(10)).value < lp_bound(workload, fabric).value <= cost
    assert cost <= simulate(workload, fabric, "fdls:preempt=coflow").total_weighted_completion


def test_a_pair_that_another_coflow_uses_may_need_no_set_up():
    assert time_alone(REUSE, Fabric(3, reconfiguration=2)).tolist() == [4, 4, 6]
    assert time_alone(MANY_AND_ONE, Fabric(3, reconfiguration=5)).tolist() == [13, 4]
    assert time_alone(REUSE, Fabric(3, reconfiguration=[2, 0])).tolist() == [4, 4, 4]


def test_the_dual_bound_charges_each_pair_once():
    """Three flows of size 1 on one pair end at 7, 8 and 9. Each pays a third of the set-up."""
    workload = Workload(Coflow(k, [(0, 0, 1)]) for k in range(3))
    assert dual_bound(workload, Fabric(1, reconfiguration=6)).value == pytest.approx(3 + 6 + 9)


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize(
    "name",
    [name for name in PARTS["ordering"] if name not in ("fifo", "scf", "ncf", "lcf", "edf")],
)
def test_orderings_count_set_ups(name, online):
    name += ":budget=8" if name == "refined" else ""
    for time, first in ((0, "many"), (5, "one")):
        result = simulate(MANY_AND_ONE, Fabric(3, reconfiguration=time), name, online=online)
        if name != "dcoflow" or time:  # without set-ups both deadlines are met in either order
            assert min(result.completion, key=result.completion.get) == first


@pytest.mark.parametrize("link_rate", [None, 80])
@pytest.mark.parametrize(
    "name", [name for name in PARTS["assignment"] if name not in ("ecmp", "planned")]
)
def test_assignments_keep_small_flows_off_circuits(name, link_rate):
    scale = 10 if link_rate else 1
    workload = Workload(
        [Coflow("small", [(0, 0, scale)]), Coflow("large", [(1, 1, 100 * scale)])],
        link_rate=link_rate,
    )
    fabric = Fabric(2, speeds=[1, 0.25], reconfiguration=[4, 0])
    assert simulate(workload, fabric, f"fifo+{name}").flows["core"].to_list() == [1, 0]


def test_a_users_assignment_sees_set_ups_in_the_load():
    seen = []

    def on_core_0(coflow, fabric, load):
        seen.append((load.inputs[0, 0], *load.setups))
        return 0

    fabric = Fabric(3, speeds=[2, 1], reconfiguration=[5, 0])
    simulate(MANY_AND_ONE, fabric, Policy(lambda workload, _: workload.coflows, on_core_0))
    assert seen == [(0, 10, 0), (33, 10, 0)]


def test_sunflows_ratio_for_coflows_alone(facebook):
    """Huang, Sun and Ng (CoNEXT 2016) report 1.03."""
    workload, fabric = transforms.drop_same_port(facebook), Fabric(150, reconfiguration=10)
    ratios = []
    for coflow in (coflow for coflow in workload.coflows if len(coflow.flows)):
        alone = attrs.evolve(workload, coflows=[coflow.released_at(0)])
        result = simulate(alone, fabric, "fifo:preempt=none", log=False)
        times = coflow.flows.size * 8 + 10
        bound = max(
            np.bincount(ports, times).max() for ports in (coflow.flows.src, coflow.flows.dst)
        )
        assert result.times_alone[0] == pytest.approx(bound)
        ratios.append(result.makespan / bound)
    assert len(ratios) == 523 and 1.02 <= np.mean(ratios) <= 1.04
