"""Which links lie at each end of a pair. A route is the links of its two ends.

So kernels for any route can still work on rows of pairs, with one number for each end. Here links
are numbered over all cores: link k of core h is `h * links.count + k`.
"""

from typing import NamedTuple

import numpy as np

from simcore.engine.links.pairs import LinkPairs
from simcore.numerics.arrays import Array, offsets_of
from topology.links import Links


class EndLinks(NamedTuple):
    """The ends of link k are `ends[offsets[k] : offsets[k + 1]]`."""

    links: Array  # by end: its port's link and its rack's, or for either the number of links
    offsets: Array
    ends: Array

    @classmethod
    def of(cls, pairs: LinkPairs, links: Links, cores: int) -> "EndLinks":
        none, first = cores * links.count, links.count * np.arange(cores)[:, None]
        table = np.full((2, cores, pairs.planes, pairs.rows.width, 2), none, np.uint32)
        for side, span in enumerate((links.inputs, links.outputs)):
            own = first + np.arange(span.start, span.stop)
            table[side, :, :, : links.ports, 0] = own[:, None]
            if links.racks:
                table[side, :, 1, : links.ports, 1] = first + links.behind_ports[span]
        by_link = table.ravel().argsort(kind="stable")
        offsets = offsets_of(np.bincount(table.ravel(), minlength=none + 1)[:none])
        return cls(table.reshape(-1, 2), offsets.astype(np.uint32), by_link.astype(np.uint32) // 2)
