from pathlib import Path

import polars as pl
import pytest

from policies import FAIR, FDLS, FIFO
from scenarios import compare, generators, mix, write_report
from scenarios.reports.pages import link_bars
from scenarios.reports.pages.embedding import unpacked
from simcore import simulate
from simcore.printing.text import figure
from tests.samples import EXAMPLE
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric


def data_of(result):
    write_report(result, "r.html", overwrite=True)
    return unpacked(Path("r.html").read_text())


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


@pytest.mark.filterwarnings("ignore:.*GPU jobs share ports")
def test_jobs_and_long_chains_are_told_as_explain_tells_them():
    jobs = mix([generators.training(layers=3, iterations=1, data=2)], jobs=3, ports=3, gap=5)
    result = simulate(jobs, Fabric(3, 2), FDLS)
    data = data_of(result)
    for kind, explain in (("coflow", result.explain), ("job", result.explain_job)):
        for id, explained in zip(
            data[f"{kind}s"]["id"], data["log"]["explanations"][kind], strict=True
        ):
            found = explain(id)
            assert explained["heading"] == found.heading()
            parts = [[words, f"{figure(time)} ms"] for words, time in found.parts()]
            assert [part[:2] for part in explained["parts"]] == parts
    assert data["log"]["delays"]["caused"] == pytest.approx(
        result.explanations["delay_caused"].to_list()
    )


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
