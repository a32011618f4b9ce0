import base64
import itertools
import json
import re
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import pytest

from policies import FAIR, FDLS, FIFO
from scenarios import compare, generators, mix, plots, write_chrome_trace, write_report
from scenarios.reports.pages.embedding import picture
from simcore import Coflow, Workload, simulate
from tests.samples import EXAMPLE, HOSTILE, HOSTILE_IDS
from topology import CoflowlabError, Fabric


def words(ax):
    return " ".join(text.get_text() for text in ax.texts)


def picture_texts(page):
    pictures = [
        base64.b64decode(data)
        for data in re.findall(r'svg\+xml;base64,([^"]+)', page.split("<script")[0])
    ]
    return [list(ElementTree.fromstring(picture).itertext()) for picture in pictures]


def test_gantt_bars_are_the_transmissions():
    ax = plots.gantt(simulate(EXAMPLE, Fabric(2), FDLS))
    boxes = [path.get_extents() for path in ax.collections[0].get_paths()]
    found = sorted((round(box.y0), box.x0, box.x1) for box in boxes)
    assert found == [(0, 0, 1), (0, 1, 3), (0, 4, 7), (1, 0, 1), (1, 3, 4), (1, 4, 5)]


@pytest.mark.parametrize("policy", [FDLS, FAIR])
def test_utilisation_integrates_to_each_links_load(policy):
    result = simulate(EXAMPLE, Fabric(2), policy)
    busy = plots.utilisation(result).images[0].get_array()
    assert (busy.mean(axis=1) * result.makespan).tolist() == pytest.approx([6, 3, 5, 4])


def test_a_plot_says_what_it_leaves_out():
    result = simulate(generators.dense(120), Fabric(10, 2), FDLS)
    assert "Aggregated" in words(plots.gantt(result))
    assert "Window from 100 to 200" in words(plots.gantt(result, side="output", start=100, end=200))
    assert "40 slowest of 120" in words(plots.timeline(result))
    assert "of 120 coflows" in words(plots.dag(result))


@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_says_what_it_needs_and_what_it_got(name):
    with pytest.raises(CoflowlabError, match=f"{name} needs a [A-Z].*, not a Workload"):
        getattr(plots, name)(EXAMPLE)


def test_a_plot_checks_a_keyword_too_and_says_what_to_do():
    with pytest.raises(CoflowlabError, match=r"a Comparison, not a Result; compare\("):
        plots.paired_differences(comparison=simulate(EXAMPLE, Fabric(2), FDLS))
    with pytest.raises(CoflowlabError, match=r"not 'grid'; Sweep.load\(folder\) opens"):
        plots.curve("grid")


def test_port_labels_keep_apart():
    workload = Workload([Coflow("a", [(port, port, 1) for port in range(30)])])
    ax = plots.utilisation(simulate(workload, Fabric(32), FIFO))
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) > 10 and not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_the_end_of_a_long_chain_has_whole_ids():
    ids = [f"iteration{k}.backward.attention" for k in range(20)]
    steps = [Coflow(id, [(0, 0, 1)], after=ids[:k][-2:]) for k, id in enumerate(ids)]
    texts = words(plots.dag(simulate(Workload(steps), Fabric(1), FIFO))).split()
    assert " ".join(["20", ids[19], ids[17]]) in " ".join(texts) and ids[5] not in texts


def test_the_outermost_dots_are_named():
    ax = plots.paired_differences(compare(EXAMPLE, Fabric(2), [FDLS, FIFO]))
    assert [(text.get_text(), text.xy[0]) for text in ax.texts[:2]] == [("a", -3), ("c", 3)]


def test_ids_stay_text_in_plots():
    result = simulate(HOSTILE, Fabric(2), FAIR)
    for draw in (plots.timeline, plots.gantt):
        svg = base64.b64decode(picture(draw, result).address.split(",")[1])
        assert {*HOSTILE_IDS[1:-1], "_u\\x1b[31m"} <= set(ElementTree.fromstring(svg).itertext())


