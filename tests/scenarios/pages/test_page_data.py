from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from policies import FAIR, FDLS, FIFO
from scenarios import compare, generators, mix, write_report
from scenarios.reports.pages.packing import OnDemand, packed, unpacked
from scenarios.reports.pages.runs import explanations, link_bars
from scenarios.reports.pages.runs.run_data import run_data
from simcore import Coflow, Workload, simulate
from simcore.printing.text import figure
from simcore.results.delays.delay_tables import delay_tables
from simcore.results.delays.explainer import Explainer
from simcore.results.delays.shares import attribution
from simcore.results.delays.shares.unhindered import unhindered_times
from simcore.results.log.window import window_of
from tests.samples import EXAMPLE, HOSTILE_IDS
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric


def data_of(result, start=None, end=None):
    """Without the page's pictures, which take longer than its data."""
    parts, _ = run_data(result, window_of(result, start, end))
    return carried(*parts)


def carried(*parts):
    return unpacked('<script id="data" type="text/plain">' + " ".join(parts))


@pytest.mark.parametrize("policy", [FDLS, FAIR])
@pytest.mark.parametrize("most", [10**6, 1000, 60])
def test_the_bars_carry_each_links_load_however_they_are_merged(monkeypatch, policy, most):
    monkeypatch.setattr(link_bars, "MOST_BARS", most)
    result = simulate(generators.dense(15), Fabric(10, speeds=[1, 0.5]), policy)
    bars = data_of(result)["log"]["bars"]
    assert len(bars["link"]) <= most and ("Aggregated" in bars["remark"]) == (most < 10**6)
    table = pl.DataFrame({name: bars[name] for name in ("link", "length", "share")})
    busy = table.group_by("link").agg((pl.col("length") * pl.col("share") * bars["tick"]).sum())
    expected = {}
    for src, dst, size, core in result.flows.select("src", "dst", "size", "core").rows():
        for link in (20 * core + 10 + src, 20 * core + dst):
            expected[link] = expected.get(link, 0) + size / result.fabric.speeds[core]
    assert dict(busy.rows()) == pytest.approx(expected, rel=1e-3)
    if most == 1000:
        assert not data_of(result, 100, 101)["log"]["bars"]["remark"]


@pytest.mark.filterwarnings("ignore:.*GPU jobs share ports")
def test_jobs_and_delays_are_told_as_explain_tells_them():
    jobs = mix([generators.training(layers=3, iterations=1, data=2)], jobs=3, ports=3, gap=0.5)
    result = simulate(jobs, Fabric(3), FDLS)
    data = data_of(result)
    for id, explained in zip(data["jobs"]["id"], data["log"]["explanations"]["job"], strict=True):
        found = result.explain_job(id)
        assert explained["heading"] == found.heading()
        parts = [[words, f"{figure(time)} ms"] for words, time in found.parts()]
        assert [part[:2] for part in explained["parts"]] == parts
    assert any(data["log"]["delays"]["caused"])
    assert data["log"]["delays"]["caused"] == pytest.approx(
        result.explanations["delay_caused"].to_list()
    )


@pytest.mark.parametrize("policy", [FDLS, FAIR])
@pytest.mark.parametrize("racks", [{}, {"rack_size": 2, "oversubscription": 4, "latency": 1}])
def test_unhindered_flows_are_explained_as_any_other(monkeypatch, policy, racks):
    job = generators.training(layers=2, iterations=1, data=2, tensor=2, pipeline=2)
    result = simulate(job, Fabric(8, **racks), policy)
    found = []

    def none_of_them(*given):
        found.append(unhindered_times(*given))
        return np.full_like(found[0], np.nan)

    quick = delay_tables(Explainer.of(result))
    monkeypatch.setattr(attribution, "unhindered_times", none_of_them)
    for ours, general in zip(quick, delay_tables(Explainer.of(result)), strict=True):
        assert_frame_equal(ours, general, rel_tol=1e-12, abs_tol=0)
    assert 0 < np.isnan(found[0]).mean() < 1


def test_a_page_with_many_blockers_carries_only_the_worst_of_a_long_list(monkeypatch):
    monkeypatch.setattr(explanations, "_MOST_PARTS", 20 * 16)
    result = simulate(Workload(Coflow(k, [(0, 0, 1 + k)]) for k in range(20)), Fabric(1), FAIR)
    told = data_of(result)["log"]["explanations"]
    assert not told["plain"]["blocked"]["time"]
    assert [row[0] for row in told["coflow"][0]["more"]][1:] == ["blocked by 3 more"]


def test_parts_are_merged_and_keep_every_digit_and_character():
    floats, ids = [0.1 + 0.2, 5e-324, 1e100, None], [*HOSTILE_IDS, '"}\n']
    first = {"log": {"rows": OnDemand([None, {"a": 1}])}, "runs": [{"x": pl.Series(floats)}]}
    assert carried(packed(first), packed({"log": {"ids": pl.Series(ids)}, "none": {}})) == {
        "log": {"rows": [None, {"a": 1}], "ids": ids},
        "runs": [{"x": floats}],
        "none": {},
    }
    with pytest.raises(ValueError, match="JSON cannot hold"):
        packed({"x": pl.Series([1.0, np.nan])})


def test_only_a_run_takes_a_window():
    with pytest.raises(CoflowlabError, match="only to the report of a run"):
        write_report(compare(EXAMPLE, Fabric(2), [FDLS, FIFO]), "r.html", end=3)


def test_the_commands_take_windows_and_filters():
    simulate(EXAMPLE, Fabric(2), FDLS).save("run")
    coflowlab("report", "run", "--start", 1, "--end", 3)
    data = unpacked(Path("run/report.html").read_text())
    assert (data["start"], data["end"], data["log"]["bars"]["coflow"]) == (1, 3, [1, 1])
    coflowlab("plot", "run", "gantt", "--out", "g.svg", "--coflow", "a", "--port", 0, "--end", 5)
    assert "Only port 0; coflow a." in Path("g.svg").read_text()
    refused = coflowlab("plot", "run", "dag", "--out", "d.svg", "--core", 0, status=2)
    assert "--core applies only to timeline, gantt, utilisation" in refused.stderr
    assert "b 2 66.7% 1 a 2" in " ".join(coflowlab("explain", "run").stdout.split())
