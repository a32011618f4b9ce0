"""The nodes of all ranks, and their groups."""

from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from scenarios.formats.chakra.files import groups, rank_files, wire
from scenarios.formats.chakra.files.json_form import refuse_json_form
from scenarios.formats.common.decoding import at
from scenarios.formats.common.format import ReadOptions
from scenarios.formats.common.input import Input
from topology.checks import count
from topology.errors import CoflowlabError


class Trace(NamedTuple):
    """`nodes` has a list for each file. A lone file is repeated for all `ranks`."""

    nodes: list[list[wire.Node]]
    ranks: int
    groups: groups.Groups


def read_trace(source: Input, options: ReadOptions) -> Trace:
    """Read a folder, or any one of a trace's files."""
    files, listed = [source], {}
    if paths := rank_files.by_rank(Path(source.path)):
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
    return Trace(by_rank, ranks, listed)


def _read_nodes(file: Input, options: ReadOptions, earlier: int, copies: int) -> list[wire.Node]:
    refuse_json_form(file.head())
    nodes = []
    for node in wire.nodes_in(file.chunks()):
        nodes.append(node)
        options.limits.check("coflows", earlier + copies * len(nodes), "at least ")
    if not nodes:
        raise CoflowlabError("it has no nodes")
    return nodes
