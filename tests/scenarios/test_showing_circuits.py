"""Set-ups in `verify`, explanations, summaries, saved runs, sweeps, figures and exports."""

import json
from pathlib import Path

import attrs
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import generators, plots, sweep, write_chrome_trace
from simcore import Coflow, Result, ScheduleError, Workload, simulate
from simcore.results.verification.audit import verify
from tests.samples import circuit_fabrics, workloads
from tests.scenarios.command import coflowlab
from tests.simcore.test_circuits import PASSING, REUSE
from topology import Fabric, Fault
from topology.errors import CoflowlabError

CIRCUITS = Fabric(2, reconfiguration=2)


def verify_as(fabric, result, events=None):
    events = result.events if events is None else events
    verify(attrs.evolve(result, fabric=fabric), result.coflows, result.flows, events)


def test_verify_catches_data_sent_during_a_set_up():
    result = simulate(PASSING, CIRCUITS, "sebf")
    with pytest.raises(ScheduleError, match=r"'long' is sent from 2 on core 0, during the set-up"):
        verify_as(Fabric(2, reconfiguration=2.01), result)


def test_verify_catches_a_circuit_that_is_not_there():
    result = simulate(PASSING, CIRCUITS, "sebf")
    events = result.events.filter((pl.col("kind") != "setup") | (pl.col("time") != 8))
    with pytest.raises(ScheduleError, match="states 3 set-ups, but its log has 2"):
        verify_as(CIRCUITS, result, events)
    fewer = attrs.evolve(result, setups=result.setups._replace(number=2))
    with pytest.raises(ScheduleError, match="from 10 on core 0, where its links are not in one"):
        verify_as(CIRCUITS, fewer, events)
    with pytest.raises(ScheduleError, match="has a set-up on a core with no circuits"):
        verify_as(Fabric(2, latency=0, failover=1), result)


def test_an_explanation_by_pencil():
    assert simulate(PASSING, CIRCUITS, "sebf").explain("long").parts() == [
        ("setting up its circuit", 4),
        ("transmitting", 10),
        ("blocked by urgent on input 0 of core 0", 3),
    ]


def test_a_slow_core_does_not_slow_a_set_up():
    fabric = attrs.evolve(CIRCUITS, faults=[Fault(0, factor=0.5)])
    found = simulate(Workload([Coflow("a", [(0, 0, 3)])]), fabric, "fifo").explain("a")
    assert (found.setting_up, found.transmitting, found.slowed) == (2, 3, 3)


@given(
    st.booleans().flatmap(lambda jobs: workloads(jobs=jobs)),
    circuit_fabrics([3], faults=True),
    st.sampled_from(["fdls", "sebf:preempt=coflow@online", "fifo:preempt=none", "shortest-flow"]),
)
def test_explanations_add_up_and_leave_nothing_idle(workload, fabric, name):
    result = simulate(workload, fabric, name)
    for row in result.explanations.iter_rows(named=True):
        found = result.explain(row["id"])
        assert sum(time for _, time in found.parts()) == pytest.approx(found.cct, abs=1e-9)
        assert (found.setting_up, found.idle) == pytest.approx((row["setting_up"], 0), abs=1e-9)
    for job in result.jobs["id"]:
        found = result.explain_job(job)
        assert sum(time for _, time in found.parts()) == pytest.approx(found.cct, abs=1e-9)


def test_the_summary_counts_set_ups_and_points_to_less_preemption():
    text = " ".join(repr(simulate(PASSING, CIRCUITS, "sebf", log=False)).split())
    assert "Circuits a set-up takes 2" in text and "Set-ups 3 (35.3% of the" in text
    assert "Try preempt=coflow or preempt=none" in text and "preempt=flow" not in text
    assert "Try preempt" not in repr(simulate(PASSING, CIRCUITS, "sebf:preempt=none"))
    assert "Try preempt" not in repr(simulate(PASSING, Fabric(2, reconfiguration=0.1), "sebf"))
    assert "Try preempt" not in repr(simulate(Workload(PASSING.coflows[:1]), CIRCUITS, "sebf"))


def test_the_summary_says_when_times_alone_leave_set_ups_out():
    twice = Workload([Coflow("a", [(0, 1, 1)]), Coflow("b", [(0, 1, 1)], release=100)])
    assert "Times alone count no set-up" in repr(simulate(twice, CIRCUITS, "sebf"))
    assert "Times alone" not in repr(simulate(PASSING, CIRCUITS, "sebf"))


