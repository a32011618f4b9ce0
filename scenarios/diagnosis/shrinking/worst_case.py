"""Searching for the small workload on which a policy does worst against another."""

import functools
import math
import random
import warnings
from collections.abc import Iterable

from scenarios.diagnosis.shrinking.duel import FAILURES, Duel
from scenarios.diagnosis.shrinking.search_space import Draft, Drafts, SearchSpace
from scenarios.diagnosis.shrinking.shrink import shrunk
from scenarios.experiments.analysis.own_metric import MetricChoice
from scenarios.specs.policy_spec import specs_of, two
from simcore import Policy, Workload
from simcore.engine.scheduler import check_fabric
from simcore.numerics.rounding import TIE
from simcore.printing.progress import tell
from simcore.results.metrics import OF_JOBS
from topology import CoflowlabError, Fabric
from topology.checks import count
from topology.errors import quoted

BUDGET = 14_000
# These were tuned on seeds 100 to 119, for `fdls` against `closure`. Temperatures are parts of the
# ratio. Each stage has an equal share of the budget, and anneals so many of the last stage's best.
_HOT, _COLD = 0.04, 0.008
_STAGES = (8, 4, 2)
_NEVER_DRAWN = ("deadlines_met", *OF_JOBS)


def worst_case(
    fabric: Fabric,
    policies: Iterable[Policy | str],
    *,
    coflows: int = 4,
    max_flows: int = 4,
    max_size: int = 10,
    max_weight: int = 10,
    max_release: int = 0,
    dag: bool = False,
    budget: int = BUDGET,
    metric: MetricChoice | None = None,
    seed: int = 0,
) -> Workload:
    """The workload with the highest ratio of the second policy to the first that a search finds.

    It tries `budget` workloads with whole numbers up to these limits and, with `dag`, precedence.
    It shrinks the best. If a policy fails on one, it warns and returns that one, shrunk.
    """
    check_fabric(fabric)
    space = SearchSpace(
        ports=fabric.ports,
        coflows=coflows,
        max_flows=max_flows,
        max_size=max_size,
        max_weight=max_weight,
        max_release=max_release,
        dag=dag,
    )
    return searched(space, Duel(fabric, two(specs_of(policies)), metric, seed), budget, seed)


def searched(space: SearchSpace, duel: Duel, budget: int, seed: int) -> Workload:
    """`worst_case`, for a duel."""
    search = _Search(space, duel, count(budget, "the budget"), count(seed, "the seed", least=0))
    first, second = (quoted(policy.name) for policy in duel.policies)
    if duel.metric in _NEVER_DRAWN:
        raise CoflowlabError(f"the search makes no deadlines or jobs, so it has no {duel.metric}")
    try:
        found = search.run()
    except FAILURES:
        warnings.warn("the search ended early, at a workload on which a policy fails", stacklevel=3)
        found = search.latest
    if found is None:
        raise CoflowlabError(
            f"{second} loses to {first} on none of {budget:,} workloads of {space}. Allow more: "
            "--cores, which an assignment needs, --coflows, --dag or --max-release; or name the "
            "loser second"
        )
    source = f"worst case of {second} against {first}, from seed {seed}"
    return shrunk(found, duel, keep=1).with_source(source)


class _Search:
    """Simulated annealing from several random starts, of which the best go on."""

    def __init__(self, space: SearchSpace, duel: Duel, budget: int, seed: int) -> None:
        self._space, self._duel, self._budget, self._rng = space, duel, budget, random.Random(seed)
        self._coflow = functools.lru_cache(1000)(Draft.coflow)
        self._tried = 0
        self.latest: Workload | None = None

    def run(self) -> Workload | None:
        """The best workload, if the second policy loses on any."""
        found = [(0.0, self._space.draw(self._rng)) for _ in range(_STAGES[0])]
        for stage, width in enumerate(_STAGES):
            for place in range(width):
                left = self._budget * (stage + 1) // len(_STAGES) - self._tried
                if steps := left // (width - place):
                    found[place] = self._anneal(found[place][1], steps)
            found.sort(key=lambda pair: -pair[0])
        ratio, drafts = found[0]
        return self._workload(drafts) if ratio > 1 + TIE else None

    def _anneal(self, current: Drafts, steps: int) -> tuple[float, Drafts]:
        """The highest ratio on the way, and its workload."""
        ratio = self._try(current)
        best = ratio, current
        for step in range(1, steps):
            temperature = _HOT * (_COLD / _HOT) ** (step / steps)
            other = self._space.neighbour(current, self._rng)
            found = self._try(other)
            if found >= ratio * math.exp(-temperature * self._rng.expovariate(1)):
                current, ratio = other, found
            if found > best[0]:
                best = found, other
        return best

    def _try(self, drafts: Drafts) -> float:
        self.latest = self._workload(drafts)
        values = self._duel.values(self.latest)
        self._tried += 1
        tell("Searching", self._tried, self._budget)
        return self._duel.ratio(values) if values else 0.0

    def _workload(self, drafts: Drafts) -> Workload:
        coflows = [self._coflow(draft, place) for place, draft in enumerate(drafts)]
        return Workload(coflows, ports=self._space.ports)
