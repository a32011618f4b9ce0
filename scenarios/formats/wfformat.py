"""A WfCommons workflow as one job: each task fetches its inputs, and then computes.

Ports are machines in natural order, and a last one for storage, which holds the files that no task
makes. A task runs on the first of its `machines`, or its `machine`; those with none are dealt in
turn over `hosts` (8). A warning says if a task has no run time, which then counts as 0, or if no
task lists an output. The file is read whole.

After its parents, a task fetches the inputs that lie on other ports, and then computes for its run
time. Tasks do not queue for processors, so the recorded makespan is no check.
"""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from scenarios.formats.common.decoding import at, decode, natural_order
from scenarios.formats.common.format import ReadOptions, job_name
from scenarios.formats.common.input import Input
from scenarios.formats.common.json_fields import field, list_of
from scenarios.formats.common.self_check import silence
from scenarios.formats.common.spellings import Spellings, composed
from scenarios.formats.native_json import parse_json
from scenarios.jobs.job_builder import Done, JobBuilder
from simcore import Workload
from simcore.printing.text import counted
from topology.checks import count
from topology.errors import CoflowlabError, quoted
from topology.precedence import topological_order

_HOSTS = 8
_BEFORE_1_4 = re.compile(r"0(\.\d+)*|1(\.[0-3](\.\d+)?)?")


class _Task(NamedTuple):
    id: str
    parents: list[str]
    inputs: dict[str, float]  # bytes by file; files go by their composed names
    outputs: list[str]
    seconds: float | None
    machine: str | None


def read_wfformat(source: Input, options: ReadOptions) -> Workload:
    """Read schema 1.4, or 1.5 and later."""
    content = parse_json(decode(source.read(), options.encoding)[0], options.limits)
    tasks = _by_id(_in_one_spelling(_tasks(content)))
    port_of, storage, remarks = _ports(tasks, options)
    maker = {file: task.id for task in tasks.values() for file in task.outputs}
    builder, done = JobBuilder(job_name(source.path), options.limits), dict[str, Done]()
    for id in topological_order({id: task.parents for id, task in tasks.items()}):
        task, port = tasks[id], port_of[id]
        places = {file: port_of[maker[file]] if file in maker else storage for file in task.inputs}
        flows = [
            (places[file], port, size / 1e6)
            for file, size in task.inputs.items()
            if places[file] != port and size
        ]
        after = (first for parent in task.parents for first in done[parent])
        fetched = builder.add(f"{id}.fetch", after, flows=flows)
        done[id] = builder.add(id, fetched, compute=1000 * (task.seconds or 0))
    workload = builder.workload(storage + 1, remarks)
    options.cautions.extend(_cautions(list(tasks.values()), workload))
    return workload


def _tasks(content: Any) -> list[_Task]:
    workflow = field(content, "workflow", dict)
    read = _split_tasks if "specification" in workflow else _whole_tasks
    if not _BEFORE_1_4.fullmatch(version := str(content.get("schemaVersion"))):
        return read(workflow)
    # A file may state an old version, and yet have the later keys.
    with suppress(CoflowlabError):
        tasks = read(workflow)
        if read is _split_tasks or any(task.seconds is not None for task in tasks):
            return tasks
    raise CoflowlabError(
        f"it is in WfFormat's schema {version}, but we read only 1.4, 1.5 and later; convert it, "
        "or take a newer copy from WfInstances"
    )


def _split_tasks(workflow: dict[str, Any]) -> list[_Task]:
    specification, sizes, runs = field(workflow, "specification", dict), {}, {}
    for place, file in enumerate(field(specification, "files", list, []), 1):
        with at(f"file {place} of the specification"):
            sizes[composed(field(file, "id", str))] = field(file, "sizeInBytes", float)
    for place, run in enumerate(
        field(field(workflow, "execution", dict, {}), "tasks", list, []), 1
    ):
        with at(f"task {place} of the execution"):
            runs[composed(field(run, "id", str))] = _run(run)
    tasks = []
    for place, task in enumerate(field(specification, "tasks", list), 1):
        with at(f"task {place} of the specification"):
            id = field(task, "id", str)
            inputs = list(map(composed, list_of(task, "inputFiles", str)))
            outputs = list(map(composed, list_of(task, "outputFiles", str)))
            if missing := [file for file in inputs if file not in sizes]:
                raise CoflowlabError(f'its input {quoted(missing[0])} is not among "files"')
            lists = list_of(task, "parents", str), {file: sizes[file] for file in inputs}
            tasks.append(_Task(id, *lists, outputs, *runs.get(composed(id), (None, None))))
    return tasks


