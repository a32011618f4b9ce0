"""Faults that other simulators have shipped. The engine's tests cover two more."""

import polars as pl
import pytest

from policies import AALO, FAIR, VARYS
from scenarios import compare, read_workload
from simcore import Coflow, Workload, simulate
from tests.samples import DATA, EXAMPLE
from topology import Fabric


def run(policy, *coflows):
    result = simulate(Workload(coflows), Fabric(3), policy)
    result.verify()
    return result


def test_a_skipped_coflow_loses_its_old_rates():
    result = run(VARYS, Coflow("big", [(0, 0, 10)]), Coflow("small", [(0, 1, 1)], release=1))
    moves = result.events.filter(pl.col("time") > 0, coflow="big").select("time", "kind").rows()
    assert moves == [(1, "preempt"), (2, "resume"), (11, "complete")]


def test_a_full_port_that_a_coflow_does_not_use_does_not_skip_it():
    result = run(VARYS, Coflow("small", [(0, 0, 3)]), Coflow("other", [(1, 1, 3), (1, 2, 1)]))
    assert result.events.filter(coflow="other", kind="start")["rate"].to_list() == [0.75, 0.25]


def test_rates_follow_what_is_left():
    result = run(VARYS, Coflow("old", [(0, 0, 10)]), Coflow("new", [(0, 0, 3)], release=8))
    assert result.completion == {"old": 10, "new": 13}


@pytest.mark.parametrize(("policy", "ends"), [(FAIR, [5, 5]), (VARYS, [4, 5]), (AALO, [4, 5])])
def test_elapsed_time_is_accounted_for_before_a_newcomer_joins(policy, ends):
    result = run(policy, Coflow("old", [(0, 0, 4)]), Coflow("new", [(0, 0, 1)], release=3))
    assert list(result.completion.values()) == ends


@pytest.mark.parametrize(("release", "end"), [(10, 101), (11, 12)])
def test_aalo_demotes_a_coflow_that_has_sent_more_than_10(release, end):
    result = run(AALO, Coflow("old", [(0, 0, 100)]), Coflow("new", [(0, 0, 1)], release=release))
    assert result.completion["new"] == end


def test_aalo_holds_its_rates_when_a_flow_ends():
    assert run(AALO, Coflow("a", [(0, 0, 1), (0, 1, 2)])).completion == {"a": 4}


def test_aalos_queues_are_in_order_of_entering_them():
    result = simulate(read_workload(DATA / "faults" / "aalo-queue.txt"), Fabric(4), AALO)
    assert [result.completion[id] for id in "23"] == pytest.approx([40_000, 34_241], abs=0.5)


@pytest.mark.parametrize(("policy", "cct"), [("aalo", 80_007), ("aalo-prompt", 87)])
def test_1_mb_behind_10_gb(policy, cct):
    coflows = [Coflow("big", [(0, 0, 10_000)]), Coflow("small", [(0, 0, 1)], release=1)]
    assert simulate(Workload(coflows, link_rate=1), Fabric(1), policy).ccts[1] == pytest.approx(cct)


def test_renewing_at_each_flows_end_idles_no_link():
    assert run("aalo:renew=flow", Coflow("a", [(0, 0, 1), (0, 1, 2)])).completion == {"a": 3}


def test_a_comparison_with_aalo_points_to_aalo_prompt():
    for policies, is_noted in (("aalo,varys", True), ("aalo,aalo-prompt", False)):
        assert bool(compare(EXAMPLE, Fabric(2), policies).notes) == is_noted
