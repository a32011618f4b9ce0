"""Plainer workloads: with lower ports and rounder numbers."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

from simcore import Coflow, Workload
from simcore.model.flows import Flows
from topology import CoflowlabError

Change = Callable[[Workload], Workload]

_TIMES = ("release", "compute", "deadline")
# The values that a largest number is scaled to, and the ports that others are merged into.
_LARGEST = (1, 2, 3, 4, 5, 10, 20, 100, 1000)
_LOW_PORTS = 4
# Past so many coflows and flows, numbers change only all together: one by one would take hours.
_MOST_ONE_BY_ONE = 100


def complexity(workload: Workload) -> tuple[float, ...]:
    """Lower is easier to follow. Each accepted change lowers it, so shrinking comes to an end."""
    flows = workload.joined_flows[0]
    times = [getattr(coflow, name) or 0 for coflow in workload.coflows for name in _TIMES]
    weights = [*workload.weights.tolist(), *(job.weight for job in workload.jobs)]
    numbers = [*flows.size.tolist(), *times, *weights]
    return (
        sum(coflow.deadline is not None for coflow in workload.coflows),
        int(flows.src.sum() + flows.dst.sum()),
        sum(len(np.format_float_positional(number, trim="-")) for number in numbers),
        sum(numbers),
    )


def changes_to(workload: Workload) -> Iterator[Change]:
    """What to try, the boldest first. None alters the number of coflows or flows."""
    yield partial(_every, deadline=None)
    yield partial(_every, release=0)
    yield _from_time_0
    yield partial(_every, compute=0)
    for largest in _LARGEST:
        yield partial(_with_weights_up_to, largest=largest)
    for largest in _LARGEST:
        yield partial(_with_sizes_up_to, largest=largest)
    yield _with_ports_closed_up
    if len(workload.coflows) + workload.flow_count <= _MOST_ONE_BY_ONE:
        yield from _port_changes(workload)
        yield from _number_changes(workload)


def applied(change: Change, workload: Workload) -> Workload | None:
    """The changed workload, if it is valid and simpler."""
    try:
        changed = change(workload)
    except CoflowlabError:
        return None
    return changed if complexity(changed) < complexity(workload) else None


def _every(workload: Workload, **values: Any) -> Workload:
    return _each(workload, lambda coflow: attrs.evolve(coflow, **values))


def _each(workload: Workload, change: Callable[[Coflow], Coflow]) -> Workload:
    return attrs.evolve(workload, coflows=map(change, workload.coflows))


def _from_time_0(workload: Workload) -> Workload:
    return workload.counted_from(workload.releases.min())


def _with_weights_up_to(workload: Workload, largest: int) -> Workload:
    def scaled(members: tuple[Any, ...]) -> list[Any]:
        factor = largest / max((member.weight for member in members), default=1)
        return [attrs.evolve(one, weight=max(1, round(one.weight * factor))) for one in members]

    return attrs.evolve(workload, coflows=scaled(workload.coflows), jobs=scaled(workload.jobs))


def _with_sizes_up_to(workload: Workload, largest: int) -> Workload:
    """Times are scaled along, which leaves the schedule as it is but for rounding."""
    factor = largest / (workload.joined_flows[0].size.max(initial=0) or largest)

    def scaled(coflow: Coflow) -> Coflow:
        flows, given = coflow.flows, (name for name in _TIMES if getattr(coflow, name))
        times = {name: round(getattr(coflow, name) * factor) for name in given}
        sizes = np.maximum(1, (flows.size * factor).round())
        return attrs.evolve(coflow, flows=Flows(flows.src, flows.dst, sizes), **times)

    return _each(workload, scaled)


def _with_ports_closed_up(workload: Workload) -> Workload:
    """Inputs and outputs are separate links, so each side is numbered by itself."""
    flows = workload.joined_flows[0]
    src, dst = np.unique(flows.src), np.unique(flows.dst)

    def closed_up(coflow: Coflow) -> Coflow:
        own = coflow.flows
        renumbered = Flows.checked(src.searchsorted(own.src), dst.searchsorted(own.dst), own.size)
        return attrs.evolve(coflow, flows=renumbered)

    return _each(workload, closed_up)


def _port_changes(workload: Workload) -> Iterator[Change]:
    for side in ("src", "dst"):
        for port in np.unique(getattr(workload.joined_flows[0], side)).tolist():
            for lower in range(min(port, _LOW_PORTS)):
                yield partial(_with_port_moved, side=side, port=port, lower=lower)
    for place, coflow in enumerate(workload.coflows):
        for flow, side in itertools.product(range(len(coflow.flows)), ("src", "dst")):
            for lower in range(min(getattr(coflow.flows[flow], side), _LOW_PORTS)):
                yield partial(_with_flow, place=place, flow=flow, values={side: lower})


def _with_port_moved(workload: Workload, side: str, port: int, lower: int) -> Workload:
    def moved(coflow: Coflow) -> Coflow:
        flows = [
            f._replace(**{side: lower}) if getattr(f, side) == port else f for f in coflow.flows
        ]
        return attrs.evolve(coflow, flows=flows)

    return _each(workload, moved)


def _number_changes(workload: Workload) -> Iterator[Change]:
    for place, job in enumerate(workload.jobs):
        for weight in _rounder(job.weight):
            yield partial(_with_member, kind="jobs", place=place, weight=weight)
    for place, coflow in enumerate(workload.coflows):
        change = partial(_with_member, kind="coflows", place=place)
        yield partial(change, deadline=None)
        for name in ("weight", *_TIMES):
            for value in _rounder(getattr(coflow, name) or 0):
                yield partial(change, **{name: value})
        for flow, size in enumerate(coflow.flows.size.tolist()):
            for value in filter(None, _rounder(size)):
                yield partial(_with_flow, place=place, flow=flow, values={"size": value})


def _rounder(value: float) -> list[float]:
    """Numbers to try in its place, the plainest first."""
    rounded = [float(f"{value:.{digits}g}") for digits in (1, 2, 3, 5)]
    tried = [0, 1, 2, 3, 5, rounded[0] // 2, rounded[0], round(value), round(value) - 1, *rounded]
    return list(dict.fromkeys(tried)) if value else []


def _with_member(workload: Workload, kind: str, place: int, **values: Any) -> Workload:
    members = list(getattr(workload, kind))
    members[place] = attrs.evolve(members[place], **values)
    changed: dict[str, Any] = {kind: members}
    return attrs.evolve(workload, **changed)


def _with_flow(workload: Workload, place: int, flow: int, values: dict[str, Any]) -> Workload:
    flows = list(workload.coflows[place].flows)
    flows[flow] = flows[flow]._replace(**values)
    return _with_member(workload, "coflows", place, flows=flows)
