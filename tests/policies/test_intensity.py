import pytest

from policies import intensity
from simcore import Coflow, Job, Workload, simulate
from topology import Fabric


def order(workload, fabric=None):
    return "".join(coflow.id for coflow in intensity(workload, fabric or Fabric(4)))


def test_jobs_go_by_gpu_time_over_their_most_loaded_link():
    coflows = [
        Coflow("b", [(0, 2, 2)], after=["a"], job="fan"),  # 8 / (2 + 2)
        Coflow("a", [(0, 1, 2)], job="fan"),
        Coflow("c", [(0, 1, 2)], job="apart"),  # 6 / 2
        Coflow("d", [(2, 3, 2)], job="apart"),
        Coflow("e", [(0, 1, 2)], compute=2, job="unstated"),  # (2 + 3) / 2
        Coflow("f", [], compute=3, job="unstated"),
        Coflow("g", [], compute=3, job="silent"),
    ]
    jobs = [Job("fan", gpu_time=8), Job("apart", gpu_time=6), Job("unstated"), Job("silent")]
    workload = Workload(coflows, [*jobs, Job("empty")])
    assert order(workload) == "cdefabg"
    # An uplink has half a port's speed, and only a crosses one.
    workload = Workload(
        [Coflow("a", [(0, 2, 1)], job="far"), Coflow("b", [(0, 1, 1)], job="near")],
        [Job("far", gpu_time=3), Job("near", gpu_time=2)],
    )
    assert order(workload) == "ab"
    assert order(workload, Fabric(4, rack_size=2, oversubscription=4)) == "ba"


def test_without_jobs_each_coflow_is_one_and_ties_keep_their_order():
    shapes = {"a": (1, 0), "b": (2, 2), "c": (1, 1), "d": (1, 3)}
    coflows = [Coflow(id, [(0, 0, size)], compute=time) for id, (size, time) in shapes.items()]
    assert order(Workload(coflows)) == "dbca"
    assert order(Workload([])) == ""


@pytest.mark.parametrize(
    ("policy", "release", "ends"),
    [
        ("intensity", 0, [2, 10, 1]),
        ("intensity@online", 0, [2, 10, 1]),
        ("intensity", 5, [2, 13, 1]),
        ("intensity@online", 5, [1, 13, 2]),
    ],
)
def test_online_a_job_counts_with_all_that_it_has_released(policy, release, ends):
    coflows = [
        Coflow("a", [(0, 0, 1)], job="long"),  # 9 / 1 alone, and 9 / 9 with b
        Coflow("b", [(0, 0, 8)], after=["a"], release=release, job="long"),
        Coflow("c", [(0, 0, 1)], job="short"),
    ]
    workload = Workload(coflows, [Job("long", gpu_time=9), Job("short", gpu_time=2)])
    assert simulate(workload, Fabric(1), policy).coflows["completion"].to_list() == ends


def test_online_what_a_job_has_sent_still_counts():
    coflows = [
        Coflow("a", [(0, 0, 8)], job="long"),
        Coflow("b", [(0, 0, 1)], after=["a"], job="long"),
        Coflow("c", [(0, 0, 1)], release=8, job="short"),
    ]
    workload = Workload(coflows, [Job("long", gpu_time=9), Job("short", gpu_time=2)])
    result = simulate(workload, Fabric(1), "intensity@online")
    assert result.coflows["completion"].to_list() == [8, 10, 9]
