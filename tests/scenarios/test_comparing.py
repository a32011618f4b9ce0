from pathlib import Path

import pytest
from scipy import stats

from policies import FDLS, FIFO, least_load
from scenarios import Comparison, compare, generators
from simcore import Coflow, Policy, PolicyError, Workload, simulate
from tests.samples import DATA, EXAMPLE, HOSTILE
from topology import CoflowlabError, Fabric

FABRIC = Fabric(10, 5)


def test_paired_statistics():
    table = compare(generators.paper, FABRIC, [FDLS, FIFO], seeds=8).table
    runs = [
        [simulate(generators.paper(seed=seed), FABRIC, policy) for policy in (FDLS, FIFO)]
        for seed in range(8)
    ]
    changes = [b.total_weighted_completion / a.total_weighted_completion - 1 for a, b in runs]
    row = table.row(1, named=True)
    assert (row["change_low"], row["change_high"]) == pytest.approx(
        stats.ttest_1samp(changes, 0).confidence_interval()
    )
    assert (row["wins"], row["ties"], row["losses"]) == (
        sum(c < 0 for c in changes),
        0,
        sum(c > 0 for c in changes),
    )
    assert row["ratio"] == pytest.approx(
        sum(b.total_weighted_completion / a.dual_bound for a, b in runs) / 8
    )
    assert row["p95_cct"] == pytest.approx(
        sum(b.coflows["cct"].quantile(0.95, "linear") for _, b in runs) / 8
    )


def test_fdls_is_as_far_ahead_of_weaver_as_the_paper_says():
    table = compare(generators.paper, FABRIC, ["fdls", "weaver-pd"], seeds=100).table
    assert 0.04 < table["change"][1] < 0.10


def test_one_workload_has_no_interval_but_shows_who_gained():
    comparison = compare(EXAMPLE, Fabric(2), [FDLS, FIFO])
    assert comparison.table["change_low"].is_null().all()
    assert comparison.differences.select("coflow", "difference").rows() == [
        ("a", -3),
        ("b", 3),
        ("c", 3),
    ]
    assert "gained and lost most under fifo" in comparison.details()


def test_bins():
    shapes = {"sn": (50, 4.9), "ln": (1, 5), "sw": (51, 1), "lw": (51, 5)}
    coflows = [
        Coflow(id, [(port, port, size)] * flows)
        for port, (id, (flows, size)) in enumerate(shapes.items())
    ]
    bins = compare(Workload(coflows, link_rate=8), Fabric(4), [FIFO]).bins
    expected = {"short-narrow": 245, "long-narrow": 5, "short-wide": 51, "long-wide": 255}
    assert dict(bins.select("bin", "mean_cct").rows()) == pytest.approx(expected)


def test_own_policies_give_the_same_on_workers():
    Path("policies.py").write_text(
        "import itertools\nfrom policies import fifo\nturns = itertools.count()\n"
        "def rotate(coflow, fabric, load):\n    return next(turns) % 3\n"
    )
    heavy = Policy(
        lambda workload, _: sorted(workload.coflows, key=lambda c: -c.weight),
        least_load,
        name="heavy",
    )
    policies = [heavy, "sebf+policies.py:rotate", "fifo+weaver+varys@online"]
    serial, parallel = (
        compare(generators.paper, FABRIC, policies, seeds=5, workers=n) for n in (1, 2)
    )
    assert serial.runs.equals(parallel.runs) and serial.coflows.equals(parallel.coflows)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failure_names_the_policy_the_seed_and_the_users_line(workers):
    def fragile(workload, fabric):
        return workload.coflows[: 25 // ("seed 2" not in workload.source)]

    with pytest.raises(
        PolicyError, match=r"(?s)'fragile\+least-load' failed on seed 2.*in fragile.*25 //"
    ) as caught:
        compare(
            generators.paper, FABRIC, [FDLS, Policy(fragile, least_load)], seeds=4, workers=workers
        )
    assert "planner.py" not in str(caught.value)


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ([], "at least one"),
        ([FDLS, "fdls"], "two policies are called"),
        (["fdsl"], "did you mean 'fdls'"),
        (["no.py:f"], "cannot read"),
    ],
)
def test_bad_policies(policies, message):
    with pytest.raises(CoflowlabError, match=message):
        compare(EXAMPLE, Fabric(2), policies)


def test_saving_and_notebooks():
    comparison = compare(
        HOSTILE, Fabric(2), [FIFO, Policy(lambda w, _: w.coflows[::-1], least_load)]
    )
    comparison.save("ab")
    assert repr(Comparison.load("ab")) == repr(comparison)
    details = comparison.details()
    assert "&lt;script&gt;" in details._repr_html_()
    assert "<script>" not in details._repr_html_() + comparison._repr_html_()
    assert "\x1b" not in details + repr(comparison)


def test_a_comparison_of_format_version_1_opens_whole():
    comparison = Comparison.load(DATA / "version-1" / "comparison")
    assert comparison.table["total_weighted_completion"].to_list() == [30, 48]
    assert comparison.differences.height == 3