def _whole_tasks(workflow: dict[str, Any]) -> list[_Task]:
    tasks = []
    for place, task in enumerate(field(workflow, "tasks", list), 1):
        with at(f"task {place}"):
            files: dict[str, dict[str, float]] = {"input": {}, "output": {}}
            for file in field(task, "files", list, []):
                if (link := field(file, "link", str)) not in files:
                    raise CoflowlabError(f'"link" must be input or output, not {quoted(link)}')
                files[link][composed(field(file, "name", str))] = field(file, "sizeInBytes", float)
            name, parents = field(task, "name", str), list_of(task, "parents", str)
            tasks.append(_Task(name, parents, files["input"], list(files["output"]), *_run(task)))
    return tasks


def _run(task: Any) -> tuple[float | None, str | None]:
    """A task's seconds and its first machine. Files of either schema have either key for that."""
    machines = list_of(task, "machines", str) or [field(task, "machine", str, None)]
    return field(task, "runtimeInSeconds", float, None), machines[0]


def _in_one_spelling(tasks: list[_Task]) -> list[_Task]:
    id, machine = Spellings(task.id for task in tasks), Spellings()
    return [
        task._replace(
            id=id(task.id),
            parents=list(map(id, task.parents)),
            machine=task.machine and machine(task.machine),
        )
        for task in tasks
    ]


def _by_id(tasks: list[_Task]) -> dict[str, _Task]:
    found: dict[str, _Task] = {}
    for task in tasks:
        if found.setdefault(task.id, task) is not task:
            raise CoflowlabError(f"the task {quoted(task.id)} is repeated")
    for task in tasks:
        if missing := [parent for parent in task.parents if parent not in found]:
            raise CoflowlabError(
                f"the task {quoted(task.id)} has the parent {quoted(missing[0])}, which is no task"
            )
    if not found:
        raise CoflowlabError("the workflow has no tasks")
    return found


def _cautions(tasks: list[_Task], workload: Workload) -> Iterator[str]:
    if untimed := [task.id for task in tasks if task.seconds is None]:
        yield (
            f"no execution is recorded for {counted(len(untimed), 'task')}, whose compute is 0; "
            f'{quoted(untimed[0])} has no "runtimeInSeconds"'
        )
    if not any(size for task in tasks for size in task.inputs.values()):
        yield from silence(workload, "; no task lists an input with a size above 0")
    elif not any(task.outputs for task in tasks):
        yield "no task lists an output, so every input comes from storage and none from a task"
    else:
        yield from silence(workload, "; each input is made on the machine that reads it")


def _ports(tasks: dict[str, _Task], options: ReadOptions) -> tuple[dict[str, int], int, str]:
    """Each task's port, the storage's, and what was assumed."""
    machines = natural_order({task.machine for task in tasks.values() if task.machine})
    ports = {machine: port for port, machine in enumerate(machines)}
    homeless = sum(not task.machine for task in tasks.values())
    hosts = count(options.settings.get("hosts", _HOSTS), "the option hosts") if homeless else 0
    if not homeless and "hosts" in options.settings:
        options.cautions.append("every task names its machine, so the option hosts does nothing")
    options.limits.check("ports", storage := len(machines) + hosts)
    in_turn = itertools.cycle(range(len(machines), storage))
    port_of = {
        id: ports[task.machine] if task.machine else next(in_turn) for id, task in tasks.items()
    }
    remarks = [f"{counted(len(tasks), 'task')} on {counted(storage, 'machine')}"]
    if homeless:
        remarks.append(f"{homeless:,} with no machine dealt in turn over {counted(hosts, 'host')}")
    remarks += [f"port {storage} is storage", "tasks do not queue for processors"]
    return port_of, storage, "; ".join(remarks)