def test_who_delays_whom_begins_with_what_set_ups_cost():
    simulate(PASSING, CIRCUITS, "sebf").save("r")
    assert coflowlab("explain", "r").stdout.startswith("Set-ups cost coflows 6 in all")


def test_a_fault_that_ends_during_a_set_up_costs_nothing():
    fabric = Fabric(2, reconfiguration=5, faults=[Fault(1, 3, core=0)])
    found = simulate(Workload([Coflow("a", [(0, 1, 4)])]), fabric, "fifo").explain("a")
    assert (found.setting_up, found.stopped, found.transmitting) == (5, 0, 4)


def test_an_ordering_passes_preempt_on_when_an_assignment_follows():
    joined = simulate(PASSING, CIRCUITS, "sebf:preempt=none+weaver")
    assert joined.policy.parameters["preempt"] == "none" and joined.setups.number == 2
    with pytest.raises(CoflowlabError, match="unknown parameter of 'sebf' 'preempt'"):
        simulate(PASSING, Fabric(2), "sebf:preempt=none+weaver+fair")


def test_where_takes_times_per_core_as_the_command_line_spells_them():
    Path("s.toml").write_text(
        'policies = ["fdls"]\n[workload]\nsource = "paper"\ncoflows = 2\n'
        "[fabric]\nreconfiguration = [[10, 0], [10, 10]]\n"
    )
    coflowlab("sweep", "s.toml", "--out", "g")
    plain, listed, other = (
        coflowlab("table", "g", "--where", f"reconfiguration={times}", "--format", "markdown")
        for times in ("10,0", "[10,0]", "10,10")
    )
    assert plain.stdout.splitlines()[-1] == listed.stdout.splitlines()[-1] not in other.stdout


def test_a_saved_run_is_whole_and_can_be_repeated():
    options = "--reconfiguration", "10,10,0", "--policy", "fdls:preempt=none", "--json"
    first = json.loads(coflowlab("run", "paper:coflows=4", *options, "--out", "r").stdout)
    assert first["reconfiguration"] == [10, 10, 0] and len(first["speeds"]) == 3
    assert json.loads(coflowlab("run", "r", "--json").stdout) == first
    saved = Result.load("r")
    saved.verify()
    setups = coflowlab("events", "r", "--kind", "setup", "--format", "csv").stdout.splitlines()
    assert len(setups) - 1 == saved.setups.number == first["setups"]["number"]
    without = coflowlab("run", "r", "--reconfiguration", "none", "--json").stdout
    assert "setups" not in json.loads(without)
    assert "one per core" in coflowlab("run", "--reconfiguration", "10ms", status=2).stderr


def test_it_is_an_axis_with_one_time_or_one_for_each_core():
    Path("s.toml").write_text(
        'policies = ["fdls"]\nseeds = 2\n[workload]\ncoflows = 3\n'
        '[fabric]\ncores = 2\nreconfiguration = [0, 5, [5, 0]]\n[parameters]\npreempt = "none"\n'
    )
    grid = sweep("s.toml", "grid")
    costs = [
        simulate(generators.paper(3), Fabric(10, 2, reconfiguration=times), "fdls:preempt=none")
        for times in (0, 5, [5, 0])
    ]
    found = grid.runs.filter(seed=0)["total_weighted_completion"].to_list()
    assert found == [result.total_weighted_completion for result in costs]
    assert grid.at(reconfiguration=[5, 0]).fabric["reconfiguration"] == [5, 0]
    assert len(plots.curve(grid).get_xticklabels()) == 3


def test_the_gantt_chart_and_the_export_show_set_ups():
    result = simulate(REUSE, Fabric(3, reconfiguration=2), "fifo")
    ax = plots.gantt(result)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b", "c", "set-up"]
    spans = sorted(tuple(path.get_extents().intervalx) for path in ax.collections[0].get_paths())
    assert spans == [(0, 2), (2, 6), (100, 104), (200, 202), (202, 206)]
    write_chrome_trace(result, "t.json")
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    setups = [(e["name"], e["ts"], e["dur"]) for e in events if e["name"].startswith("set-up")]
    assert sorted(setups) == [("set-up for a", 0, 2000)] * 2 + [("set-up for c", 200_000, 2000)] * 2
