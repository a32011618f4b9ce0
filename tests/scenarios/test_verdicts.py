import itertools
import json
from functools import partial

import numpy as np
import pytest
from hypothesis import given

from policies import FDLS, FIFO, lp_bound
from scenarios import Comparison, compare, generators, transforms
from scenarios.experiments.analysis.statistics import paired_change
from simcore import Coflow, Job, Workload, simulate
from tests.samples import DATA, EXAMPLE, RANDOM_GENERATORS, fabrics, trace, workloads
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

FABRIC = Fabric(10, 5)
ARRIVALS = partial(generators.poisson, 20)


def words(thing):
    return " ".join(repr(thing).split())


def test_each_metric_by_pencil():
    # Under fdls, b runs from 1 to 3, c from 3 to 4, and a ends at 7.
    assert simulate(EXAMPLE, Fabric(2), FDLS).metrics == pytest.approx(
        {
            "objective": 30,
            "weighted_cct": 25,
            "mean_cct": 13 / 3,
            "median_cct": 4,
            "p95_cct": 6.7,
            "p99_cct": 6.94,
            "makespan": 7,
            "mean_slowdown": (7 / 4 + 1 + 1) / 3,
        }
    )
    coflows = [
        Coflow("a", [(0, 0, 2)], release=1, job="j"),
        Coflow("b", [(0, 0, 1)], release=1, job="j"),
        Coflow("c", [], release=5, job="k"),
    ]
    metrics = simulate(Workload(coflows, [Job("j", 3), Job("k")]), Fabric(1), FIFO).metrics
    assert (metrics["weighted_cct"], metrics["mean_jct"], metrics["mean_slowdown"]) == (9, 1.5, 2)


@given(workloads(), workloads(jobs=True), fabrics([3]))
def test_the_bound_on_weighted_cct_holds(plain, with_jobs, fabric):
    for workload in (plain, with_jobs):
        result = simulate(workload, fabric, FDLS, online=True, bound=lp_bound)
        assert 0 <= result.weighted_cct_bound.value <= result.metrics["weighted_cct"] * (1 + 1e-9)


def test_the_facebook_verdict_leads_with_weighted_cct(facebook):
    comparison = compare(facebook, Fabric(150), ["varys", "fair"])
    verdict = repr(comparison).split("\n\n")[0]
    assert verdict.startswith("Weighted CCT against varys") and "+121.3%" in verdict
    assert comparison.table["change"][1] == pytest.approx(0.02156, abs=1e-5)
    assert trace("FB2010-1Hr-150-0.txt").name in comparison.setting[0][1]


def test_the_headline_goes_by_releases_unless_chosen():
    assert compare(generators.paper, FABRIC, [FDLS, FIFO], seeds=2).metric == "objective"
    assert compare(EXAMPLE, Fabric(2), [FDLS, FIFO]).metric == "weighted_cct"
    chosen = compare(EXAMPLE, Fabric(2), [FDLS, FIFO], metric="p99_cct")
    chosen.save("ab")
    assert "P99 CCT against fdls" in repr(Comparison.load("ab"))
    for metric, message in (("mean_cctt", "did you mean 'mean_cct'"), ("mean_jct", "choose from")):
        with pytest.raises(CoflowlabError, match=message):
            compare(EXAMPLE, Fabric(2), [FDLS], metric=metric)
    summary = words(simulate(EXAMPLE, Fabric(2), FIFO))
    assert "Weighted CCT 43 Lower bound (chain) 22 Ratio to the bound 1.955" in summary


def test_unix_time_does_not_hide_a_difference():
    late = Workload(Coflow(k, [(0, 0, size)], release=1.7e12) for k, size in enumerate((100, 1)))
    row = compare(late, Fabric(1), ["fifo", "sebf"]).changes.filter(metric="weighted_cct")[1]
    assert (row["change"].item(), row["wins"].item()) == (pytest.approx(102 / 201 - 1), 1)


def test_changes_are_geometric_means_whichever_is_the_baseline():
    policies = ["varys", "aalo"]
    ab, ba = (compare(ARRIVALS, FABRIC, names, seeds=6) for names in (policies, policies[::-1]))
    there, back = ab.changes.filter(policy="aalo"), ba.changes.filter(policy="varys")
    assert ((1 + there["low"]) * (1 + back["high"])).to_list() == pytest.approx([1] * 8)
    assert there["wins"].equals(back["losses"])
    ratios = ab.runs.filter(policy="aalo")["p99_cct"] / ab.runs.filter(policy="varys")["p99_cct"]
    assert there.filter(metric="p99_cct")["change"].item() == pytest.approx(
        ratios.product() ** (1 / 6) - 1
    )


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [*itertools.product(["lognormal", "exponential"], [3, 10, 30]), ("counts with zeros", 30)],
)
def test_the_interval_covers_the_truth_95_times_in_100(kind, seeds):
    """One policy costs 1.3 times the other, on workloads that differ a lot."""
    rng, covered = np.random.default_rng(7), 0
    for _ in range(1000):
        size = rng.lognormal(0, 1, seeds)
        if kind == "counts with zeros":
            base, other = rng.poisson([[10], [13]], (2, seeds)).astype(float)
            base, other = np.append(base, 0), np.append(other, 1e-9)
        else:
            base, other = size * getattr(rng, kind)(size=(2, seeds)) * [[1], [1.3]]
        _, low, high = paired_change(other, base)
        covered += low <= 0.3 <= high
    assert 930 <= covered <= 970


