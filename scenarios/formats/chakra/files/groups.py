"""Which ranks a process group has."""

import json
from pathlib import Path
from typing import Any

from scenarios.formats.chakra.files.rank_files import prefix_of
from scenarios.formats.chakra.files.wire import Node
from scenarios.formats.common.decoding import at, decode
from scenarios.formats.common.format import ReadOptions
from scenarios.formats.common.json_fields import field, list_of
from scenarios.formats.native_json import parse_json
from topology.errors import CoflowlabError

Groups = dict[str, list[int]]

_LARGEST_FILE = 2**24  # a larger JSON file beside the traces is a profile


def beside(first: Path, options: ReadOptions) -> Groups:
    """The groups in `prefix.json`, or else in the one JSON file there that lists groups."""
    if (own := first.with_name(f"{prefix_of(first)}.json")).is_file():
        with at(own.name):
            content = parse_json(decode(options.open(own).read())[0], options.limits)
            if not isinstance(content, dict):
                raise CoflowlabError('it should list groups, as in {"1": [0, 1]}')
            return {name: list_of(content, name, int) for name in content}
    found = {
        path: groups for path in sorted(first.parent.glob("*.json")) if (groups := _listed(path))
    }
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise CoflowlabError(f"{names} both list groups; call the right one {own.name}")
    options.files.extend(found)
    return next(iter(found.values()), {})


def _listed(path: Path) -> Groups:
    try:
        content = json.loads(path.read_bytes()) if path.stat().st_size < _LARGEST_FILE else {}
        return {name: list_of(content, name, int) for name in content}
    except (OSError, ValueError, TypeError, RecursionError):
        return {}


def in_node(node: Node, ranks: int) -> Groups:
    """The groups that PyTorch records. Its list of ranks is empty for the group of all."""
    start, groups = node.inputs.find("[{"), {}
    with at(f"node {node.id}, which lists the process groups"):
        try:
            listed: Any = json.JSONDecoder().raw_decode(node.inputs, start)[0] if start >= 0 else []
        except (ValueError, RecursionError):
            raise CoflowlabError("it is not valid JSON") from None
        for group in listed:
            members = list_of(group, "ranks", int)
            if not members and (size := field(group, "group_size", int, ranks)) > ranks > 1:
                raise CoflowlabError(f"rank {ranks} is missing: the job had {size} ranks")
            groups[str(group.get("pg_name"))] = members or list(range(ranks))
    return groups
