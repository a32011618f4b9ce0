"""Running the same policies on one small workload after another."""

import copy
import math
import traceback
from collections.abc import Iterable
from functools import partial

import attrs

from scenarios.diagnosis.judge import Judge
from scenarios.experiments.analysis.own_metric import MetricChoice
from scenarios.experiments.trial import built, run_fresh
from scenarios.specs.policy_spec import PolicySpec
from simcore import Policy, PolicyError, Result, StuckError, Workload
from topology import CoflowlabError, Fabric

# What a policy can cause. Any other error is the input's.
FAILURES = (PolicyError, StuckError)


class Duel:
    """One policy or two on a fabric. The first workload that it judges settles the metric."""

    def __init__(
        self,
        fabric: Fabric,
        policies: Iterable[Policy | PolicySpec],
        metric: MetricChoice | None,
        seed: int,
        online: bool = False,
    ) -> None:
        self.fabric, self.policies = fabric, list(map(built, policies))
        self.metric, self.seed, self._online = metric, seed, online
        self._judge: Judge | None = None

    @property
    def judge(self) -> Judge:
        """The metric, once `values` has been called."""
        assert self._judge
        return self._judge

    def on_ports(self, ports: int) -> "Duel":
        """The same, on a fabric with so many ports."""
        other = copy.copy(self)
        other.fabric = attrs.evolve(self.fabric, ports=ports)
        return other

    def run(self, workload: Workload, policy: Policy, log: bool) -> Result:
        """One run."""
        return run_fresh(workload, self.fabric, policy, self.seed, self._online, log)

    def values(self, workload: Workload) -> tuple[float, float] | None:
        """The metric under both policies, or None if it does not apply to this workload."""
        if self._judge is None:
            self._judge = Judge(self.metric, self.run(workload, self.policies[0], False))
        first, second = (
            self._judge.value_of(partial(self.run, workload, policy)) for policy in self.policies
        )
        return None if first is None or second is None else (first, second)

    def ratio(self, values: tuple[float, float]) -> float:
        """How many times worse the second of `values` is than the first."""
        better, worse = values[::-1] if self.judge.about.higher_is_better else values
        if not better:
            return math.inf if worse else 1.0
        return worse / better

    def failure(self, workload: Workload) -> tuple[Policy, CoflowlabError] | None:
        """The first policy that fails on this workload, and its error."""
        for policy in self.policies:
            try:
                self.run(workload, policy, False)
            except FAILURES as error:
                return policy, error
        return None


def origin_of(error: BaseException) -> tuple[type, list[tuple[str, int]]]:
    """The kind of the exception behind an error, and the last calls that led to it.

    Two errors with the same origin are the same fault, whichever ids and numbers they quote.
    """
    while error.__cause__:
        error = error.__cause__
    frames = traceback.walk_tb(error.__traceback__)
    return type(error), [(frame.f_code.co_filename, line) for frame, line in frames][-3:]
