"""Racks, port speeds, latency, faults and failover, against results worked out elsewhere."""

import pytest

from scenarios import transforms
from simcore import Coflow, Workload, simulate
from tests.samples import cases, workload_of
from topology import Fabric, Fault


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("name", ["fifo", "fair"])
@pytest.mark.parametrize("case", cases("fabrics"), ids=lambda case: case["name"])
def test_a_case_in_exact_arithmetic(case, name, log):
    workload = workload_of(case["workload"])
    result = simulate(workload, Fabric(workload.ports, **case["fabric"]), name, log=log)
    assert result.completion == pytest.approx(case["expected"][name], rel=1e-7)


@pytest.mark.parametrize(("name", "ends"), [("fifo", (6, 7.5)), ("fair", (7.8, 4.8))])
def test_two_flows_share_an_uplink(name, ends):
    workload = Workload([Coflow("a", [(0, 2, 6)]), Coflow("b", [(1, 3, 3)])])
    result = simulate(workload, Fabric(4, rack_size=2, oversubscription=1.6), name)
    assert tuple(result.completion.values()) == pytest.approx(ends)


@pytest.mark.parametrize("name", ["fifo", "fair", "varys", "aalo"])
@pytest.mark.parametrize(("failover", "end", "core"), [(None, 26, 0), (3, 13, 1), (16, 26, 0)])
def test_a_flow_waits_for_its_core_or_moves(name, failover, end, core):
    fabric = Fabric(2, 2, faults=[Fault(4, 20, core=0)], failover=failover)
    result = simulate(Workload([Coflow("a", [(0, 1, 10)])]), fabric, name)
    assert result.flows.select("completion", "core").rows() == [(end, core)]
    moves = [(7, "move", 1)] if core else []
    assert result.events.select("time", "kind", "core").rows()[2:] == [
        (0, "start", 0),
        (4, "preempt", 0),
        *moves,
        (end - 6, "resume", core),
        (end, "complete", core),
    ]


@pytest.mark.parametrize(("coflows", "total"), [(20, 495_772.1577), (60, 765_886.1791)])
def test_fair_on_racks_agrees_with_simgrid(facebook, coflows, total):
    """The sums of CCTs of SimGrid 3.32, model CM02, with no latency or cross-traffic."""
    fabric = Fabric(150, rack_size=10, oversubscription=3)
    result = simulate(transforms.keep_first(facebook, coflows), fabric, "fair", log=False)
    assert result.ccts.sum() == pytest.approx(total, abs=1e-3)
