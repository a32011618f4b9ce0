"""The set-ups that no schedule can avoid, although circuits are reused.

Each pair of ports needs a circuit once, and both its links are held meanwhile. That counts only if
every core has circuits: otherwise a flow can do without.
"""

from typing import NamedTuple

import numpy as np

from simcore.model.flows import Flows
from simcore.model.port_loads import PortLoads, port_loads
from simcore.model.workload import Workload
from simcore.numerics.arrays import Floats, Ints
from topology import Fabric


class _Uses(NamedTuple):
    """A row for each pair of ports that each owner sends on."""

    flow: Ints  # the first of its flows there
    owner: Ints
    users: Ints  # how many owners send on that pair
    largest: Floats

    @classmethod
    def of(cls, flows: Flows, offsets: Ints) -> "_Uses":
        owner, live = np.arange(len(offsets) - 1).repeat(np.diff(offsets)), flows.size > 0
        pairs = flows.src.astype(np.int64) << 32 | flows.dst
        rows = np.flatnonzero(live)
        rows = rows[np.lexsort((-flows.size[rows], pairs[rows], owner[rows]))]
        first = rows[(np.diff(pairs[rows], prepend=-1) | np.diff(owner[rows], prepend=-1)) != 0]
        _, pair, users = np.unique(pairs[first], return_inverse=True, return_counts=True)
        return cls(first, owner[first], users[pair], flows.size[first])


def needs_setups(fabric: Fabric) -> bool:
    """Whether every core has circuits."""
    return bool(fabric.has_circuits and fabric.setup_times.all())


def shares_pairs(workload: Workload) -> bool:
    """Whether two coflows send on one pair of ports, so that one might find the other's circuit."""
    return bool((_Uses.of(*workload.joined_flows).users > 1).any())


def with_shared_setups(
    loads: PortLoads, flows: Flows, offsets: Ints, fabric: Fabric, rates: Floats
) -> PortLoads:
    """The loads of these flows, with each pair's set-up split evenly among the rows that use it.

    So no set of rows is charged for more set-ups than it needs.
    """
    if not needs_setups(fabric):
        return loads
    uses, sizes = _Uses.of(flows, offsets), flows.size.copy()
    sizes[uses.flow] += (fabric.setup_times * rates).min() / uses.users
    charged = port_loads(Flows(flows.src, flows.dst, sizes), offsets, loads.sides // 2)
    # Another row may have made the circuit before this one was ready.
    return loads._replace(load=charged.load, squares=charged.squares)


def time_alone_with_setups(workload: Workload, fabric: Fabric) -> Floats:
    """The least time of each coflow once it is ready, by its links and by its largest flows.

    It may find one circuit on each core of a link, but only one that another coflow uses too.
    """
    (flows, offsets), rates = workload.joined_flows, workload.rates(fabric)
    uses, alone = _Uses.of(flows, offsets), np.zeros(len(workload.coflows))
    owner = np.arange(len(alone)).repeat(np.diff(offsets))
    is_own = uses.users == 1
    np.maximum.at(alone, uses.owner, uses.largest / rates.max() + is_own * fabric.setup_times.min())
    for ports in (flows.src, flows.dst):
        links, link_of = np.unique(owner * workload.ports + ports, return_inverse=True)
        data = np.bincount(link_of, flows.size, len(links))
        pairs = np.bincount(link_of[uses.flow], minlength=len(links))
        shared = np.bincount(link_of[uses.flow[~is_own]], minlength=len(links))
        setups = pairs - np.minimum(shared, fabric.cores)
        work = data + setups * (fabric.setup_times * rates).min()
        np.maximum.at(alone, links // workload.ports, work / rates.sum())
    return alone
