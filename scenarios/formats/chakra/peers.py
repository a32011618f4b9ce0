"""The other end of a send or a receive, which PyTorch's converter does not write down."""

import re
from collections import defaultdict

from scenarios.formats.chakra.files.wire import SEND, Node
from topology.errors import CoflowlabError

# The ranks in these names count within the group.
_SENDING = re.compile(r"nccl:send (\d{1,9})->(\d{1,9})")
_RECEIVING = re.compile(r"nccl:recv (\d{1,9})<-(\d{1,9})")


class Peers:
    """For the nodes of one rank."""

    def __init__(self, rank: int, nodes: list[Node]) -> None:
        self._rank = rank
        self._launchers = {node.id: node for node in nodes if node.name.startswith("nccl:")}
        self._called_by: dict[int, list[int]] = defaultdict(list)
        for launcher in self._launchers.values():
            for caller in launcher.ctrl_deps:
                self._called_by[caller].append(launcher.id)

    def of(self, node: Node, members: list[int]) -> int:
        """The rank that its launcher names, or else the other one in a group of two."""
        beside = [id for caller in node.ctrl_deps for id in self._called_by[caller]]
        for launchers in (node.ctrl_deps, beside, node.data_deps):
            if len(named := self._named(node, launchers, members)) == 1:
                return named.pop()
        if len(members) == 2 and self._rank in members:
            return sum(members) - self._rank
        attribute, example = (
            ("comm_dst", "send 0->1") if node.type == SEND else ("comm_src", "recv 1<-0")
        )
        raise CoflowlabError(
            f"its peer cannot be known: it has no {attribute}, no launcher has a name such as "
            f"'nccl:{example}', and its group has {len(members)} ranks, not 2; PyTorch writes "
            "those names for plain sends and receives, but not for batched ones"
        )

    def _named(self, node: Node, launchers: list[int], members: list[int]) -> set[int]:
        pattern, peers = _SENDING if node.type == SEND else _RECEIVING, set()
        for id in self._launchers.keys() & launchers:
            if found := pattern.match(self._launchers[id].name):
                own, other = map(int, found.groups())
                if max(own, other) < len(members) and members[own] == self._rank:
                    peers.add(members[other])
        return peers
