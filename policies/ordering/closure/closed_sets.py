"""Each coflow with its descendants, as lists."""

from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Ints, offsets_of
from simcore.numerics.jit import kernel


class Lists(NamedTuple):
    """List k is `items[offsets[k]:offsets[k + 1]]`."""

    offsets: Ints
    items: Ints

    @classmethod
    def of(cls, owners: Ints, items: Ints, count: int) -> "Lists":
        """Each owner's items, in the order given."""
        offsets = offsets_of(np.bincount(owners, minlength=count))
        return cls(offsets, items[owners.argsort(kind="stable")])


def closed_sets(edges: Ints, count: int, most_pairs: int) -> tuple[Lists, Lists] | None:
    """Each node's set, and the nodes whose sets hold it. Edges lead to higher numbers.

    None if there are over `most_pairs` pairs of a node and a descendant.
    """
    room = count + min(most_pairs, len(edges) * count)
    roots, nodes = np.empty((2, room), np.int64)
    used = _pair_up(Lists.of(edges[:, 0], edges[:, 1], count), roots, nodes)
    if used < 0:
        return None
    roots, nodes = roots[:used], nodes[:used]
    return Lists.of(roots, nodes, count), Lists.of(nodes, roots, count)


@kernel
def _pair_up(successors: Lists, roots: Ints, nodes: Ints) -> int:
    """Fill in the pairs, last root first. Returns how many, or -1 if they do not fit."""
    count = len(successors.offsets) - 1
    ends, last_root, used = np.zeros(count + 1, np.int64), np.full(count, -1), 0
    for root in range(count - 1, -1, -1):
        if used == len(nodes):
            return -1
        roots[used] = nodes[used] = root
        used += 1
        for then in successors.items[successors.offsets[root] : successors.offsets[root + 1]]:
            if last_root[then] == root:
                continue
            for node in nodes[ends[then + 1] : ends[then]]:
                if last_root[node] != root:
                    if used == len(nodes):
                        return -1
                    roots[used], nodes[used], last_root[node] = root, node, root
                    used += 1
        ends[root] = used
    return used
