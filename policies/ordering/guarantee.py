"""The paper's approximation ratios, and the conditions under which it states them."""

from typing import NamedTuple

from simcore import Workload
from simcore.numerics.rounding import TIE
from topology import Fabric


class _Terms(NamedTuple):
    chain: int  # χ
    cores: int  # m
    spread: float  # R, or 1 if no weight rises along an edge
    for_releases: int  # 1 if any release is above 0


def flow_level_guarantee(workload: Workload, fabric: Fabric) -> float | None:
    """4Rχ + R + 1 − 2/m, and R less without releases."""
    if (terms := _terms(workload, fabric)) is None:
        return None
    return terms.spread * (4 * terms.chain + terms.for_releases) + 1 - 2 / terms.cores


def coflow_level_guarantee(workload: Workload, fabric: Fabric) -> float | None:
    """4Rχm + R, and R less without releases."""
    if (terms := _terms(workload, fabric)) is None:
        return None
    return terms.spread * (4 * terms.chain * terms.cores + terms.for_releases)


def _terms(workload: Workload, fabric: Fabric) -> _Terms | None:
    if len(set(fabric.speeds)) > 1 or workload.jobs or not workload.coflows:
        return None
    if workload.computes.any() or not fabric.is_plain:
        return None
    if any(_load_falls(workload, *edge) for edge in workload.edges.tolist()):
        return None
    weight = workload.weights
    before, after = workload.edges.T
    spread = weight.max() / weight.min() if (weight[after] > weight[before]).any() else 1
    for_releases = int(workload.releases.any())
    return _Terms(workload.longest_chain, fabric.cores, float(spread), for_releases)


def _load_falls(workload: Workload, before: int, after: int) -> bool:
    loads = workload.port_loads

    def row(place: int) -> dict[int, float]:
        entries = slice(loads.offsets[place], loads.offsets[place + 1])
        return dict(zip(loads.side[entries].tolist(), loads.load[entries].tolist(), strict=True))

    later = row(after)
    return any(later.get(side, 0) < load * (1 - TIE) for side, load in row(before).items())
