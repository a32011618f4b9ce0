"""Cutting a workload down to what makes a policy lose, or fail."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress

import attrs

from scenarios.diagnosis.shrinking.dropping import DROPPABLES, Droppable
from scenarios.diagnosis.shrinking.duel import Duel, origin_of
from scenarios.diagnosis.shrinking.simplifying import applied, changes_to
from scenarios.experiments.own_metric import MetricChoice
from scenarios.experiments.worst_seeds import loss
from scenarios.specs.policy_spec import specs_of
from simcore import Policy, Workload
from simcore.numerics.rounding import TIE
from simcore.printing.progress import tell
from topology import CoflowlabError, Fabric
from topology.errors import number, quoted

KEEP = 0.5

# Whether a workload still shows what the first one did.
Property = Callable[[Duel, Workload], bool]


def shrink(
    workload: Workload,
    fabric: Fabric,
    policies: Iterable[Policy | str],
    *,
    keep: float = KEEP,
    metric: MetricChoice | None = None,
    seed: int = 0,
) -> Workload:
    """A small workload on which the second policy keeps the share `keep` of its relative loss.

    If a policy fails on `workload`, the result is one on which it fails in the same place, and
    one policy will do. No single coflow, flow or edge can be dropped from the result.
    """
    return shrunk(workload, Duel(fabric, specs_of(policies), metric, seed), keep)


def shrunk(workload: Workload, duel: Duel, keep: float) -> Workload:
    """`shrink`, for a duel."""
    if not 0 < number(keep, "the share to keep") <= 1:
        raise CoflowlabError(f"the share to keep must be above 0 and at most 1, not {quoted(keep)}")
    if len(duel.policies) not in (1, 2):
        raise CoflowlabError(
            f"shrink takes two policies, the baseline first, or one that fails; not "
            f"{len(duel.policies)}"
        )
    holds = _fails_alike(duel, workload) or _loses(duel, workload, keep)
    source = ", ".join(filter(None, [workload.source, "shrunk"]))
    # What the jobs' GPUs did, and the load that arrivals were drawn for, will not stay true.
    jobs = [attrs.evolve(job, gpus=0, gpu_time=0, iterations=0) for job in workload.jobs]
    small = attrs.evolve(workload, stated_load=None, source=source)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they have been shown
        if not holds(duel, small):
            raise CoflowlabError(
                "these policies give another result each time; draw from context.rng, so that "
                "their runs can be repeated"
            )
        if jobs and holds(duel, plain := attrs.evolve(small, jobs=jobs)):
            small = plain
        before = None
        while small is not before:
            before = small
            for kind in DROPPABLES:
                small = _dropped(small, kind, duel, holds)
            small = _simplified(small, duel, holds)
        return _with_fewest_ports(small, duel, holds)


def _fails_alike(duel: Duel, workload: Workload) -> Property | None:
    if (failure := duel.failure(workload)) is None:
        return None
    policy, origin = failure[0], origin_of(failure[1])

    def holds(duel: Duel, other: Workload) -> bool:
        found = duel.failure(other)
        return found is not None and found[0] is policy and origin_of(found[1]) == origin

    return holds


def _loses(duel: Duel, workload: Workload, keep: float) -> Property:
    names = [quoted(policy.name) for policy in duel.policies]
    if len(names) == 1:
        raise CoflowlabError(
            f"{names[0]} does not fail on this workload; to shrink a loss, name the baseline first"
        )
    values = duel.values(workload)
    assert values  # or there would be no such metric to choose
    about = duel.judge.about
    if (whole := loss(about, *values)) <= 0:
        raise CoflowlabError(
            f"{names[1]} does not lose to {names[0]} on this workload: the {about.words} is "
            f"{about.shown(values[1])} against {about.shown(values[0])}. Name the loser second, or "
            "take a seed on which it loses (--seeds)"
        )

    def holds(duel: Duel, other: Workload) -> bool:
        try:
            values = duel.values(other)
        except CoflowlabError:  # a user's policy or metric need not work on every workload
            return False
        return values is not None and loss(about, *values) >= keep * whole * (1 - TIE)

    return holds


def _dropped(workload: Workload, kind: Droppable, duel: Duel, holds: Property) -> Workload:
    """Try to drop each half, then each quarter, and so on down to each one."""
    length = kind.count(workload)
    while length:
        length, start = (min(length, kind.count(workload)) + 1) // 2, 0
        while start < (total := kind.count(workload)):
            tell(f"Dropping {kind.noun}", start, total)
            smaller = kind.without(workload, slice(start, start + length))
            if found := next((one for one in smaller if one.coflows and holds(duel, one)), None):
                workload = found
            else:
                start += length
        if length == 1:
            break
    return workload


def _simplified(workload: Workload, duel: Duel, holds: Property) -> Workload:
    changes = list(changes_to(workload))
    for done, change in enumerate(changes):
        tell("Rounding", done, len(changes))
        if (simpler := applied(change, workload)) and holds(duel, simpler):
            workload = simpler
    return workload


def _with_fewest_ports(workload: Workload, duel: Duel, holds: Property) -> Workload:
    """A command sizes the fabric by the workload, so all must hold on the smaller one too."""
    narrow = attrs.evolve(workload, ports=None)
    with suppress(CoflowlabError):  # the fabric may name a port or a rack beyond those
        if holds(duel.on_ports(narrow.ports), narrow) and holds(duel, narrow):
            return narrow
    return attrs.evolve(workload, ports=duel.fabric.ports)
