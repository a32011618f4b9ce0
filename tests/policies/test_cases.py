"""Expected values from exact arithmetic and from other simulators; see data/README.md."""

import attrs
import pytest

from policies import FAIR, FDLS
from policies.names import POLICIES
from scenarios import transforms
from simcore import simulate
from tests.samples import cases, workload_of
from topology import Fabric

SMALL = [
    pytest.param(case, name, id=f"{case['name']}-{name}")
    for file in ("schedules", "sincronia", "fair", "compute", "rates")
    for case in cases(file)
    for name in case["expected"]
]


def assert_matches(result, expected):
    for key, value in expected.items():
        assert getattr(result, key) == (
            tuple(value) if key == "order" else pytest.approx(value, rel=1e-9)
        ), key


@pytest.mark.parametrize(("case", "name"), SMALL)
def test_small_case(case, name):
    workload = workload_of(case["workload"])
    result = simulate(workload, Fabric(workload.ports, speeds=case["speeds"]), name)
    assert_matches(result, case["expected"][name])
    result.verify()


@pytest.mark.parametrize(
    "row", cases("fb2010"), ids=lambda row: "{policy}-{cores}-{offline}".format(**row)
)
def test_facebook(facebook, row):
    expected = dict(row)
    workload = transforms.scale_arrivals(facebook, 0) if expected.pop("offline") else facebook
    fabric, policy = Fabric(150, expected.pop("cores")), POLICIES[expected.pop("policy")]
    assert_matches(simulate(workload, fabric, policy, log=False), expected)


@pytest.mark.parametrize(
    ("name", "speeds", "weavers_total"),
    [
        ("varys", [1], 227_540),
        ("aalo", [1], 269_016),
        ("weaver-varys", [0.2, 0.8], 229_616),
        ("weaver-varys", [0.5, 0.5], 230_040),
    ],
)
def test_baselines_agree_with_weavers_simulator(facebook, name, speeds, weavers_total):
    result = simulate(
        transforms.keep_first(facebook, 60), Fabric(150, speeds=speeds), POLICIES[name]
    )
    result.verify()
    assert result.coflows["cct"].sum() == pytest.approx(weavers_total, rel=0.05)


def test_ten_times_the_link_rate_gives_a_tenth_of_every_time(facebook):
    faster = attrs.evolve(transforms.scale_arrivals(facebook, 0.1), link_rate=10)
    slow, fast = (
        simulate(w, Fabric(150), FDLS, log=False).coflows["completion"] for w in (facebook, faster)
    )
    assert (fast * 10).to_list() == pytest.approx(slow.to_list(), rel=1e-12)


def test_online_rescues_the_primal_dual_order(facebook):
    offline, online = (
        simulate(facebook, Fabric(150), FDLS, online=flag, log=False) for flag in (False, True)
    )
    assert "just the release order" in repr(offline) and "--online" in repr(offline)
    assert "release order" not in repr(online)
    assert online.mean_cct <= 23_000


@pytest.mark.parametrize(
    ("coflows", "total"), [(20, 229_583.4144), (60, 314_025.0363), (120, 390_108.0363)]
)
@pytest.mark.parametrize("log", ["summary", "transitions"])
def test_fair_agrees_with_simgrid(facebook, coflows, total, log):
    """The sums of CCTs of SimGrid 3.32, model CM02, with no latency or cross-traffic."""
    result = simulate(transforms.keep_first(facebook, coflows), Fabric(150), FAIR, log=log)
    assert result.ccts.sum() == pytest.approx(total, abs=1e-4)


def test_a_fair_run_on_real_sizes_verifies(facebook):
    result = simulate(transforms.keep_first(facebook, 11), Fabric(150), FAIR)
    result.verify()
    assert "rate" in result.events["kind"]


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("fifo+least-load+paced", 562_004),
        ("scf+least-load+paced", 227_192),
        ("ncf+least-load+paced", 227_194),
        ("lcf+least-load+paced", 227_195),
        ("sebf+least-load+paced", 227_195),
        ("shortest-flow", 251_074),
    ],
)
def test_coflowsims_schedulers_agree_with_a_separate_prototype(facebook, name, total):
    result = simulate(transforms.keep_first(facebook, 60), Fabric(150), name, log=False)
    assert result.ccts.sum() == pytest.approx(total, rel=0.03 if name == "shortest-flow" else 0.005)
