"""A Chakra trace as one job."""

import itertools
import math

import numpy as np

from scenarios.formats.chakra.files.trace import Trace, read_trace
from scenarios.formats.chakra.files.wire import Node
from scenarios.formats.chakra.layout import Layout
from scenarios.formats.chakra.list_schedule import list_schedule
from scenarios.formats.chakra.operations import TRANSFER, Graph, Operation
from scenarios.formats.chakra.waits import is_measured, waits_of
from scenarios.formats.common.decoding import at
from scenarios.formats.common.format import ReadOptions, job_name
from scenarios.formats.common.input import Input
from scenarios.formats.common.self_check import Total, free_span, silence
from scenarios.jobs.collectives import ALGORITHMS, flows_of, most_flows
from scenarios.jobs.job_builder import Done, JobBuilder
from simcore import Workload
from simcore.printing.text import counted, figure
from topology.checks import count, number
from topology.errors import CoflowlabError


def read_chakra(source: Input, options: ReadOptions) -> Workload:
    """Read a folder, or any one of a trace's files."""
    settings = options.settings
    per_port = count(settings.get("ranks_per_port", 1), "the option ranks_per_port")
    scale = number(
        settings.get("bytes_per_element", 1), "the option bytes_per_element", positive=True
    )
    algorithm = options.choice("algorithm", ALGORITHMS) or "ring"
    trace = read_trace(source, options)
    measured = is_measured(itertools.chain(*trace.nodes))
    operations = _operations(trace, measured, options)
    times = _compute_times(operations, options)
    builder, done = JobBuilder(job_name(source.path), options.limits), dict[Operation, Done]()
    for operation in list_schedule(operations, times):
        flows = None
        if operation.kind:
            kind = "broadcast" if operation.kind == TRANSFER else operation.kind  # of one hop
            builder.expect(most_flows(kind, len(operation.ranks), algorithm))
            sizes = [operation.other_sizes.get(rank, operation.size) for rank in operation.ranks]
            ports = np.array(operation.ranks) // per_port
            flows = flows_of(kind, ports, np.array(sizes) * scale / 1e6, algorithm)
        after = (id for first in operation.after for id in done[first])
        done[operation] = builder.add(operation.id, after, compute=times[operation], flows=flows)
    workload = builder.workload(
        (trace.ranks - 1) // per_port + 1,
        "",
        gpus=trace.ranks,
        gpu_time=math.fsum(time for operation, time in times.items() if operation.is_on_gpu),
        iterations=1,
    )
    if trace.ranks == 1 and "ranks" not in settings:
        cause = ": there is only one rank's file; repeat it for N ranks with --read ranks=N"
        options.cautions.extend(silence(workload, cause))
    elif "ranks" not in settings or trace.ranks > 1:
        options.cautions.extend(silence(workload))
    copies = ", all copies of one" if trace.ranks > len(trace.nodes) else ", one for each file"
    remarks = [counted(trace.ranks, "rank") + copies]
    remarks += [f"{name}={value}" for name, value in settings.items() if name != "ranks"]
    remarks.append(f"{algorithm} collectives")
    if measured:
        remarks.append(_span(trace, list(done), times, workload, options))
        remarks.append(
            "what waits for communication on another stream is not recorded, so an optimiser does "
            "not wait for its gradients and the step can come out too short"
        )
    return workload.with_source("; ".join(remarks))


def _operations(trace: Trace, measured: bool, options: ReadOptions) -> list[Operation]:
    dims = options.settings.get("dims")
    graph = Graph(trace.ranks, trace.groups, None if dims is None else Layout(dims, trace.ranks))
    for rank in range(trace.ranks):
        nodes = trace.nodes[rank % len(trace.nodes)]
        try:
            graph.add_rank(rank, nodes, waits_of(nodes, measured))
        except CoflowlabError as error:
            raise CoflowlabError(f"rank {rank}, {error}") from None
    graph.match()
    if graph.picks_dimensions and dims is None:
        options.cautions.append(
            "collectives run over all ranks, although their involved_dim picks only some "
            "dimensions; give the layout with such as --read dims=4x2, the fastest dimension first"
        )
    if dims is not None and not graph.picks_dimensions:
        options.cautions.append("no collective leaves out a dimension, so dims does nothing")
    return graph.operations


def _compute_times(operations: list[Operation], options: ReadOptions) -> dict[Operation, float]:
    """In ms. What communication took in the trace is the simulation's to find."""
    tflops = options.settings.get("tflops")
    per_ms = None if tflops is None else 1e9 * number(tflops, "the option tflops", positive=True)
    times, untimed = dict.fromkeys(operations, 0.0), 0
    for operation in operations:
        if operation.kind or operation.resource is None:
            continue
        node = operation.node
        times[operation] = node.duration / 1000
        with at(f"rank {operation.rank}, node {node.id}"):
            flops = number(node.attributes.get("num_ops", 0), "num_ops")
        if flops and not node.duration:
            untimed += 1
            times[operation] = flops / per_ms if per_ms else 0.0
    if untimed and not per_ms:
        options.cautions.append(
            f"compute is 0 for {counted(untimed, 'node')} with no duration; give a GPU's rate "
            "with --read tflops=X"
        )
    if per_ms and not untimed:
        options.cautions.append(
            "no node has num_ops in place of a duration, so tflops does nothing"
        )
    return times


def _span(
    trace: Trace,
    in_order: list[Operation],
    times: dict[Operation, float],
    workload: Workload,
    options: ReadOptions,
) -> str:
    """The longest rank's, since the ranks' clocks may differ."""
    ours = free_span(workload)
    timed = [_timed(nodes) for nodes in trace.nodes]
    if not any(timed):
        return f"no start times recorded to check our span of {figure(ours)} ms without sending"
    recorded = max(
        max(node.start + node.duration for node in nodes) - min(node.start for node in nodes)
        for nodes in filter(None, timed)
    )
    ends: dict[Operation, float] = {}
    for operation in in_order:
        start = max((ends[first] for first in operation.after), default=0.0)
        ends[operation] = start + times[operation] + operation.recorded / 1000
    reasons = {"of communication": max(ends.values()) - ours}
    return Total("span", "ms", recorded / 1000, ours, reasons).checked(options.cautions)


def _timed(nodes: list[Node]) -> list[Node]:
    """Those with a start. It is missing if it is 0, so a 0 counts only if the next is close."""
    lasting = [node for node in nodes if node.duration]
    started = [node for node in lasting if node.start]
    total = sum(node.duration for node in lasting)
    return lasting if started and min(node.start for node in started) <= total else started
