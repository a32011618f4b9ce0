import itertools
import json
import re
from pathlib import Path

import pytest

from scenarios import read_workload
from tests.samples import DATA
from topology import CoflowlabError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FAULTS = DATA / "faults"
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


def test_a_machine_in_the_singular_is_read_and_nothing_crosses_the_network():
    with pytest.warns(UserWarning, match="no data crosses the network.*made on the machine"):
        workload = read_workload(FAULTS / "wf-machine-singular.json")
    assert (workload.ports, workload.flow_count) == (2, 0)


def test_either_schema_takes_either_key_for_the_machine():
    whole, split = version_1_4(), version_1_5()
    for task in whole["tasks"]:
        task["machines"] = [task.pop("machine")]
    for task in split["execution"]["tasks"]:
        task["machine"] = task.pop("machines")[0]
    assert read(whole) == read(split) == read(version_1_5())


def test_a_workflow_with_no_outputs_is_named():
    with pytest.warns(UserWarning, match="no task lists an output"):
        workload = read_workload(FAULTS / "wf-no-outputs.json")
    assert [flow for c in workload.coflows for flow in c.flows] == [(1, 0, 5)]


def test_a_workflow_with_no_inputs_is_named():
    with pytest.warns(UserWarning, match="no data crosses the network.*no task lists an input"):
        read({"tasks": [{"name": "a", "runtimeInSeconds": 1}]})


def test_a_missing_runtime_is_read_with_a_warning():
    with pytest.warns(UserWarning) as caught:
        workload = read_workload(FAULTS / "wf-no-runtime.json")
    assert "1 task, whose compute is 0; 'a' has no \"runtimeInSeconds\"" in str(caught[0].message)
    assert (workload.flow_count, workload.computes.sum()) == (1, 0)


@pytest.mark.parametrize("workflow", [version_1_5(), version_1_4()])
def test_a_task_with_no_runtime_keeps_its_machine(workflow):
    with pytest.warns(UserWarning, match="1 task, whose compute is 0; 'far'"):
        workload = read(workflow, ('"runtimeInSeconds": 2,', ""))
    assert (workload.ports, workload.computes.sum()) == (3, 4000)


def test_an_old_schema_is_named():
    with pytest.raises(CoflowlabError, match=r"schema 1\.3, but we read only 1\.4, 1\.5 and later"):
        read_workload(FAULTS / "wf-schema-1.3.json")


def stating(version):
    return '"workflow"', f'"schemaVersion": {json.dumps(version)}, "workflow"'


@pytest.mark.parametrize(("version", "key"), [("1.0", "jobs"), ("1.2", "jobs"), (1.3, "tasks")])
def test_old_run_times_are_not_taken_for_missing_ones(version, key):
    with pytest.raises(CoflowlabError, match=f"schema {version}"):
        read({key: [{"name": "a", "runtime": 1}]}, stating(version))


@pytest.mark.parametrize("version", ["1.3", "1.10", "2.0"])
def test_the_keys_count_for_more_than_the_stated_version(version):
    assert read(version_1_4(), stating(version)) == read(version_1_4())


@pytest.mark.parametrize("workflow", [version_1_5(), version_1_4()])
@pytest.mark.parametrize("name", ["first", "made", "m1"])
def test_two_spellings_of_a_name_are_one(workflow, name):
    def spelled(*accents):
        turns = itertools.cycle(accents)
        text = re.sub(f'"{name}"', lambda _: f'"{name}{next(turns)}"', json.dumps(workflow))
        return read(json.loads(text))

    assert spelled("\u00e9", "e\u0301") in (spelled("\u00e9"), spelled("e\u0301"))
