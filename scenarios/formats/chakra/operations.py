"""The ranks' nodes as one graph, in which a collective or a transfer is one operation."""

from collections import Counter, defaultdict
from typing import Any

import attrs

from scenarios.formats.chakra.groups import Groups
from scenarios.formats.chakra.wire import Node
from topology.errors import CoflowlabError, count, number, quoted

_METADATA, _SEND, _RECEIVE, _COLLECTIVE = 1, 5, 6, 7
_KINDS = (
    "all-reduce",
    "reduce",
    "all-gather",
    "gather",
    "scatter",
    "broadcast",
    "all-to-all",
    "reduce-scatter",
    "reduce-scatter",
    "barrier",
)
TRANSFER = "send"


@attrs.define(eq=False)
class Operation:
    """`node` is the first of its nodes, and `rank` that node's. It communicates if it has a `kind`.

    `processor` is a rank's CPU or GPU, on which one operation runs at a time.
    """

    id: str
    rank: int
    node: Node
    after: list["Operation"] = attrs.field(factory=list)
    processor: tuple[int, bool] | None = None
    kind: str | None = None
    ranks: list[int] = attrs.field(factory=list)
    size: float = 0.0


class Graph:
    """Takes the ranks one after the other."""

    def __init__(self, ranks: int, groups: Groups) -> None:
        self.operations: list[Operation] = []
        self._ranks, self._groups = ranks, groups
        self._collectives: dict[str, list[Operation]] = defaultdict(list)
        self._joined: dict[str, Counter[int]] = {}  # by group and member
        self._sends: dict[tuple[int, int, Any], list[Operation]] = defaultdict(list)
        self._receives: dict[tuple[int, int, Any], list[Operation]] = defaultdict(list)

    def add_rank(self, rank: int, nodes: list[Node]) -> None:
        """Only data dependencies count: in measured traces the others are the call stack."""
        own: dict[int, Operation] = {}
        for node in nodes:
            try:
                if node.id in own:
                    raise CoflowlabError("its id is repeated")
                own[node.id] = self._operation(rank, node)
            except CoflowlabError as error:
                raise CoflowlabError(f"rank {rank}, {_named(node)}: {error}") from None
        for node in nodes:
            if missing := [id for id in node.data_deps if id not in own]:
                raise CoflowlabError(
                    f"rank {rank}, {_named(node)}: it waits for node {missing[0]}, which is missing"
                )
            own[node.id].after += [own[id] for id in node.data_deps]

    def match(self) -> None:
        """Check that every collective has all its members, and join each receive to its send."""
        for name, joined in self._joined.items():
            most = len(self._collectives[name])
            for rank in self._members(name):
                if joined[rank] < most:
                    raise CoflowlabError(
                        f"in group {quoted(name)}, rank {joined.most_common(1)[0][0]} has {most} "
                        f"collectives, but rank {rank} has {joined[rank]}"
                    )
        for key in [*self._sends, *(self._receives.keys() - self._sends.keys())]:
            sends, receives = self._sends[key], self._receives[key]
            route = "from rank {} to rank {} with tag {}".format(*key)
            if len(sends) != len(receives):
                extra = max(sends, receives, key=len)[-1]
                raise CoflowlabError(
                    f"rank {extra.rank}, {_named(extra.node)} is unmatched: {route} there are "
                    f"{len(sends)} sends and {len(receives)} receives"
                )
            for send, receive in zip(sends, receives, strict=True):
                if receive.size and receive.size != send.size:
                    raise CoflowlabError(
                        f"{route}, {_named(send.node)} sends {send.size:.0f} bytes, but "
                        f"{_named(receive.node)} receives {receive.size:.0f}"
                    )
                # Data may arrive before it is asked for; otherwise a ring of sends would deadlock.
                receive.after.append(send)

    def _operation(self, rank: int, node: Node) -> Operation:
        made, given = Operation(f"r{rank}.n{node.id}", rank, node), node.attributes
        on_cpu = bool(given.get("is_cpu_op"))
        if node.type == _COLLECTIVE and not on_cpu:
            return self._collective(made)
        if node.type == _SEND and not (on_cpu and "comm_dst" not in given):
            made.kind, made.size = TRANSFER, _attribute(node, "comm_size")
            made.ranks = [rank, int(_attribute(node, "comm_dst"))]
            self._sends[rank, made.ranks[1], given.get("comm_tag", 0)].append(made)
        elif node.type == _RECEIVE and not (on_cpu and "comm_src" not in given):
            made.size = number(given.get("comm_size", 0), "comm_size")
            src = int(_attribute(node, "comm_src"))
            self._receives[src, rank, given.get("comm_tag", 0)].append(made)
        elif node.type != _METADATA:  # a communication node on the CPU only launches another
            made.processor = rank, on_cpu
        self.operations.append(made)
        return made

    def _collective(self, made: Operation) -> Operation:
        code = count(made.node.attributes.get("comm_type"), "comm_type", least=0)
        if code >= len(_KINDS):
            raise CoflowlabError(f"there is no collective of comm_type {code}")
        made.kind, name = _KINDS[code], str(made.node.attributes.get("pg_name") or "0")
        made.size = 0 if made.kind == "barrier" else _attribute(made.node, "comm_size")
        made.ranks, turn = self._members(name), self._joined[name][made.rank]
        if made.rank not in self._joined[name]:
            raise CoflowlabError(
                f"its group {quoted(name)} has only the ranks {quoted(made.ranks)}"
            )
        self._joined[name][made.rank] += 1
        if turn == len(self._collectives[name]):
            made.id = f"g{name}.{turn}.{made.kind}"
            self._collectives[name].append(made)
            self.operations.append(made)
        first = self._collectives[name][turn]
        if (first.kind, first.size) != (made.kind, made.size):
            raise CoflowlabError(
                f"collective {turn + 1} of group {quoted(name)} is {made.kind} of {made.size:.0f} "
                f"bytes here, but {first.kind} of {first.size:.0f} on rank {first.rank}"
            )
        return first

    def _members(self, name: str) -> list[int]:
        if name not in self._groups and name != "0":
            raise CoflowlabError(
                f"no ranks are listed for its group {quoted(name)}; put a JSON file beside the "
                'trace, such as {"1": [0, 1]}'
            )
        if name in self._joined:
            return self._groups[name]
        members = self._groups.setdefault(name, list(range(self._ranks)))
        if missing := [rank for rank in members if not 0 <= rank < self._ranks]:
            raise CoflowlabError(f"rank {missing[0]} of group {quoted(name)} is missing")
        if len(set(members)) < len(members):
            raise CoflowlabError(f"group {quoted(name)} lists a rank twice")
        self._joined[name] = Counter(dict.fromkeys(members, 0))
        return members


def _attribute(node: Node, name: str) -> float:
    if name not in node.attributes:
        raise CoflowlabError(f"it has no {name}")
    return number(node.attributes[name], name)


def _named(node: Node) -> str:
    return f"node {node.id} ({quoted(node.name[:50])})"
