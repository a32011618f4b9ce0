"""By default a comparison prints its verdict and what contradicts it, on one screen."""

import re
from pathlib import Path

import attrs
import numpy as np
import polars as pl
import pytest

from policies import lp_bound
from scenarios import Comparison, compare, generators, write_report
from scenarios.experiments.analysis.statistics import column_of
from simcore import Coflow, Workload
from tests.samples import EXAMPLE, ROOT
from tests.scenarios.command import coflowlab
from topology import Fabric

DEMO = re.search(r"coflowlab (compare .*)", (ROOT / "Makefile").read_text())[1]
CLUSTER = (
    "compare cluster:llama3-8b:data=32:sequence=2048:bucket=2000 --rack-size 4 "
    "--oversubscription 4 --policies fair,intensity,varys,fifo --seeds 5"
)
LOWER, HIGHER, SAME = [5, 5.1, 4.9], [20, 20.4, 19.6], [10, 10, 10]
MAYBE_LOWER, MAYBE_HIGHER = [5, 15, 8], [20, 8, 12]


def words(thing):
    return " ".join(str(thing).split())


def objections(comparison):
    return re.findall(r"But .*?\.(?= |$)", words(comparison))


def comparison_with(**figures):
    """The baseline `a` has 10 in these metrics, and `b` the given figures. They tie in the rest."""
    seeds = len(figures["objective"])
    real = compare([EXAMPLE] * seeds, Fabric(2), ["fdls", "primal-dual"])
    columns = [
        pl.Series(column_of(name), np.column_stack([[10] * seeds, own]).ravel(), pl.Float64)
        for name, own in figures.items()
    ]
    runs = real.runs.with_columns(*columns, policy=pl.Series(["a", "b"] * seeds))
    return Comparison(runs, real.coflows, [], "", [], "objective")


@pytest.mark.parametrize("command", [DEMO, CLUSTER], ids=["demo", "cluster"])
def test_it_fits_one_screen(command):
    printed = coflowlab(*command.split()).stdout
    lines = printed.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    assert "\nBut " in printed and printed.count("coflowlab diff") == 1
    assert "--details" in lines[-1] and "bound" not in printed


@pytest.mark.parametrize(
    ("objective", "tail", "expected"),
    [
        (LOWER, HIGHER, ["But b loses to a in p99 CCT (+100.0%)."]),
        (HIGHER, LOWER, ["But b beats a in p99 CCT (-50.0%)."]),
        (MAYBE_LOWER, HIGHER, ["But b loses to a in p99 CCT (+100.0%)."]),
        (MAYBE_HIGHER, HIGHER, ["But b loses to a in p99 CCT (+100.0%)."]),
        (SAME, LOWER, ["But b beats a in p99 CCT (-50.0%)."]),
        ([5], [20], ["But b loses to a in p99 CCT (+100.0%)."]),
        (LOWER, LOWER, []),
        (HIGHER, HIGHER, []),
        (MAYBE_LOWER, LOWER, []),
        (LOWER, MAYBE_HIGHER, []),
        (LOWER, SAME, []),
        ([5], [10], []),
    ],
)
def test_only_a_clear_contradiction_is_shown(objective, tail, expected):
    comparison = comparison_with(objective=objective, p99_cct=tail)
    assert objections(comparison) == expected
    assert ("p99" in comparison._repr_html_()) == bool(expected)


def test_a_lower_share_is_a_loss():
    comparison = comparison_with(objective=LOWER)
    runs = comparison.runs.with_columns(deadlines_met=pl.Series([0.8, 0.6] * 3))
    assert objections(attrs.evolve(comparison, runs=runs)) == [
        "But b loses to a in deadlines met (-20.0 pts)."
    ]


def test_the_largest_contradictions_are_named_and_the_rest_counted():
    worse = {"mean_cct": [11], "median_cct": [12], "p95_cct": [13], "p99_cct": [15]}
    assert objections(comparison_with(objective=[5], **worse)) == [
        "But b loses to a in p99 CCT (+50.0%), p95 CCT (+30.0%) and 2 more."
    ]


def test_a_bin_that_pays_for_the_win():
    coflows = [Coflow("long", [(0, 0, 10)]), Coflow("short", [(0, 0, 4)])]
    comparison = compare(Workload(coflows, link_rate="8G"), Fabric(1), "fifo,sebf")
    assert objections(comparison) == ["But sebf loses to fifo in long-narrow CCT (+40.0%)."]


def test_the_details_and_the_page_keep_what_contradicts_the_verdict():
    coflows = [Coflow("long", [(0, 0, 10)]), Coflow("short", [(0, 0, 4)])]
    comparison = compare(Workload(coflows, link_rate="8G"), Fabric(1), "fifo,sebf")
    write_report(comparison, "page.html")
    for text in (comparison.details(), Path("page.html").read_text("utf-8")):
        assert "But sebf loses to fifo in long-narrow CCT (+40.0%)." in text


def test_the_worst_seed_is_the_best_rivals():
    comparison = compare(generators.paper, Fabric(10, 5), "fdls,fifo,closure", seeds=4)
    assert "Worst seed for closure:" in str(comparison) and "for fifo" not in str(comparison)
    assert "Worst seed for fifo:" in comparison.details()


def test_a_ratio_is_shown_only_if_the_lp_was_asked_for():
    command = "compare", "paper:coflows=5", "--policies", "fdls,fifo", "--seeds", 2
    assert "bound" not in coflowlab(*command).stdout
    assert re.search("/ .* bound", coflowlab(*command, "--details").stdout)
    assert re.search("/ .*lp.* bound", coflowlab(*command, "--bound", "lp").stdout)
    given_up = attrs.evolve(lp_bound, size_limit=1)
    text = words(compare(generators.paper(), Fabric(10, 5), "fdls,fifo", bound=given_up))
    assert re.search(r"/ (\S+) bound.*so this is the \1 bound", text)


def test_warnings_stay_though_the_setting_goes():
    source = "a.json (a trace; warning: sizes (in bytes) were guessed), with random weights"
    comparison = compare(EXAMPLE.with_source(source), Fabric(2), "aalo,fifo")
    assert "Note: Sizes (in bytes) were guessed.\nNote: aalo idles" in str(comparison)


def test_details_show_at_a_prompt_as_they_print():
    details = compare(EXAMPLE, Fabric(2), "fdls,fifo").details()
    assert repr(details) == str(details) and "2 ports, 1 core" in details
