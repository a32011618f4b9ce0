"""Jobs are equal without their GPUs, GPU time and iterations, so these tests look at them."""

import json
from pathlib import Path

import attrs
import pytest

from scenarios import read_workload, transforms, write_workload
from simcore import Coflow, Job, Result, Workload, simulate
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STORED = Path(__file__).parents[1] / "data" / "version-3"
JOBS = [Job("big", 2, 16, 100 / 3, 3), Job("small", gpus=8), Job("plain")]
WORKLOAD = Workload(
    [
        Coflow("a", [(0, 1, 2), (1, 0, 2)], compute=1.5, job="big"),
        Coflow("b", [], compute=1, after=["a"], job="big"),
        Coflow("c", [(2, 3, 1)], job="small"),
        Coflow("d", [(3, 2, 1)], job="plain"),
    ],
    JOBS,
    link_rate=1,
)


def is_whole(workload):
    return workload == WORKLOAD and [*map(attrs.astuple, workload.jobs)] == [
        *map(attrs.astuple, JOBS)
    ]


def version(path):
    return json.loads(Path(path).read_text())["version"]


def table(text, **options):
    Path("t.csv").write_text(f"src,dst,size,job,{text}")
    return read_workload("t.csv", **options).job_facts


@pytest.mark.parametrize("ending", ["json", "csv", "tsv", "parquet"])
def test_a_written_workload_keeps_them(ending):
    write_workload(WORKLOAD, f"w.{ending}")
    assert is_whole(read_workload(f"w.{ending}"))


@pytest.mark.parametrize("name", ["gpus.json", "gpus.csv", "gpus.parquet"])
def test_a_stored_workload_opens_whole(name):
    assert is_whole(read_workload(STORED / name))


def test_only_they_need_version_3():
    write_workload(WORKLOAD, "with.json")
    write_workload(attrs.evolve(WORKLOAD, jobs=[Job(job.id) for job in JOBS]), "without.json")
    assert (version("with.json"), version("without.json")) == (3, 2)


def test_a_saved_run_keeps_them_in_its_old_version_and_so_does_its_repeat():
    simulate(WORKLOAD, Fabric(4), "fifo").save("first")
    coflowlab("run", "first", "--out", "second")
    for folder in ("first", "second"):
        assert version(f"{folder}/run.json") == 2
        assert is_whole(Result.load(folder).workload)


def test_transforms_keep_them():
    workload = transforms.add_random_weights(transforms.keep_min_flows(WORKLOAD, 1))
    assert transforms.split_flows(workload, 2).job_facts == WORKLOAD.job_facts


def test_a_table_may_state_them_once_and_with_a_unit():
    found = table("Job GPUs,job_gpu_time_s\n0,1,1,j,8.0,\n0,1,1,j,,1.5\n0,1,1,k,,\n")
    assert found == {"j": {"gpus": 8, "gpu_time": 1500}}


@pytest.mark.parametrize(
    ("cells", "fault"), [("0.5", "gpus must be"), ("8\n0,1,1,j,4", "disagree on its gpus")]
)
def test_a_table_opens_without_those_that_cannot_be_read(cells, fault):
    with pytest.warns(UserWarning, match=f"{fault}.*read without job_gpus"):
        assert table(f"job_gpus\n0,1,1,j,{cells}\n") == {}
    with pytest.raises(CoflowlabError, match=fault):
        table(f"n\n0,1,1,j,{cells}\n", columns={"job_gpus": "n"})
