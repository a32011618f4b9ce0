"""The gains that `reproduce` reports."""

import polars as pl
import pytest

import scenarios.reproduction as reproduction
from scenarios import generators
from scenarios.limits import Limits
from simcore import simulate
from topology import Fabric


def reproduce():
    plan = reproduction.experiments(2, None, 1, Limits())[:1]
    reproduction.reproduce(plan, "p", 1, False, lambda *_: None)


def first_row():
    """That of 5 coflows, by column."""
    header, first, *_ = reproduction.Reproduction.load("p").table.rows
    return dict(zip(header, first, strict=True))


def mean_gain(baseline):
    def cost(name, seed):
        workload = generators.paper(5, seed=seed)
        return simulate(workload, Fabric(10, 5), name).total_weighted_completion

    return sum(1 - cost("fdls", seed) / cost(baseline, seed) for seed in range(2)) / 2


def test_each_baseline_has_its_own_gain():
    reproduce()
    row, table = first_row(), pl.read_csv("p/coflows.csv").filter(value=5)
    for baseline in ("weaver-pd", "weaver-pooled"):
        gain = mean_gain(baseline)
        assert row[f"gain over {baseline}"].startswith(f"{gain:.1%} (")
        assert table.filter(policy=baseline)["fdls_gain"].item() == pytest.approx(gain)


def test_no_interval_implies_a_cost_below_0():
    reproduce()
    table = pl.read_csv("p/coflows.csv")
    assert table["ratio_low"].min() == 0 and table["fdls_gain_high"].max() == 1


def test_a_folder_of_version_1_opens_with_its_one_baseline(monkeypatch):
    with monkeypatch.context() as as_it_was:
        as_it_was.setattr(reproduction, "_POLICIES", reproduction._POLICIES[:4])
        as_it_was.setattr(reproduction, "VERSION", 1)
        reproduce()
    row = first_row()
    assert row["gain over weaver-pd"].startswith(f"{mean_gain('weaver-pd'):.1%} (")
    assert not any("pooled" in title for title in row)
