"""Smaller workloads: with fewer jobs, coflows, flows or edges."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from scenarios.transforms import keep_coflows
from simcore import Workload


class Droppable(NamedTuple):
    """How many things of a kind a workload has, and the workload without a span of them."""

    noun: str
    count: Callable[[Workload], int]
    without: Callable[[Workload, slice], Iterator[Workload]]


def _without_jobs(workload: Workload, span: slice) -> Iterator[Workload]:
    dropped = {job.id for job in workload.jobs[span]}
    yield keep_coflows(workload, {c.id for c in workload.coflows if c.job not in dropped})


def _without_coflows(workload: Workload, span: slice) -> Iterator[Workload]:
    """First with the precedence that ran through them, and then without."""
    dropped = {coflow.id for coflow in workload.coflows[span]}
    bridged = keep_coflows(workload, workload.index.keys() - dropped)
    yield bridged
    after = {c.id: [id for id in c.after if id not in dropped] for c in workload.coflows}
    if any(len(coflow.after) > len(after[coflow.id]) for coflow in bridged.coflows):
        cut = [attrs.evolve(coflow, after=after[coflow.id]) for coflow in bridged.coflows]
        yield attrs.evolve(bridged, coflows=cut)


def _without_flows(workload: Workload, span: slice) -> Iterator[Workload]:
    is_kept, offsets = np.ones(workload.flow_count, bool), workload.joined_flows[1]
    is_kept[span] = False
    coflows = [
        coflow if own.all() else attrs.evolve(coflow, flows=coflow.flows.take(own))
        for coflow, own in zip(workload.coflows, np.split(is_kept, offsets[1:-1]), strict=True)
    ]
    yield attrs.evolve(workload, coflows=coflows)


def _without_edges(workload: Workload, span: slice) -> Iterator[Workload]:
    coflows = list(workload.coflows)
    for first, then in workload.edges[span].tolist():
        after = [id for id in coflows[then].after if id != coflows[first].id]
        coflows[then] = attrs.evolve(coflows[then], after=after)
    yield attrs.evolve(workload, coflows=coflows)


DROPPABLES = (
    Droppable("jobs", lambda workload: len(workload.jobs), _without_jobs),
    Droppable("coflows", lambda workload: len(workload.coflows), _without_coflows),
    Droppable("flows", lambda workload: workload.flow_count, _without_flows),
    Droppable("edges", lambda workload: len(workload.edges), _without_edges),
)
