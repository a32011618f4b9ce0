import json
from pathlib import Path

import pytest

from scenarios import read_workload
from topology import CoflowlabError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SIZES = {"given": 5 * 10**6, "made": 2 * 10**6}
# Its id, parents, inputs, outputs, seconds and machine; a child is listed before its parent.
TASKS = [
    ("far", ["first"], ["made", "given"], [], 2, "m2"),
    ("first", [], ["given"], ["made"], 1, "m1"),
    ("near", ["first"], ["made"], [], 3, "m1"),
]


def version_1_5(machines=True):
    specified = [
        {"id": id, "parents": parents, "inputFiles": inputs, "outputFiles": outputs}
        for id, parents, inputs, outputs, _, _ in TASKS
    ]
    executed = [
        {"id": id, "runtimeInSeconds": seconds, "machines": [machine] if machines else []}
        for id, _, _, _, seconds, machine in TASKS
    ]
    files = [{"id": id, "sizeInBytes": size} for id, size in SIZES.items()]
    return {"specification": {"tasks": specified, "files": files}, "execution": {"tasks": executed}}


def version_1_4():
    def files(link, names):
        return [{"name": name, "link": link, "sizeInBytes": SIZES[name]} for name in names]

    return {
        "tasks": [
            {"name": name, "id": f"ID{seconds}", "parents": parents, "machine": machine}
            | {"runtimeInSeconds": seconds, "files": files("input", ins) + files("output", outs)}
            for name, parents, ins, outs, seconds, machine in TASKS
        ]
    }


def read(workflow, change=("", ""), **options):
    Path("w.json").write_text(json.dumps({"workflow": workflow}, indent=1).replace(*change, 1))
    return read_workload("w.json", **options)


@pytest.mark.parametrize("workflow", [version_1_5(), version_1_4()])
def test_a_task_fetches_what_lies_elsewhere_and_then_computes(workflow):
    assert [(c.id, c.after, c.compute, list(c.flows)) for c in read(workflow).coflows] == [
        ("first.fetch", (), 0, [(2, 0, 5)]),
        ("first", ("first.fetch",), 1000, []),
        ("far.fetch", ("first",), 0, [(0, 1, 2), (2, 1, 5)]),
        ("far", ("far.fetch",), 2000, []),
        ("near", ("first",), 3000, []),
    ]


def test_tasks_with_no_machine_are_dealt_in_turn():
    assert read(version_1_5(machines=False)).ports == 8 + 1
    workload = read(version_1_5(machines=False), hosts=2)
    assert list(workload.coflows[-2].flows) == [(1, 0, 2)] and "dealt in turn" in workload.source


def test_a_workflow_that_never_ran_is_named():
    with pytest.warns(UserWarning, match="no execution is recorded for 3 tasks"):
        assert not read({"specification": version_1_5()["specification"]}).computes.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"first"', '"frist"'), "'far' has the parent 'frist', which is no task"),
        (('"made"', '"lost"'), "task 1 of the specification: its input 'lost'"),
        (('"parents": []', '"parents": ["far"]'), "cycle"),
        (('"id": "near"', '"id": "far"'), "'far' is repeated"),
        (("5000000", '"5 MB"'), 'file 1 of the specification: "sizeInBytes" must be a number'),
        (('"files"', "files"), r"line \d+: not valid JSON"),
    ],
)
def test_a_broken_workflow_is_refused(change, message):
    with pytest.raises(CoflowlabError, match=message):
        read(version_1_5(), change)
