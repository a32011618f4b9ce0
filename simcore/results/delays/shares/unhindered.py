"""Last flows that had their route to themselves, found all at once. Most of a GPU job's do."""

import numpy as np

from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array, Floats
from simcore.results.delays.shares.link_stretches import LinkStretches
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.record import RunRecord

ROUNDING = 1e-9


def unhindered_times(run: RunRecord, flows: LoggedFlows, links: list[LinkStretches]) -> Floats:
    """By coflow, how long its last flow transmitted, if that is all it did; otherwise NaN.

    Such a flow has one stretch on each of its links. It lasts from ready to complete, is at the
    full rate, and overlaps no other.
    """
    times = np.full(len(flows.last), np.nan)
    if not links or not run.speed_history.is_constant:
        return times
    lone = np.concatenate([_overlapping_none(link) for link in links])
    owner = lone["coflow"]
    lone = lone[
        (lone["flows"] == 1)
        & (lone["flow"] == flows.last[owner])
        & (lone["start"] == run.tables.ready[owner])
        & (lone["end"] == run.tables.completion[owner])
    ]
    places, first, counts = np.unique(lone["coflow"], return_index=True, return_counts=True)
    last, own = flows.last[places], lone[first]
    routes = flows.routes(last, flows.core[last])
    speeds = np.where(routes >= 0, flows.links.speeds.ravel()[routes], np.inf)
    share = own["rate"] * (1 / (speeds.min(axis=1) * unit_rate(run.workload.link_rate)))
    is_unhindered = (counts == (routes >= 0).sum(axis=1)) & (abs(1 - share) <= ROUNDING)
    times[places[is_unhindered]] = ((own["end"] - own["start"]) * share)[is_unhindered]
    return times


def _overlapping_none(link: LinkStretches) -> Array:
    is_apart = np.ones(len(link.ends), bool)
    is_apart[1:] &= link.ends[:-1] <= link.stretches["start"][1:]
    is_apart[:-1] &= link.ends[:-1] <= link.starts[1:]
    return link.stretches[is_apart]
