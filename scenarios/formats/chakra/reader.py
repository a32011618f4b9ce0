"""A Chakra trace as one job."""

import heapq
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from scenarios.formats.chakra import groups, rank_files, wire
from scenarios.formats.chakra.operations import TRANSFER, Graph, Operation
from scenarios.formats.common.decoding import at
from scenarios.formats.common.format import ReadOptions, job_name
from scenarios.formats.common.input import Input
from scenarios.jobs.collectives import ALGORITHMS, flows_of, most_flows
from scenarios.jobs.job_builder import Done, JobBuilder
from simcore import Workload
from simcore.printing.text import counted
from topology.errors import CoflowlabError, count, number
from topology.precedence import topological_order


def read_chakra(source: Input, options: ReadOptions) -> Workload:
    """Read a folder, or any one of a trace's files."""
    settings = options.settings
    per_port = count(settings.get("ranks_per_port", 1), "the option ranks_per_port")
    scale = number(
        settings.get("bytes_per_element", 1), "the option bytes_per_element", positive=True
    )
    algorithm = options.choice("algorithm", ALGORITHMS) or "ring"
    operations, ranks, remarks = _read_graph(source, options)
    times = _compute_times(operations, options)
    builder, done = JobBuilder(job_name(source.path), options.limits), dict[Operation, Done]()
    for operation in _list_schedule(operations, times):
        flows = None
        if operation.kind:
            kind = "broadcast" if operation.kind == TRANSFER else operation.kind  # of one hop
            builder.expect(most_flows(kind, len(operation.ranks), algorithm))
            ports = np.array(operation.ranks) // per_port
            flows = flows_of(kind, ports, operation.size * scale / 1e6, algorithm)
        after = (id for first in operation.after for id in done[first])
        done[operation] = builder.add(operation.id, after, compute=times[operation], flows=flows)
    remarks += [f"{name}={value}" for name, value in settings.items() if name != "ranks"]
    remarks.append(f"{algorithm} collectives with no latency")
    return builder.workload((ranks - 1) // per_port + 1, "; ".join(remarks))


def _read_graph(source: Input, options: ReadOptions) -> tuple[list[Operation], int, list[str]]:
    """The operations, the number of ranks, and remarks."""
    path, files, listed = Path(source.path), [source], {}
    if os.path.isdir(path) or (os.path.isfile(path) and rank_files.has_such_a_name(path)):
        paths = rank_files.by_rank(path)
        files, listed = list(map(options.open, paths)), groups.beside(paths[0], options)
    ranks = count(options.settings.get("ranks", len(files)), "the option ranks")
    options.limits.check("ports", ranks)
    if ranks != len(files) > 1:
        raise CoflowlabError(f"the option ranks repeats a lone rank, but there are {len(files)}")
    by_rank, total = [], 0
    for file in files:
        with nullcontext() if file is source else at(Path(file.path).name):
            by_rank.append(_read_nodes(file, options, total, ranks // len(files)))
        total += len(by_rank[-1])
    for node in (node for nodes in by_rank for node in nodes if node.inputs):
        listed = groups.in_node(node, ranks) | listed
    graph = Graph(ranks, listed)
    for rank in range(ranks):
        graph.add_rank(rank, by_rank[rank % len(files)])
    graph.match()
    if ranks == 1 and "ranks" not in options.settings:
        options.doubts.append(
            "there is only rank 0, so its collectives send nothing; repeat it for N ranks with "
            "--read ranks=N"
        )
    remark = counted(ranks, "rank") + (", each a copy of rank 0" if ranks > len(files) else "")
    return graph.operations, ranks, [remark]


def _read_nodes(file: Input, options: ReadOptions, earlier: int, copies: int) -> list[wire.Node]:
    nodes = []
    for node in wire.nodes_in(file.chunks()):
        nodes.append(node)
        options.limits.check("coflows", earlier + copies * len(nodes), "at least ")
    if not nodes:
        raise CoflowlabError("it has no nodes")
    return nodes


def _compute_times(operations: list[Operation], options: ReadOptions) -> dict[Operation, float]:
    """In ms. What communication took in the trace is the simulation's to find."""
    tflops = options.settings.get("tflops")
    per_ms = None if tflops is None else 1e9 * number(tflops, "the option tflops", positive=True)
    times, untimed = dict.fromkeys(operations, 0.0), 0
    for operation in (operation for operation in operations if operation.processor):
        node = operation.node
        times[operation] = node.duration / 1000
        with at(f"rank {operation.rank}, node {node.id}"):
            flops = number(node.attributes.get("num_ops", 0), "num_ops")
        if flops and not node.duration:
            untimed += 1
            times[operation] = flops / per_ms if per_ms else 0.0
    if untimed and not per_ms:
        options.doubts.append(
            f"compute is 0 for {counted(untimed, 'node')} with no duration; give a GPU's rate "
            "with --read tflops=X"
        )
    if per_ms and not untimed:
        options.doubts.append("no node has num_ops in place of a duration, so tflops does nothing")
    return times


def _list_schedule(
    operations: list[Operation], times: dict[Operation, float]
) -> Iterator[Operation]:
    """The operations as they become ready if communication takes no time.

    Each is made to wait for the one before it on its processor.
    """
    waiting, successors = {}, defaultdict(list)
    ready: list[tuple[float, int, int, int]] = []
    places = {operation: place for place, operation in enumerate(operations)}
    ends: dict[Operation, float] = {}
    turns: dict[Operation, int] = {}

    def offer(operation: Operation) -> None:
        time = max((ends[first] for first in operation.after), default=0.0)
        heapq.heappush(ready, (time, operation.node.start, operation.node.id, places[operation]))

    for operation in operations:
        waiting[operation] = len(operation.after)
        for first in operation.after:
            successors[first].append(operation)
        if not operation.after:
            offer(operation)
    last_on: dict[tuple[int, bool], Operation] = {}
    while ready:
        time, *_, place = heapq.heappop(ready)
        operation = operations[place]
        if operation.processor:
            if before := last_on.get(operation.processor):
                operation.after.append(before)
                time = max(time, ends[before])
            last_on[operation.processor] = operation
        operation.after, turns[operation] = (
            _latest_on_each_processor(operation.after, turns),
            len(turns),
        )
        ends[operation] = time + times[operation]
        yield operation
        for successor in successors[operation]:
            waiting[successor] -= 1
            if not waiting[successor]:
                offer(successor)
    if len(ends) < len(operations):  # this names the cycle
        topological_order({own.id: [first.id for first in own.after] for own in operations})


def _latest_on_each_processor(
    after: list[Operation], turns: dict[Operation, int]
) -> list[Operation]:
    """The chain implies the earlier ones, of which measured traces list dozens."""
    return list(
        {first.processor or first: first for first in sorted(after, key=turns.__getitem__)}.values()
    )
