"""Cutting a workload down to what makes a policy lose, or fail."""

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress

import attrs

from scenarios.diagnosis.shrinking.dropping import DROPPABLES, Droppable
from scenarios.diagnosis.shrinking.duel import Duel, origin_of
from scenarios.diagnosis.shrinking.simplifying import applied, changes_to
from scenarios.experiments.analysis.own_metric import MetricChoice
from scenarios.experiments.analysis.worst_seeds import loss
from scenarios.specs.policy_spec import specs_of
from simcore import Job, Policy, Workload
from simcore.numerics.rounding import TIE
from simcore.printing.progress import tell
from topology import CoflowlabError, Fabric
from topology.checks import number
from topology.errors import quoted

KEEP = 0.5

# How strongly a workload shows what the first one did; None if it does not at all.
Strength = Callable[[Duel, Workload], float | None]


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
    strength = _fails_alike(duel, workload) or _loss(duel, workload)
    source = ", ".join(filter(None, [workload.source, "shrunk"]))
    start = attrs.evolve(workload, stated_load=None, source=source)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they have been shown
        if (whole := strength(duel, start)) is None or whole != strength(duel, start):
            raise CoflowlabError(
                "these policies give another result each time; draw from context.rng, so that "
                "their runs can be repeated"
            )
        return _Shrinker(start, duel, strength, keep * whole).run()


def _fails_alike(duel: Duel, workload: Workload) -> Strength | None:
    if (failure := duel.failure(workload)) is None:
        return None
    policy, origin = failure[0], origin_of(failure[1])

    def strength(duel: Duel, other: Workload) -> float | None:
        found = duel.failure(other)
        return 1.0 if found and found[0] is policy and origin_of(found[1]) == origin else None

    return strength


def _loss(duel: Duel, workload: Workload) -> Strength:
    names = [quoted(policy.name) for policy in duel.policies]
    if len(names) == 1:
        raise CoflowlabError(
            f"{names[0]} does not fail on this workload; to shrink a loss, name the baseline first"
        )
    values = duel.values(workload)
    assert values  # or there would be no such metric to choose
    about = duel.judge.about
    if loss(about, *values) <= 0:
        raise CoflowlabError(
            f"{names[1]} does not lose to {names[0]} on this workload: the {about.words} is "
            f"{about.shown(values[1])} against {about.shown(values[0])}. Name the loser second, or "
            "take a seed on which it loses (--seeds)"
        )

    def strength(duel: Duel, other: Workload) -> float | None:
        try:
            values = duel.values(other)
        except CoflowlabError:  # a user's policy or metric need not work on every workload
            return None
        return None if values is None else loss(about, *values)

    return strength


class _Shrinker:
    """Takes each step that leaves the strength at `least`."""

    def __init__(self, workload: Workload, duel: Duel, strength: Strength, least: float) -> None:
        self._workload, self._duel, self._strength, self._least = workload, duel, strength, least

    def run(self) -> Workload:
        """Go on until no step is left."""
        # What the jobs' GPUs did will not stay true.
        jobs = [Job(job.id, job.weight) for job in self._workload.jobs]
        self._take(attrs.evolve(self._workload, jobs=jobs))
        before = None
        while self._workload is not before:
            before = self._workload
            for kind in DROPPABLES:
                self._drop(kind)
            self._simplify()
        return self._with_fewest_ports()

    def _holds(self, duel: Duel, workload: Workload) -> bool:
        found = self._strength(duel, workload) if workload.coflows else None
        return found is not None and found >= self._least * (1 - TIE)

    def _take(self, workload: Workload) -> bool:
        if holds := self._holds(self._duel, workload):
            self._workload = workload
        return holds

    def _drop(self, kind: Droppable) -> None:
        """Try to drop each half, then each quarter, and so on down to each one."""
        length = kind.count(self._workload)
        while length:
            length, start = math.ceil(min(length, kind.count(self._workload)) / 2), 0
            while start < (total := kind.count(self._workload)):
                tell(f"Dropping {kind.noun}", start, total)
                span = slice(start, start + length)
                if not any(map(self._take, kind.without(self._workload, span))):
                    start += length
            if length == 1:
                break

    def _simplify(self) -> None:
        changes = list(changes_to(self._workload))
        for done, change in enumerate(changes):
            tell("Rounding", done, len(changes))
            if simpler := applied(change, self._workload):
                self._take(simpler)

    def _with_fewest_ports(self) -> Workload:
        """A command sizes the fabric by the workload, so all must hold on the smaller one too."""
        narrow = attrs.evolve(self._workload, ports=None)
        with suppress(CoflowlabError):  # the fabric may name a port or a rack beyond those
            duels = self._duel.on_ports(narrow.ports), self._duel
            if all(self._holds(duel, narrow) for duel in duels):
                return narrow
        return attrs.evolve(self._workload, ports=self._duel.fabric.ports)
