"""One workload under every policy: the unit of work of comparisons and sweeps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs

from policies import dual_bound
from scenarios.experiments.metrics import METRICS
from scenarios.specs.policy_file import with_user_traceback
from scenarios.specs.policy_spec import PolicySpec
from simcore import Policy, PolicyError, Workload, simulate
from simcore.bounds.bound import BoundFinder
from simcore.results.notes import figure_notes
from simcore.results.summary import fabric_text, load_rows, time_unit, workload_rows
from topology import Fabric
from topology.errors import CoflowlabError, quoted


class Outcome(NamedTuple):
    """A row per policy in `runs`; columns about the coflows, and each policy's CCTs."""

    runs: list[dict[str, Any]]
    coflows: dict[str, list[Any]]
    ccts: list[list[float]]
    setting: list[tuple[str, str]]
    unit: str
    notes: list[str]


def built(policy: Policy | PolicySpec) -> Policy:
    """The policy that a spec describes, or the policy itself."""
    return policy.build() if isinstance(policy, PolicySpec) else policy


def distinct_names(policies: Sequence[Policy]) -> list[str]:
    """The policies' names in a table, which must tell them apart."""
    names = [policy.name for policy in policies]
    names = [
        f"{policy.name}@online" if policy.online and names.count(policy.name) > 1 else policy.name
        for policy in policies
    ]
    if not names:
        raise CoflowlabError("a comparison needs at least one policy")
    for name in names:
        if names.count(name) > 1:
            raise CoflowlabError(f"two policies are called {quoted(name)}; give one another name")
    return names


@attrs.frozen(eq=False)
class Trial:
    """Called with a seed, it makes that workload and runs every policy on it."""

    make: Callable[[int], tuple[Workload, Fabric]]
    policies: tuple[Policy | PolicySpec, ...]
    online: bool = False
    bound: BoundFinder = dual_bound

    def __call__(self, seed: int) -> Outcome:
        workload, fabric = self.make(seed)
        policies, bound = list(map(built, self.policies)), self.bound(workload, fabric)
        runs, ccts, notes = [], [], [bound.note] if bound.note else []
        for name, policy in zip(distinct_names(policies), policies, strict=True):
            try:
                result = simulate(
                    workload,
                    fabric,
                    policy,
                    online=self.online or None,
                    log=False,
                    bound=lambda *_: bound,
                )
            except CoflowlabError as error:
                kind = PolicyError if isinstance(error, PolicyError) else CoflowlabError
                cause = with_user_traceback(error).removeprefix(f"policy {quoted(policy.name)}: ")
                raise kind(f"policy {quoted(name)} failed on seed {seed}: {cause}") from None
            ccts.append(result.ccts.tolist())
            notes += figure_notes(result)
            row: dict[str, Any] = {"policy": name, "seed": seed}
            row |= {metric: measure(result) for metric, measure in METRICS.items()}
            row |= {"lower_bound": bound.value, "bound_kind": bound.kind, "ratio": result.ratio}
            runs.append(row)
        coflows: dict[str, list[Any]] = {
            "coflow": list(workload.index),
            "flows": [len(coflow.flows) for coflow in workload.coflows],
            "largest_flow": workload.port_loads.largest_flow.tolist(),
        }
        setting = [*workload_rows(workload), ("Fabric", fabric_text(fabric))]
        setting += load_rows(workload, fabric)
        if self.online:
            setting.append(("Scheduling", "online"))
        return Outcome(runs, coflows, ccts, setting, time_unit(workload).strip(), notes)
