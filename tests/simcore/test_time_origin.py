"""A workload far from time 0 runs as exactly as one at 0, and keeps its own times."""

import json
from pathlib import Path

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import FDLS, FIFO, lp_bound
from policies.names import POLICIES
from scenarios import write_chrome_trace
from simcore import Coflow, Result, Workload, simulate
from tests.samples import workloads
from topology import Fabric

UNIX = 1.7e12
PACKETS = Workload(
    [
        Coflow("a", [(0, 1, 0.0015), (2, 1, 0.0015)], release=UNIX),
        Coflow("b", [(0, 1, 0.000064)], release=UNIX, weight=9),
        Coflow("c", [(0, 1, 0.000064)], release=UNIX + 1, after=["a"]),
    ],
    link_rate=100,
)


def shifted(workload, by):
    coflows = [attrs.evolve(c, release=round(c.release + by, 1)) for c in workload.coflows]
    return attrs.evolve(workload, coflows=coflows)


@given(workloads(), st.sampled_from(["fifo", "fair", "varys", "aalo", "fdls"]), st.integers(1, 2))
def test_ccts_are_those_from_time_0(workload, name, cores):
    policy, fabric = POLICIES[name], Fabric(3, cores)
    near, far = (
        simulate(shifted(workload, by), fabric, policy, online=name == "fdls") for by in (0, UNIX)
    )
    assert far.coflows["cct"].to_list() == pytest.approx(near.coflows["cct"].to_list(), abs=1e-9)
    far.verify()


def test_reported_times_are_the_users_also_after_saving():
    simulate(PACKETS, Fabric(3), FIFO).save("r")
    result = Result.load("r")
    result.verify()
    assert result.coflows["cct"].to_list() == pytest.approx([24e-5, 24.512e-5, 0.512e-5])
    assert result.events["time"].min() == UNIX and result.makespan == pytest.approx(UNIX + 1, abs=1)
    explanation = result.explain("b")
    assert explanation.cct == pytest.approx(24.512e-5) and explanation.release == UNIX
    assert explanation.transmitting == pytest.approx(0.512e-5)


def test_the_bounds_hold_far_from_0():
    for result in (
        simulate(PACKETS, Fabric(3), FDLS),
        simulate(PACKETS, Fabric(3), FDLS, bound=lp_bound),
    ):
        assert 11 * UNIX <= result.lower_bound <= result.total_weighted_completion * (1 + 1e-15)


def test_an_exported_trace_keeps_every_slice():
    write_chrome_trace(simulate(PACKETS, Fabric(3), FIFO), "t.json")
    trace = json.loads(Path("t.json").read_text())
    slices = [event for event in trace["traceEvents"] if event["ph"] == "X"]
    assert trace["timeOrigin"] == UNIX and len(slices) == 8
    assert {round(event["dur"], 6) for event in slices} == {0.12, 0.005}


def test_a_window_on_the_wrong_clock_is_named():
    with pytest.warns(UserWarning, match="lasts from 1700000000000 to"):
        write_chrome_trace(simulate(PACKETS, Fabric(3), FIFO), "t.json", start=0, end=20)


def test_the_summary_says_that_the_offline_order_depends_on_the_start():
    assert "depends on where time starts" in repr(simulate(PACKETS, Fabric(3), FDLS))
    assert "depends on" not in repr(simulate(PACKETS, Fabric(3), FDLS, online=True))
    assert "depends on" not in repr(simulate(shifted(PACKETS, -UNIX), Fabric(3), FDLS))


def test_a_clock_that_no_origin_can_help_is_named():
    workload = attrs.evolve(PACKETS, coflows=[*PACKETS.coflows, Coflow("first", [(0, 0, 1)])])
    assert "too coarse for 3 short coflows" in repr(simulate(workload, Fabric(3), FIFO))
