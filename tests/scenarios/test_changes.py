"""Changes from a baseline: of shares, with zeros, and against the means."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from policies import FIFO
from scenarios import Comparison, compare, plots, sweep, write_report
from scenarios.experiments.analysis.statistics import column_of, paired_change, paired_difference
from simcore.results.metrics import METRICS
from tests.samples import EXAMPLE
from tests.scenarios.command import coflowlab
from topology import Fabric

SCENARIO = """
policies = ["fair", "varys"]
seeds = 3
[workload]
source = "sparse"
coflows = 5
ports = 3
[transforms]
random_deadlines = [1, 4]
[fabric]
cores = 1
"""
# At slack 1, varys meets 1, 1 and 2 more of the 5 deadlines than fair.
GAINS = [0.2, 0.2, 0.4]
LOW, HIGH = stats.ttest_1samp(GAINS, 0).confidence_interval()
WHY = "Changes weigh all seeds alike; in the means, seeds with large values dominate."


def words(text):
    return " ".join(text.split())


def comparison_with(metric, base, other):
    """A comparison in which one metric has these values, seed by seed."""
    real = compare([EXAMPLE] * len(base), Fabric(2), [FIFO, "fdls"])
    values = pl.Series(column_of(metric), np.column_stack([base, other]).ravel(), pl.Float64)
    return Comparison(real.runs.with_columns(values), real.coflows, [], "", [], metric)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shares")
    (folder / "s.toml").write_text(SCENARIO)
    return sweep(folder / "s.toml", folder / "grid")


def test_the_command_prints_points_and_keeps_the_ratio_in_its_json():
    line = "compare sparse:coflows=5,ports=3 --cores 1 --random-deadlines 1 --seeds 3"
    arguments = [*line.split(), "--policies", "fair,varys"]
    text = words(coflowlab(*arguments, "--details").stdout)
    assert "varys 53.3% +26.7 pts -2.0 to +55.4 pts 3/0/0" in text
    assert "deadlines met 26.7% 53.3% (~+26.7 pts)" in text
    changes = json.loads(coflowlab(*arguments, "--json").stdout)["policies"][1]["changes"]
    met = changes["deadlines_met"]
    assert met["change"] == pytest.approx(1) and -1 < met["low"] < 0
    assert [met[f"difference{end}"] for end in ("", "_low", "_high")] == pytest.approx(
        [4 / 15, LOW, HIGH]
    )
    assert changes["mean_cct"]["difference"] is None


def test_a_sweep_shows_points_in_every_form(grid):
    write_report(grid, "r.html")
    for text in (repr(grid), grid.to_markdown(), grid._repr_html_(), Path("r.html").read_text()):
        assert "-2.0 to +55.4 pts" in text
    assert "+26.7 pts & $-$2.0 to +55.4 pts" in grid.to_latex()


def test_plots_show_points(grid):
    ax = plots.curve(grid, relative=True)
    line, _, (bars,) = ax.containers[1]
    assert line.get_ydata()[0] == pytest.approx(4 / 15)
    assert bars.get_segments()[0][:, 1] == pytest.approx([LOW, HIGH])
    assert "percentage points" in ax.get_ylabel()
    ax = plots.paired_differences(grid.at(random_deadlines=1))
    assert ax.collections[0].get_offsets()[:, 0].tolist() == pytest.approx(GAINS)
    assert ax.containers[0][2][0].get_segments()[0][:, 0] == pytest.approx([LOW, HIGH])
    assert "percentage points" in ax.get_xlabel() and "%" not in ax.xaxis.get_major_formatter()(0.2)


def test_the_interval_of_a_mean_share_is_drawn_from_0_to_1(grid):
    ends = [bars.get_segments() for _, _, (bars,) in plots.curve(grid).containers]
    assert (np.min(np.array(ends)[..., 1]), np.max(np.array(ends)[..., 1])) == pytest.approx((0, 1))


def test_any_metric_can_be_a_share(monkeypatch):
    monkeypatch.setitem(METRICS, "busy", METRICS["deadlines_met"]._replace(words="busy time"))
    comparison = comparison_with("busy", [0.1, 0.2], [0.9, 0.4])
    assert "fdls 65.0% +50.0 pts -100.0 to +100.0 pts 2/0/0" in words(repr(comparison))
    assert "busy time (percentage points)" in plots.paired_differences(comparison).get_xlabel()


def test_equal_differences_claim_no_certainty():
    comparison = comparison_with("deadlines_met", [0.2, 0.4, 0.6], [0.4, 0.6, 0.8])
    text = words(comparison.details())
    assert "+20.0 pts none 3/0/0" in text and "(~+20.0 pts)" in text
    assert plots.paired_differences(comparison).containers[0][0].get_xdata() == pytest.approx([0.2])


@pytest.mark.parametrize("base", [[1.0, 2, 4], [0.0, 2, 4]])
def test_pairs_of_two_zeros_change_nothing(base):
    other = [2.0, 4, 8]
    padded = paired_change(np.array([*other, 0, 0]), np.array([*base, 0, 0]))
    assert padded == paired_change(np.array(other), np.array(base))
    assert padded[0] == pytest.approx(1 if base[0] else 14 / 6 - 1)


def test_nothing_but_zeros():
    zeros, some = np.zeros(3), np.array([0, 1.0, 2])
    assert paired_change(zeros, zeros) == (0, 0, 0)
    assert paired_change(zeros, some) == (-1, None, None)
    assert paired_change(some, zeros) == (None, None, None)


def test_the_plain_mean_of_ratios_leaves_out_zeros_and_stops_at_minus_100_percent():
    row = comparison_with("objective", [0, 10, 10], [0, 1, 9]).table.row(1, named=True)
    assert (row["change"], row["change_low"]) == (pytest.approx(-0.5), -1)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=2, max_size=6))
def test_an_interval_of_a_ratio_is_above_minus_100_percent_and_inverts(pairs):
    other, base = np.array(pairs, float).T
    (change, low, high), back = paired_change(other, base), paired_change(base, other)
    if low is not None:
        assert -1 <= low <= change <= high
        assert 1 / (1 + high) == pytest.approx(1 + back[1], abs=1e-12)


def coverage(interval_of, truth, coflows, chances, seeds):
    """The share of the intervals given that hold the truth, and the share of tries with one."""
    rng = np.random.default_rng(7)
    tries = rng.binomial(coflows, np.array(chances)[:, None], (2000, 2, seeds)) / coflows
    intervals = (interval_of(other, base) for base, other in tries)
    holds = [low <= truth <= high for _, low, high in intervals if low is not None]
    return np.mean(holds), len(holds) / len(tries)


@pytest.mark.parametrize("seeds", [3, 10, 30])
@pytest.mark.parametrize(
    ("coflows", "chances"), [(5, (0.3, 0.5)), (5, (0.9, 0.95)), (100, (0.6, 0.7))]
)
def test_the_interval_of_a_difference_covers_the_truth(coflows, chances, seeds):
    covered, given = coverage(paired_difference, chances[1] - chances[0], coflows, chances, seeds)
    is_coarse = coflows == 5 and seeds == 3  # so few outcomes that the interval errs wide
    assert 0.935 <= covered <= (1 if is_coarse else 0.975)
    assert given >= (0.8 if is_coarse else 0.99)


@pytest.mark.parametrize("seeds", [10, 30])
def test_the_interval_of_a_ratio_with_many_zeros_covers_the_truth(seeds):
    covered, given = coverage(paired_change, 0.5, 5, (0.2, 0.3), seeds)
    assert 0.935 <= covered <= 0.985 and given >= 0.99


@pytest.mark.parametrize(
    ("base", "other", "change"), [([1, 100], [0.25, 200], "-29.3%"), ([1, 100], [4, 50], "+41.4%")]
)
def test_a_change_against_the_means_is_explained_in_every_form(base, other, change):
    comparison = comparison_with("mean_cct", base, other)
    write_report(comparison, "r.html")
    for text in (repr(comparison), comparison._repr_html_()):
        assert text.count(f"{change}†") == text.count(f"† {WHY}") == 1
    details = comparison.details()
    for text in (details, details._repr_html_(), Path("r.html").read_text()):
        assert text.count(f"{change}†") == text.count(f"† {WHY}") == 2  # the verdict, and the means
    assert comparison.to_markdown().endswith(f"|\n\n† {WHY}\n")
    assert comparison.to_latex().splitlines()[-2] == (
        rf"\multicolumn{{5}}{{l}}{{\footnotesize \dag{{}} {WHY}}} \\"
    )


def test_a_change_that_agrees_with_the_means_has_no_footnote():
    assert "†" not in repr(comparison_with("mean_cct", [1, 100], [0.9, 200]))
