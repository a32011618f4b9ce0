"""Changes to any workload. Each returns a new one.

When a coflow is dropped, its successors wait for its predecessors instead, and no longer for its
release.
"""

from collections.abc import Callable, Iterable

import attrs
import numpy as np

from simcore import Coflow, Workload
from simcore.bounds.chain import earliest_ready, time_alone
from simcore.model.flows import Flows
from topology import Fabric
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted
from topology.precedence import random_predecessors

__all__ = [
    "add_random_dag",
    "add_random_deadlines",
    "add_random_weights",
    "drop_same_port",
    "keep_first",
    "keep_min_flows",
    "scale_arrivals",
    "split_flows",
]

# Mixed into the seed, so that each transform and a generator with one seed are independent.
_DAG_STREAM, _WEIGHT_STREAM, _DEADLINE_STREAM = 1, 2, 5


def keep_min_flows(workload: Workload, flows: int) -> Workload:
    """Keep the coflows that have at least so many flows. Of the others, only compute stays."""
    count(flows, "the least number of flows", least=0)
    kept = {c.id for c in workload.coflows if len(c.flows) >= flows or c.compute}
    return _each(
        keep_coflows(workload, kept),
        lambda coflow: coflow if len(coflow.flows) >= flows else attrs.evolve(coflow, flows=[]),
    )


def keep_first(workload: Workload, coflows: int) -> Workload:
    """Keep the first coflows, as they are listed."""
    first = workload.coflows[: count(coflows, "the number of coflows to keep", least=0)]
    return keep_coflows(workload, {coflow.id for coflow in first})


def add_random_dag(
    workload: Workload, *, degree: float = 3, parallelism: float = 1, seed: int = 0
) -> Workload:
    """Add the paper's random DAG, pointing down the list. With jobs, each gets its own."""
    rng = np.random.default_rng([count(seed, "seed", least=0), _DAG_STREAM])
    groups: dict[str | None, list[str]] = {}
    for place in workload.topological_order:
        groups.setdefault(workload.coflows[place].job, []).append(workload.coflows[place].id)
    added = {
        ids[node]: [ids[first] for first in after]
        for ids in groups.values()
        for node, after in random_predecessors(len(ids), rng, degree, parallelism).items()
    }
    return _each(
        workload, lambda coflow: attrs.evolve(coflow, after=[*coflow.after, *added[coflow.id]])
    )


def add_random_weights(workload: Workload, *, seed: int = 0) -> Workload:
    """Give each coflow and each job a whole weight from 1 to 100."""
    rng = np.random.default_rng([count(seed, "seed", least=0), _WEIGHT_STREAM])
    weighted = _each(
        workload, lambda coflow: attrs.evolve(coflow, weight=int(rng.integers(1, 101)))
    )
    return attrs.evolve(
        weighted,
        jobs=[attrs.evolve(job, weight=int(rng.integers(1, 101))) for job in workload.jobs],
    )


def add_random_deadlines(
    workload: Workload, fabric: Fabric | None = None, *, slack: float = 1, seed: int = 0
) -> Workload:
    """Give each coflow with data the deadline: earliest ready + alone × (1 + slack × U(0, 1)).

    Times are those on `fabric`, or on one core. The rule is from the Varys paper.

    They replace any that the workload had. The earliest ready time includes the fabric's latency,
    and neither time its faults. On several cores both are lower bounds, so a tight deadline may be
    out of every policy's reach. `scale_arrivals` and `mix` keep each deadline as far from its
    release as it was.
    """
    rng = np.random.default_rng([count(seed, "seed", least=0), _DEADLINE_STREAM])
    if fabric is not None and not isinstance(fabric, Fabric):
        raise CoflowlabError(f"the fabric must be a Fabric, not {quoted(fabric)}; name slack=")
    alone = time_alone(workload, fabric or Fabric(workload.ports))
    spare = number(slack, "the slack of deadlines") * rng.random(len(alone))
    times = earliest_ready(workload, alone, fabric) + alone * (1 + spare)
    due = dict(zip(workload.index, times.tolist(), strict=True))
    return _each(workload, lambda c: attrs.evolve(c, deadline=due[c.id]) if c.size else c)


def scale_arrivals(workload: Workload, factor: float) -> Workload:
    """Multiply every release, and move deadlines along. A factor of 0 releases all at once."""
    factor = number(factor, "the factor for arrivals")
    scaled = _each(workload, lambda coflow: coflow.released_at(coflow.release * factor))
    if stated := workload.stated_load:
        stated = stated._replace(load=stated.load / factor) if factor else None
    return attrs.evolve(scaled, stated_load=stated)


def drop_same_port(workload: Workload) -> Workload:
    """Drop the flows from an input to the output of the same number, as some simulators do."""

    def without(coflow: Coflow) -> Coflow:
        return attrs.evolve(coflow, flows=coflow.flows.take(coflow.flows.src != coflow.flows.dst))

    return _each(workload, without)


def split_flows(workload: Workload, parts: int) -> Workload:
    """Cut every flow into so many equal ones, which can then take different cores."""
    count(parts, "the number of parts")

    def split(coflow: Coflow) -> Coflow:
        flows = coflow.flows
        cut = Flows(
            flows.src.repeat(parts), flows.dst.repeat(parts), flows.size.repeat(parts) / parts
        )
        return attrs.evolve(coflow, flows=cut) if len(flows) else coflow

    return _each(workload, split)


def _each(workload: Workload, change: Callable[[Coflow], Coflow]) -> Workload:
    return attrs.evolve(workload, coflows=map(change, workload.coflows))


def keep_coflows(workload: Workload, ids: set[str]) -> Workload:
    """One that waited for a dropped coflow now waits for that one's predecessors."""
    after: dict[str, Iterable[str]] = {}
    for place in workload.topological_order:
        coflow = workload.coflows[place]
        after[coflow.id] = dict.fromkeys(
            kept for first in coflow.after for kept in ([first] if first in ids else after[first])
        ).keys()
    coflows = [attrs.evolve(c, after=after[c.id]) for c in workload.coflows if c.id in ids]
    kept = {coflow.job for coflow in coflows}
    # What a job's GPUs did is no longer known once some of its compute is gone.
    cut = {coflow.job for coflow in workload.coflows if coflow.compute and coflow.id not in ids}
    jobs = [
        attrs.evolve(job, gpu_time=0, iterations=0) if job.id in cut else job
        for job in workload.jobs
        if job.id in kept
    ]
    return attrs.evolve(workload, coflows=coflows, jobs=jobs)