@pytest.mark.parametrize(
    ("source", "pictures"),
    [
        (lambda: simulate(Workload([]), Fabric(1), FDLS), 1),
        (lambda: simulate(EXAMPLE, Fabric(2), FDLS, log=False), 2),
        (lambda: compare(generators.paper, Fabric(10), [FDLS, FIFO], seeds=3), 4),
        (lambda: compare(Workload([]), Fabric(1), [FDLS, FIFO]), 2),
        (lambda: compare(EXAMPLE, Fabric(2), [FDLS]), 1),
    ],
)
def test_a_report_has_the_plots_that_apply(source, pictures):
    write_report(source(), "r.html")
    assert len(picture_texts(Path("r.html").read_text())) == pictures


def slices(result, **window):
    write_chrome_trace(result, "t.json", **window)
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    names = {(e["pid"], e.get("tid")): e["args"]["name"] for e in events if e["ph"] == "M"}
    tracks = defaultdict(list)
    for event in events:
        if event["ph"] == "X":
            track = names[event["pid"], None], names[event["pid"], event["tid"]]
            tracks[track].append((event["ts"], event["dur"], event["name"]))
    return tracks


def test_a_trace_is_in_microseconds_and_keeps_to_its_window():
    tracks = slices(simulate(EXAMPLE, Fabric(2), FDLS), start=0.5, end=5)
    assert tracks["core 0", "input 0"] == [(500, 500, "a"), (1000, 2000, "b"), (4000, 1000, "a")]


@pytest.mark.parametrize("policy", [FDLS, FAIR])
def test_slices_on_a_track_never_overlap(policy):
    tracks = slices(
        simulate(
            generators.poisson(10, load=15, total_speed=1), Fabric(10, speeds=[0.3, 0.7]), policy
        )
    )
    assert len(tracks) > 30
    for track in tracks.values():
        assert all(a[0] + a[1] <= b[0] for a, b in itertools.pairwise(track))


def bar_spans(ax, collection=0):
    boxes = [path.get_extents() for path in ax.collections[collection].get_paths()]
    return sorted((box.x0, box.x1) for box in boxes)


def test_plots_over_time_can_be_narrowed():
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    ax = plots.gantt(result, port=0, coflow=["a", "c"])
    assert bar_spans(ax) == [(0, 1), (4, 7)] and "Only port 0; coflows a, c." in words(ax)
    busy = plots.utilisation(result, coflow="b").images[0].get_array()
    assert (busy.mean(axis=1) * result.makespan).tolist() == pytest.approx([2, 2])
    ax = plots.timeline(result, coflow="a")
    assert bar_spans(ax, 3) == [(0, 1), (4, 7)]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a"]


def test_a_plot_of_one_core_or_job_shows_just_its_data():
    jobs = mix([generators.training(layers=1, iterations=1)], jobs=2, gap=1)
    result = simulate(jobs, Fabric(jobs.ports, speeds=[1, 0.5]), FDLS)
    own = result.coflows.filter(job=jobs.jobs[1].id)
    flows = result.flows.filter(core=1).join(own.select(coflow="id"), on="coflow")
    ax = plots.utilisation(result, core=1, job=jobs.jobs[1].id)
    left, right = ax.get_xlim()
    sent = (
        ax.images[0].get_array().mean(axis=1).sum() * (right - left) * jobs.rates(result.fabric)[1]
    )
    assert sent == pytest.approx(2 * flows["size"].sum()) and sent > 0
    assert plots.timeline(result, job=jobs.jobs[1].id).get_ylabel() == "coflow"
    assert "Nothing that matches" in words(
        plots.gantt(result, job=jobs.jobs[0].id, coflow=own["id"][0])
    )
    with pytest.raises(CoflowlabError, match="is a job, not a coflow"):
        plots.gantt(result, coflow=jobs.jobs[0].id)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"core": 1}, "there is no core 1"),
        ({"port": [0, -1]}, "a port's number"),
        ({"coflow": "d"}, "coflow 'd'"),
        ({"job": "j"}, "job 'j'"),
    ],
)
def test_a_filter_that_the_run_lacks_is_refused(wrong, message):
    with pytest.raises(CoflowlabError, match=message):
        plots.gantt(simulate(EXAMPLE, Fabric(2), FDLS), **wrong)
