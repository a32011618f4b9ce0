"""Policies to hold against each other, and the workloads on which to."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from scenarios.diagnosis.shrinking.duel import Duel
from scenarios.experiments.compare import run_comparison
from scenarios.experiments.sweeps.axis_labels import axis_named, one_point_needed, with_value
from scenarios.experiments.sweeps.scenario import Point
from scenarios.experiments.sweeps.scenario_file import read_scenario
from scenarios.experiments.trial import Trial
from scenarios.specs.policy_spec import PolicySpec
from scenarios.specs.policy_text import split_outside_paths
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, unknown


class Matchup(NamedTuple):
    """`metric` is the choice as the user or a scenario made it, if either did."""

    trial: Trial
    seeds: Sequence[int]
    metric: str | None

    @classmethod
    def of_scenario(
        cls, path: PathLike, where: Mapping[str, Any], policies: str | None, metric: str | None
    ) -> "Matchup":
        """At one point of a sweep's scenario. By default, of its first two policies."""
        plan = read_scenario(path)
        trial = _point_at(plan.points, where).trial
        known = {spec.text: spec for spec in trial.policies if isinstance(spec, PolicySpec)}
        names = split_outside_paths(policies, ",", plan.folder) if policies else list(known)[:2]
        known |= {label: known[text] for text, label in plan.content.get("labels", {}).items()}
        for name in names:
            if name not in known:
                raise unknown(f"policy of {path}:", name, known)
        metric = metric or (trial.own_metric.source if trial.own_metric else plan.metric)
        chosen = tuple(known[name] for name in names)
        return cls(attrs.evolve(trial, policies=chosen, own_metric=None), plan.seeds, metric)

    def at_worst_seed(self, workers: int, show: Callable[[str, int, int], object]) -> "Matchup":
        """With only the seed on which the second policy loses most, and the metric of that."""
        if len(self.seeds) == 1:
            return self
        comparison = run_comparison(self.trial, self.seeds, workers, self.metric, show)
        seed = next((worst.seed for worst in comparison.worst_seeds), self.seeds[0])
        return self._replace(seeds=[seed], metric=self.metric or comparison.metric)

    def at_worst_or_failing_seed(
        self, workers: int, show: Callable[[str, int, int], object]
    ) -> "Matchup":
        """The same or, if a policy fails on any seed, with the first of those."""
        try:
            return self.at_worst_seed(workers, show)
        except CoflowlabError:
            for seed in self.seeds:
                workload, fabric = self.trial.make(seed)
                if Duel(fabric, self.trial.policies, None, seed, self.trial.online).failure(
                    workload
                ):
                    return self._replace(seeds=[seed])
            raise


def _point_at(points: list[Point], where: Mapping[str, Any]) -> Point:
    axes = dict(points[0].axes)
    for name, value in where.items():
        axis = axis_named(name, list(axes))
        points = with_value(points, axis, value)
        del axes[axis]
    if axes:
        raise one_point_needed(axes)
    return points[0]
