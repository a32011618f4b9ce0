"""Which nodes of its own rank a node waits for."""

from collections.abc import Iterable

from scenarios.formats.chakra.files.wire import COLLECTIVE, METADATA, RECEIVE, SEND, Node
from topology.errors import CoflowlabError

Waits = dict[int, list[int]]


def is_measured(nodes: Iterable[Node]) -> bool:
    """Whether there are nodes for both CPU and GPU, as a profiler records them."""
    return len({node.is_on_cpu for node in nodes if node.type != METADATA}) == 2


def waits_of(nodes: list[Node], measured: bool) -> Waits:
    """By id. In a measured trace `ctrl_deps` is the call stack, and ids are in order of launch."""
    waits = {node.id: list(node.data_deps) for node in nodes}
    if measured:
        _add_launch_order(nodes, waits)
    else:
        for node in nodes:  # the outermost caller of a CPU node is left out of its trace
            waits[node.id] += [id for id in node.ctrl_deps if id in waits or not node.is_on_cpu]
    for node in nodes:
        if missing := [id for id in waits[node.id] if id not in waits]:
            raise CoflowlabError(f"{node}: it waits for node {missing[0]}, which is missing")
    return waits


def _add_launch_order(nodes: list[Node], waits: Waits) -> None:
    """A stream keeps its order, and PyTorch makes NCCL's stream wait for the kernels so far."""
    last_kernel, last_on = None, dict[object, int]()
    for node in sorted(nodes, key=lambda node: node.id):
        if node.is_on_cpu or node.type == METADATA:
            continue
        if node.type not in (COLLECTIVE, SEND, RECEIVE):
            last_kernel = node.id
        elif last_kernel is not None:
            waits[node.id].append(last_kernel)
        # Older converters write a GPU node's stream as its thread.
        stream = node.attributes.get("stream", node.attributes.get("tid"))
        if stream in last_on:
            waits[node.id].append(last_on[stream])
        if stream is not None:
            last_on[stream] = node.id
