"""`verify` on fabrics with racks, port speeds, latency and faults."""

import attrs
import polars as pl
import pytest
from hypothesis import given, settings

from policies import FIFO
from policies.names import POLICIES
from policies.search.refined import refined
from simcore import Coflow, ScheduleError, Workload, simulate
from simcore.results.log import pieces
from simcore.results.verification.audit import verify
from tests.samples import shaped_fabrics, workloads
from topology import Fabric, Fault
from topology.faults import SpeedChange

ACROSS = Workload([Coflow("a", [(0, 2, 6)]), Coflow("b", [(1, 3, 3)])])
ONE_FLOW = Workload([Coflow("a", [(0, 1, 10)])])
RAIL_FAILS = Fabric(2, 2, faults=[Fault(4, 20, core=0)], failover=3)


def verify_as_if(result, **changes):
    attrs.evolve(result, fabric=attrs.evolve(result.fabric, **changes)).verify()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", POLICIES)
@settings(max_examples=settings().max_examples // 10)
@given(workloads(ports=5), shaped_fabrics(faults=True))
def test_passes_for_every_policy(name, workload, fabric):
    policy = POLICIES[name]
    if name == "refined":
        policy = attrs.evolve(policy, ordering=attrs.evolve(refined, budget=5))
    simulate(workload, fabric, policy).verify()
    if name != "refined":
        simulate(workload, fabric, policy, online=True).verify()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"oversubscription": 1.6}, "uplink 0 of core 0 is overbooked at time 0"),
        ({"port_speeds": {3: 0.5}}, "output 3 of core 0 is overbooked at time 0"),
        (
            {"faults": [Fault(1, 2, rack=1, factor=0.9)]},
            "downlink 1 of core 0 is overbooked at .* 1",
        ),
        ({"faults": [Fault(4, 5, rack=0)]}, "'a' is sent over uplink 0 of core 0, which is dead"),
        ({"faults": [Fault(2, port=3)]}, "'b' is sent over output 3 .* dead, at time 2"),
        ({"latency": 0.5}, "is sent before its coflow is ready"),
    ],
)
def test_rejects_a_schedule_for_a_better_fabric(changes, message):
    with pytest.raises(ScheduleError, match=message):
        verify_as_if(simulate(ACROSS, Fabric(4, rack_size=2), FIFO), **changes)


def test_rejects_a_live_change_of_one_rack_that_is_ignored():
    result = simulate(ACROSS, Fabric(4, rack_size=2), FIFO)
    with pytest.raises(ScheduleError, match="uplink 0 of core 0 is overbooked at time 1"):
        attrs.evolve(result, link_changes=(SpeedChange(1, 0, 0.5, rack=0),)).verify()


def test_rejects_a_latency_that_is_paid_twice():
    with pytest.raises(ScheduleError, match="has a wrong ready time at time 1"):
        verify_as_if(simulate(ACROSS, Fabric(4, latency=1), FIFO), latency=0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"failover": None}, "moves at 7 on a fabric with no failover"),
        ({"failover": 3.001}, "before a link of its route has been dead for 3.001"),
        ({"faults": [Fault(4, 6, core=0)]}, "before a link"),
        ({"faults": [Fault(4, 5, core=0), Fault(6, core=0)]}, "before a link"),
        ({"faults": [Fault(4, 6, core=0, port=0), Fault(5, core=0, port=1)]}, "before a link"),
        ({"faults": [Fault(4, core=0), Fault(6, 8, core=1, port=1)]}, "which is dead"),
    ],
)
def test_rejects_a_move_that_failover_does_not_allow(changes, message):
    with pytest.raises(ScheduleError, match=message):
        verify_as_if(simulate(ONE_FLOW, RAIL_FAILS, FIFO), **changes)


def test_rejects_a_move_to_a_dead_route_though_nothing_is_sent_there():
    workload = Workload([Coflow("a", [(0, 1, 10)]), Coflow("first", [(2, 1, 20)])])
    fabric = Fabric(3, 2, faults=RAIL_FAILS.faults, failover=3)
    policy = attrs.evolve(FIFO, ordering=lambda coflows, fabric: ["first", "a"])
    result = simulate(workload, attrs.evolve(fabric, faults=[Fault(4, 20, core=1)]), policy)
    with pytest.raises(ScheduleError, match="'a' moves at 7 to a route with a dead link"):
        verify_as_if(result, faults=[*result.fabric.faults, Fault(7, 8, core=0, port=0)])


def test_faults_that_adjoin_are_one_outage():
    faults = [Fault(4, 6, core=0), Fault(6, 20, core=0, port=0)]
    verify_as_if(simulate(ONE_FLOW, RAIL_FAILS, FIFO), faults=faults)


@pytest.mark.parametrize("error", [-1e-11, 1e-11])
@pytest.mark.parametrize("settings", [{"failover": 3}, {}, {"factor": 0.5}])
def test_a_faults_time_may_be_off_by_rounding(error, settings):
    def faults(scale):
        return [Fault(4 * scale, 9 * scale, core=0, factor=settings.get("factor", 0))]

    fabric = Fabric(2, 2, faults=faults(1), failover=settings.get("failover"))
    verify_as_if(simulate(ONE_FLOW, fabric, FIFO), faults=faults(1 + error))


def test_rejects_tables_that_hide_a_move():
    result = simulate(ONE_FLOW, RAIL_FAILS, FIFO)
    with pytest.raises(ScheduleError, match="changes its core with no move at time 7"):
        verify(result, result.coflows, result.flows, result.events.filter(pl.col("kind") != "move"))
    with pytest.raises(ScheduleError, match="is not the one on which it completes"):
        verify(result, result.coflows, result.flows.with_columns(core=0), result.events)
    unmoved = simulate(ONE_FLOW, attrs.evolve(RAIL_FAILS, failover=None), FIFO)
    with pytest.raises(ScheduleError, match="table of moves"):
        verify(attrs.evolve(result, tables=unmoved.tables), *tables_of(result))


def tables_of(result):
    return result.coflows, result.flows, result.events


@pytest.mark.parametrize("rows", [1, 3])
def test_moves_before_and_after_the_start_in_any_pieces(rows, monkeypatch):
    faults = [Fault(0, 3, core=0), Fault(4, 9, core=1)]
    result = simulate(ONE_FLOW, Fabric(2, 2, faults=faults, failover=1), FIFO)
    kinds = ["release", "ready", "move", "start", "preempt", "move", "resume", "complete"]
    assert result.events["kind"].to_list() == kinds
    monkeypatch.setattr(pieces, "ROWS", rows)
    result.verify()
    restarted = result.events.with_columns(pl.col("kind").replace("resume", "start"))
    with pytest.raises(ScheduleError, match="start at 5 cannot follow preempt"):
        verify(result, result.coflows, result.flows, restarted)
