"""Plots, traces and event queries of runs with racks, latency, faults and moves."""

import json
from pathlib import Path

import pytest

from policies import FAIR, FIFO
from scenarios import plots
from simcore import simulate
from tests.scenarios.command import coflowlab
from tests.scenarios.test_pictures import bar_spans, slices, words
from tests.simcore.test_explaining_fabrics import ACROSS, LONE, RACKS
from topology import CoflowlabError, Fabric, Fault

FAILING = Fabric(2, 2, rack_size=1, latency=1, faults=[Fault(4, 20, core=0)], failover=3)


@pytest.fixture
def moved():
    """Ready at 1, on core 0 until 4, and on core 1 from 7 to 14."""
    return simulate(LONE, FAILING, FIFO)


def marks(ax, name):
    """The last marks drawn. The legend must have this name."""
    assert name in [text.get_text() for text in ax.get_legend().get_texts()]
    return [c for c in ax.collections if hasattr(c, "get_sizes") and len(c.get_sizes())][-1]


@pytest.mark.parametrize("policy", [FIFO, FAIR])
def test_utilisation_goes_by_each_links_own_capacity(policy):
    result = simulate(ACROSS, RACKS, policy)
    for port, times in ((None, [6, 3, 6, 3, 7.2, 7.2]), (1, [3, 7.2])):
        busy = plots.utilisation(result, port=port).images[0].get_array()
        assert (busy.mean(axis=1) * result.makespan).tolist() == pytest.approx(times)


def test_a_gantt_chart_follows_a_flow_to_its_new_core(moved):
    ax = plots.gantt(moved, side="uplink")
    assert bar_spans(ax) == [(1, 4), (7, 14)]
    assert marks(ax, "moved here").get_offsets().tolist() == [[7, 1]]
    assert ax.collections[-1].get_paths()[0].get_extents().bounds == (4, -0.5, 10, 1)
    assert "Fault: core 0 down from 4 to 20." in words(ax)
    assert "Fault" not in words(plots.gantt(moved, core=1))


def test_only_racks_have_uplinks():
    with pytest.raises(CoflowlabError, match="no racks, and so no uplinks"):
        plots.gantt(simulate(LONE, Fabric(2), FIFO), side="uplink")


def test_a_timeline_has_latency_and_moves(moved):
    ax = plots.timeline(moved, core=0)
    assert (bar_spans(ax, 1), bar_spans(ax, 3), bar_spans(ax, 5)) == ([], [(1, 4)], [(0, 1)])
    assert marks(ax, "a flow moved").get_offsets().tolist() == [[7, 0]]


def test_a_trace_has_uplinks_latency_faults_and_moves(moved):
    tracks = slices(moved)
    assert tracks["core 0", "uplink 0"] == [(1000, 3000, "a")]
    assert tracks["core 1", "downlink 1"] == [(7000, 7000, "a")]
    assert tracks["latency", "lane 0"] == [(0, 1000, "a")]
    assert tracks["faults", "lane 0"] == [(4000, 10000, "core 0 down from 4 to 20")]
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    instants = [(event["ts"], event["name"]) for event in events if event["ph"] == "i"]
    assert instants == [(7000, "a from core 0")]


def test_moves_can_be_asked_of_any_run(moved):
    for result, times in ((moved, [7]), (simulate(LONE, Fabric(2), FIFO), [])):
        result.save("run", overwrite=True)
        lines = coflowlab(
            "events", "run", "--kind", "move", "--format", "jsonl"
        ).stdout.splitlines()
        assert [json.loads(line)["time"] for line in lines] == times
