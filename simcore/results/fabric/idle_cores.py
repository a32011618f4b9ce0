"""Whether a workload has too few flows at a time to use a fabric's cores."""

import numpy as np

from simcore.bounds.chain import earliest_ready, least_times
from simcore.model.workload import Workload
from simcore.numerics.arrays import Array, Floats
from topology import Fabric


def share_of_cores_used(workload: Workload, fabric: Fabric) -> float:
    """Of the capacity of coflows' busiest ports while they send, if each took its time alone.

    Collectives that run side by side, such as those of a host's ranks, fill its cores together.
    """
    loads, rates = workload.port_loads, workload.rates(fabric)
    alone = least_times(loads, rates)
    ready = earliest_ready(workload.from_origin, alone)
    owners = np.arange(len(alone)).repeat(np.diff(loads.offsets))
    is_busiest = np.isclose(loads.load, loads.bottleneck[owners], atol=0)
    owners = owners[is_busiest]
    sending = _covered(loads.side[is_busiest], ready[owners], (ready + alone)[owners])
    return float(loads.load[is_busiest].sum() / rates.sum() / sending) if sending else 1.0


def _covered(links: Array, starts: Floats, ends: Floats) -> float:
    """The time that any span covers on a link, summed over the links."""
    shift = links * ends.max(initial=0)  # lays the links end to end
    starts, ends = np.sort(starts + shift), np.sort(ends + shift)
    return float((ends - np.maximum(starts, np.append(0, ends[:-1]))).sum())
