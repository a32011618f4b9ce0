"""The ranks' nodes as one graph, in which a collective or a transfer is one operation."""

from collections import Counter, defaultdict
from typing import Any

import attrs

from scenarios.formats.chakra.files.groups import Groups
from scenarios.formats.chakra.files.wire import COLLECTIVE, METADATA, RECEIVE, SEND, Node
from scenarios.formats.chakra.layout import Layout
from scenarios.formats.chakra.peers import Peers
from scenarios.formats.chakra.waits import Waits
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted

_ALL = "0"  # the group of all ranks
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

    A `resource` does one operation at a time: it is a rank's CPU or GPU, or a group's name.
    `other_sizes` has the members whose size is not the first's, and `recorded` is the µs that the
    communication took in the trace.
    """

    id: str
    rank: int
    node: Node
    after: list["Operation"] = attrs.field(factory=list)
    resource: tuple[int, bool] | str | None = None
    kind: str | None = None
    ranks: list[int] = attrs.field(factory=list)
    size: float = 0.0
    other_sizes: dict[int, float] = attrs.field(factory=dict)
    recorded: int = 0

    @property
    def is_on_gpu(self) -> bool:
        """Whether it takes its rank's GPU."""
        return self.resource == (self.rank, False)


class Graph:
    """Takes the ranks one after the other. `picks_dimensions` is whether any collective does."""

    def __init__(self, ranks: int, groups: Groups, layout: Layout | None) -> None:
        self.operations: list[Operation] = []
        self.picks_dimensions = False
        self._ranks, self._groups, self._layout = ranks, groups, layout
        self._collectives: dict[str, list[Operation]] = defaultdict(list)
        self._joined: dict[str, Counter[int]] = {}  # by group and member
        self._sends: dict[tuple[int, int, Any], list[Operation]] = defaultdict(list)
        self._receives: dict[tuple[int, int, Any], list[Operation]] = defaultdict(list)

    def add_rank(self, rank: int, nodes: list[Node], waits: Waits) -> None:
        own: dict[int, Operation] = {}
        peers = Peers(rank, nodes)
        for node in nodes:
            try:
                if node.id in own:
                    raise CoflowlabError("its id is repeated")
                own[node.id] = self._operation(rank, node, peers)
            except CoflowlabError as error:
                raise CoflowlabError(f"{node}: {error}") from None
        for node in nodes:
            own[node.id].after += [own[id] for id in waits[node.id]]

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
                    f"rank {extra.rank}, {extra.node} is unmatched: {route} there are "
                    f"{len(sends)} sends and {len(receives)} receives"
                )
            for send, receive in zip(sends, receives, strict=True):
                if receive.size and receive.size != send.size:
                    raise CoflowlabError(
                        f"{route}, {send.node} sends {send.size:.0f} bytes, but "
                        f"{receive.node} receives {receive.size:.0f}"
                    )
                # Data may arrive before it is asked for; otherwise a ring of sends would deadlock.
                receive.after.append(send)

    def _operation(self, rank: int, node: Node, peers: Peers) -> Operation:
        made, given = Operation(f"r{rank}.n{node.id}", rank, node), node.attributes
        tag, on_cpu = given.get("comm_tag", 0), node.is_on_cpu
        if node.type == COLLECTIVE and not on_cpu:
            return self._collective(made)
        if node.type == SEND and not (on_cpu and "comm_dst" not in given):
            made.kind, made.size = TRANSFER, _attribute(node, "comm_size")
            made.ranks = [rank, self._peer(node, "comm_dst", peers)]
            made.recorded = node.duration
            self._sends[rank, made.ranks[1], tag].append(made)
        elif node.type == RECEIVE and not (on_cpu and "comm_src" not in given):
            made.size = number(given.get("comm_size", 0), "comm_size")
            self._receives[self._peer(node, "comm_src", peers), rank, tag].append(made)
        elif node.type != METADATA:  # a communication node on the CPU only launches another
            made.resource = rank, on_cpu
        self.operations.append(made)
        return made

    def _peer(self, node: Node, attribute: str, peers: Peers) -> int:
        if attribute in node.attributes:
            return int(_attribute(node, attribute))
        return peers.of(node, self._members(_named_group(node)))

    def _collective(self, made: Operation) -> Operation:
        code = count(made.node.attributes.get("comm_type"), "comm_type", least=0)
        if code >= len(_KINDS):
            raise CoflowlabError(f"there is no collective of comm_type {code}")
        made.kind, name = _KINDS[code], self._group_of(made)
        made.size = 0 if made.kind == "barrier" else _attribute(made.node, "comm_size")
        made.ranks, turn = self._members(name), self._joined[name][made.rank]
        if made.rank not in self._joined[name]:
            raise CoflowlabError(
                f"its group {quoted(name)} has only the ranks {quoted(made.ranks)}"
            )
        self._joined[name][made.rank] += 1
        if turn == len(self._collectives[name]):
            made.id, made.resource = f"g{name}.{turn}.{made.kind}", name
            made.recorded = made.node.duration
            self._collectives[name].append(made)
            self.operations.append(made)
        first = self._collectives[name][turn]
        if first.kind != made.kind or (first.size != made.size and made.kind != "all-to-all"):
            raise CoflowlabError(
                f"collective {turn + 1} of group {quoted(name)} is {made.kind} of {made.size:.0f} "
                f"bytes here, but {first.kind} of {first.size:.0f} on rank {first.rank}"
            )
        if made.size != first.size:
            first.other_sizes[made.rank] = made.size
        first.recorded = min(first.recorded, made.node.duration)  # the others waited for that one
        return first

    def _group_of(self, made: Operation) -> str:
        """The group that it names, or else the ranks along its dimensions."""
        name, involved = _named_group(made.node), made.node.attributes.get("involved_dim", [])
        if name != _ALL or not involved:
            return name
        members = self._layout.members(made.rank, involved) if self._layout else None
        self.picks_dimensions |= not all(involved)
        if members is None or len(members) == self._ranks:
            return name
        name = f"dim{''.join(str(int(flag)) for flag in involved)}-{members[0]}"
        self._groups[name] = members
        return name

    def _members(self, name: str) -> list[int]:
        if name not in self._groups and name != _ALL:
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


def _named_group(node: Node) -> str:
    return str(node.attributes.get("pg_name") or _ALL)