def test_speedups_and_the_rows_per_coflow():
    comparison = compare(EXAMPLE, Fabric(2), [FDLS, FIFO])
    assert comparison.coflows.row(4, named=True) == {
        **{"policy": "fifo", "seed": 0, "coflow": "b", "flows": 1, "width": 1, "size": 2},
        **{"largest_flow": 2, "release": 1, "weight": 5, "alone": 2, "cct": 5, "slowdown": 2.5},
        "bin": "short-narrow",
        "deadline": None,
    }
    expected = np.percentile([7 / 4, 2 / 5, 4 / 7], [10, 50, 90])
    for bin in ("all", "short-narrow"):
        assert comparison.speedups.filter(bin=bin).row(0)[3:] == pytest.approx(expected)


@pytest.mark.parametrize("warm_up", [5, 0.25])
def test_a_warm_up_runs_but_is_not_counted(warm_up):
    comparison = compare(ARRIVALS(), FABRIC, ["varys"], warm_up=warm_up)
    later = simulate(ARRIVALS(), FABRIC, "varys").coflows[5:]
    assert comparison.coflows["cct"].equals(later["cct"])
    run = comparison.runs.row(0, named=True)
    assert run["weighted_cct"] == pytest.approx((later["cct"] * later["weight"]).sum())
    assert run["mean_cct"] == pytest.approx(later["cct"].mean())
    assert run["weighted_cct_bound"] == pytest.approx((later["alone"] * later["weight"]).sum())
    with pytest.raises(CoflowlabError, match="leaves none of 20"):
        compare(ARRIVALS(), FABRIC, ["varys"], warm_up=20)


def test_a_load_stated_for_another_fabric_is_corrected():
    def lighter(seed):
        return transforms.keep_min_flows(ARRIVALS(seed=seed), 2)

    with pytest.warns(UserWarning, match=r"load on this fabric is 3\.5, not 0\.7.*total_speed=1"):
        assert "is 3.5, not 0.7" in words(compare(lighter, Fabric(10), [FIFO], seeds=2))
    done = coflowlab(
        "compare",
        "poisson:coflows=400,equal_weights=true",
        "--cores=1",
        "--json",
        "--seeds=4",
        "--policies=fifo",
    )
    row = json.loads(done.stdout)["policies"][0]
    assert not done.stderr and row["offered_load"] == pytest.approx(0.7, rel=0.15)
    assert row["weighted_cct"] == pytest.approx(400 * row["mean_cct"])


@pytest.mark.parametrize("name", RANDOM_GENERATORS)
def test_equal_weights_change_nothing_else(name):
    usual, equal = (generators.GENERATORS[name](equal_weights=flag) for flag in (False, True))
    assert {term.weight for term in (*equal.coflows, *equal.jobs)} == {1}
    assert [c.flows for c in usual.coflows] == [c.flows for c in equal.coflows]


def test_a_comparison_of_format_version_1_says_what_it_lacks():
    comparison = Comparison.load(DATA / "version-1" / "comparison")
    assert comparison.metric == "objective" and "without their weighted CCT" in words(comparison)
    assert comparison.changes.filter(metric="mean_cct")["change"][1] == pytest.approx(3 / 13)


def test_a_policys_own_parameters():
    names = [
        "aalo:queues=2:first_limit=1e+2",
        "aalo",
        "fifo+least-load+aalo:queues=2:first-limit=100",
    ]
    costs = compare(ARRIVALS(), FABRIC, ",".join(names)).table["weighted_cct"]
    result = simulate(ARRIVALS(), FABRIC, names[0])
    assert costs[0] == costs[2] == result.metrics["weighted_cct"] != costs[1]
    assert result.policy.parameters == {
        "queues": 2,
        "first_limit": 100,
        "limit_factor": 10,
        "renew": "coflow",
    }
    online = simulate(EXAMPLE, Fabric(2), "fdls:kappa=2@online").policy
    assert online.online and online.parameters == {"kappa": 2}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("aalo:queus=2", "did you mean 'queues'"),
        ("varys:queues=2", "unknown parameter of 'varys'"),
        ("sebf:queues=2+least-load+aalo", "unknown parameter of 'sebf'"),
        ("aalo:queues=0", "queues must be a whole number"),
        ("aalo:queues=2:queues=3", "twice"),
        ("aalo:queues=2,first_limit=5", "with colons"),
        ("sebf@onlin", "did you mean 'online'"),
    ],
)
def test_a_wrong_parameter_is_refused(name, message):
    with pytest.raises(CoflowlabError, match=message):
        compare(EXAMPLE, Fabric(2), name)
