"""Collectives, training and mixes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from scenarios import Sweep, collective, generators, mix, sweep, transforms, write_workload
from simcore import Coflow, Job, Workload, simulate
from tests.samples import DATA, EXAMPLE
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

# nccl-tests' bus bandwidth over size / time. For all-gather and gather its size is the whole array.
FACTORS = {
    "all-reduce": lambda n: 2 * (n - 1) / n,
    "reduce-scatter": lambda n: (n - 1) / n,
    "all-gather": lambda n: n * (n - 1) / n,
    "all-to-all": lambda n: (n - 1) / n,
    "broadcast": lambda n: 1,
    "reduce": lambda n: 1,
    "gather": lambda n: n * (n - 1) / n,
    "scatter": lambda n: (n - 1) / n,
    "barrier": lambda n: 0,
}


@pytest.mark.parametrize("kind", FACTORS)
@pytest.mark.parametrize("algorithm", ["ring", "direct"])
def test_a_collective_takes_the_time_of_its_bus_bandwidth(kind, algorithm):
    for ranks, policy in ((2, "fifo"), (8, "fifo"), (5, "fair"), (6, "varys")):
        for cores in (1, 3):
            alone = Workload([collective("c", kind, ranks, 60, algorithm=algorithm)])
            result = simulate(transforms.split_flows(alone, cores), Fabric(ranks, cores), policy)
            assert result.makespan == pytest.approx(60 * FACTORS[kind](ranks) / cores)


def test_ranks_that_share_a_port_send_nothing_to_each_other():
    made = collective("c", "AllReduce", [4, 5, 0, 1], 8, ranks_per_port=2, after=["b"], compute=3)
    assert (list(made.flows), made.after, made.compute) == ([(2, 0, 12), (0, 2, 12)], ("b",), 3)
    assert list(collective("c", "reduce", [3, 1, 2], 8).flows) == [(1, 3, 8), (2, 1, 8)]
    for arguments, message in ((("allreduse", 2), "'all-reduce'"), (("gather", [1, 1]), "differ")):
        with pytest.raises(CoflowlabError, match=message):
            collective("c", *arguments, 8)


SMALL = {"layers": 4, "hidden": 1000, "sequence": 1000, "batch": 8, "tflops": 28, "iterations": 1}


def free_makespan(**options):
    workload = generators.training(**SMALL | options)
    return simulate(workload, Fabric(workload.ports, speeds=[1e12]), "fifo", log=False).makespan


def data_in(ending, **options):
    coflows = generators.training(**SMALL | options).coflows
    return sum(coflow.size for coflow in coflows if ending in coflow.id)


def test_trainings_compute():
    # A layer takes 28e6 FLOPs a token forwards, and so 1 ms a sequence; twice that backwards.
    assert free_makespan(data=1) == pytest.approx(3 * 4 * 8)
    assert free_makespan(data=2, tensor=2, iterations=3) == pytest.approx(3 * 3 * 4 * 8 / 4)
    # A pipeline of p stages takes m + p - 1 turns for m microbatches.
    assert free_makespan(data=1, pipeline=4, microbatches=8) == pytest.approx((8 + 3) * 3)


def test_trainings_traffic():
    layer, activations = 24, 2  # MB of a layer's gradients, and of a sequence
    assert data_in("grads", data=4) == pytest.approx(4 * layer * 2 * 3)
    assert data_in("tensor", data=1, tensor=4) == pytest.approx(4 * 4 * 8 * activations * 2 * 3)
    assert data_in("send", data=2, pipeline=4) == pytest.approx(2 * 3 * 8 * activations)
    assert data_in("dispatch", data=4, expert=4) == pytest.approx(2 * 4 * 8 * activations * 3 / 4)
    assert data_in("grads", data=4, expert=2) == pytest.approx(4 * (8 * 2 * 3 + 2 * 16 * 2))
    assert data_in("tensor", data=2, tensor=4, ranks_per_port=4) == 0


def test_gradient_buckets_overlap_the_backward_pass():
    def makespan(bucket):
        return simulate(
            generators.training(**SMALL, data=2, bucket=bucket), Fabric(2), "fifo"
        ).makespan

    # 48 ms of compute, and then 96 MB at 0.08 ms each; or only the last bucket's 24 MB.
    assert (makespan(1000), makespan(24)) == pytest.approx((48 + 96 * 0.08, 48 + 24 * 0.08))


def test_training_is_random_only_with_jitter():
    assert generators.training(seed=1) == generators.training(seed=2)
    assert generators.training(jitter=0.1, seed=1) != generators.training(jitter=0.1, seed=2)
    assert "runs once" in coflowlab("compare", "training:layers=1", "--seeds=2").stderr


def test_a_mix_places_whole_jobs_at_random():
    two = Workload(
        [Coflow("x", [(0, 7, 9)], job="j"), Coflow("y", [], job="k", compute=2)],
        [Job("j", 5), Job("k")],
    )
    mixed = mix([EXAMPLE, two], 400, 6, gap=10, seed=1)
    assert (
        mixed == mix([EXAMPLE, two], 400, 6, gap=10, seed=1) != mix([EXAMPLE, two], 400, 6, gap=10)
    )
    kinds = [job.id.partition("-")[2] for job in mixed.jobs]
    assert [kinds.count(kind) for kind in ("job", "j", "k")] == pytest.approx(
        [200, 100, 100], abs=25
    )
    gaps = np.diff(mixed.term_releases)
    assert (gaps.mean(), gaps.std()) == pytest.approx((10, 10), rel=0.15)
    assert len({tuple(c.flows[0]) for c in mixed.coflows if c.id.endswith("/x")}) > 25
    job = mixed.jobs[kinds.index("job")]
    alone = Workload([c for c in mixed.coflows if c.job == job.id], [job], 6)
    assert simulate(alone, Fabric(6), "fifo").ccts == pytest.approx(
        simulate(EXAMPLE, Fabric(2), "fifo").ccts
    )


def test_a_mix_offers_its_load_to_the_fabric_in_use():
    write_workload(EXAMPLE, "w.csv")
    done = coflowlab(
        "describe", "mix:w.csv,jobs=900,load=0.6", "--cores=4", "--link-rate=10G", "--json"
    )
    assert json.loads(done.stdout)["offered_load"] == pytest.approx(0.6, rel=0.1)
    with pytest.warns(UserWarning, match=r"is 0\.15, not 0\.3"):
        simulate(mix(["w.csv"]), Fabric(4, 2), "fifo")


def test_a_load_that_is_only_a_burst_is_named():
    job = Workload([Coflow("a", [(0, 1, 1)], compute=100)], source="slow")
    few, many = (repr(simulate(mix([job], jobs), Fabric(4), "fifo")) for jobs in (5, 200))
    assert "5 of slow" in few and "All jobs arrive" in few and "All jobs arrive" not in many


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mix([EXAMPLE], ports=1), "needs 2 ports"),
        (lambda: mix([EXAMPLE, generators.training()]), "different link rates"),
        (lambda: mix([EXAMPLE], load=1, gap=1), "not both"),
        (lambda: mix([EXAMPLE], 10, limits={"coflows": 20}), "30 coflows"),
        (lambda: generators.training(pipeline=3), r"layers \(8\) must be a multiple of pipeline"),
        (lambda: generators.training(data=0), "data must be a whole number"),
    ],
)
def test_a_mistake_is_named(make, message):
    with pytest.raises(CoflowlabError, match=message):
        make()


def test_a_huge_training_job_is_refused_before_it_is_made():
    assert "--limit coflows" in coflowlab("run", "training:iterations=10000000", status=2).stderr


def test_a_mix_in_a_scenario_tracks_its_files():
    write_workload(EXAMPLE, "w.json")
    Path("s.toml").write_text(
        'policies = ["fifo"]\nseeds = 2\n[fabric]\nlink_rate = "8G"\n[workload]\nsource = "mix"\n'
        'workloads = ["w.json", "training:layers=1:data=2"]\njobs = [3, 4]\n'
    )
    direct = mix(["w.json", generators.training(1, data=2)], 4, link_rate=8, seed=1)
    expected = simulate(direct, Fabric(4), "fifo").metrics["mean_jct"]
    assert sweep("s.toml", "grid").runs["mean_jct"][3] == expected
    Path("w.json").write_text(Path("w.json").read_text() + "\n")
    with pytest.raises(CoflowlabError, match=r"w\.json changed"):
        sweep("s.toml", "grid")


def test_a_sweep_of_format_version_2_opens_whole_and_runs_nothing_again():
    shutil.copytree(DATA / "version-2" / "sweep", "copy")
    stored = Sweep.load("copy/out")
    resumed = sweep("copy/scenario.toml", "copy/out", progress=lambda *_: pytest.fail("it ran"))
    assert stored.runs.height == 4 and resumed.coflows.equals(stored.coflows)
