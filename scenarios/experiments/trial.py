"""One workload under every policy: the unit of work of comparisons and sweeps."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np
import polars as pl

from policies import dual_bound
from policies.names import PARTS
from scenarios.experiments.analysis.coflow_rows import coflow_rows
from scenarios.experiments.analysis.job_rows import job_rows
from scenarios.experiments.analysis.own_metric import MetricSpec
from scenarios.experiments.analysis.statistics import FIRST_METRICS, column_of
from scenarios.experiments.fresh_policy import fresh
from scenarios.limits import Limits
from scenarios.specs.policy_file import with_user_traceback
from scenarios.specs.policy_spec import PolicySpec
from scenarios.transforms import keep_coflows
from simcore import Policy, PolicyError, Result, Workload, simulate
from simcore.bounds.bound import Bound, BoundFinder
from simcore.bounds.weighted_cct import weighted_cct_bound
from simcore.engine.planning.context import may_be_random, takes_context
from simcore.numerics.arrays import Array
from simcore.policy import name_of
from simcore.printing import text
from simcore.results.fabric.words import fabric_rows
from simcore.results.metrics import metrics_of
from simcore.results.notes import figure_notes
from simcore.results.summary import load_rows, mean_load, time_unit, workload_rows
from topology import Fabric
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted


class Outcome(NamedTuple):
    """`runs` has a row per policy, and `coflows` a row per policy and coflow."""

    runs: list[dict[str, Any]]
    coflows: pl.DataFrame
    setting: list[tuple[str, str]]
    unit: str
    notes: list[str]
    has_drawn: bool = False  # whether any policy was random
    fabric: dict[str, Any] | None = None  # the arguments of one that is not plain
    jobs: pl.DataFrame | None = None  # a row per policy and job


def built(policy: Policy | PolicySpec) -> Policy:
    """The policy that a spec describes, or the policy itself."""
    return policy.build() if isinstance(policy, PolicySpec) else policy


def distinct_names(policies: Sequence[Policy]) -> list[str]:
    """The policies' names in a table, which must tell them apart."""
    names = [policy.name for policy in policies]
    names = [
        name + _mode(policy) if names.count(name) > 1 else name
        for name, policy in zip(names, policies, strict=True)
    ]
    if not names:
        raise CoflowlabError("a comparison needs at least one policy")
    for name in names:
        if names.count(name) > 1:
            raise CoflowlabError(f"two policies are called {quoted(name)}; give one another name")
    return names


def _mode(policy: Policy) -> str:
    if policy.blind:
        return "@blind"
    error = f":error={policy.error:g}" if policy.error else ""
    return f"{error}@online" if policy.online else error


def seed_list(seeds: object, limits: Limits, first: int = 0) -> list[int]:
    """So many seeds from `first` on, or the ones that are listed."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        amount = count(seeds, "the number of seeds")
        limits.check("seeds", amount)
        return list(range(first, first + amount))
    # An iterable may have no end.
    given = list(itertools.islice(seeds, min(limits.seeds + 1, sys.maxsize)))
    limits.check("seeds", len(given), "at least ")
    listed = [count(seed, "a seed", least=0) for seed in given]
    if len(set(listed)) != len(listed) or not listed:
        raise CoflowlabError(f"seeds must be at least one, and all different, not {quoted(listed)}")
    return listed


def seeds_matter(policies: Iterable[Policy | PolicySpec], are_asked_for: bool) -> bool:
    """Whether to run one workload with several seeds.

    Most users' policies with a context draw nothing, so for those it takes the user's word.
    """
    return any(
        may_be_random(policy) and (are_asked_for or policy.error > 0 or _surely_draws(policy))
        for policy in map(built, policies)
    )


def _surely_draws(policy: Policy) -> bool:
    """Whether a built-in part may draw. Those that take a context for other ends say so."""
    parts = [(getattr(policy, role), known.values()) for role, known in PARTS.items()]
    return any(
        takes_context(part) and getattr(part, "draws", True) and part in known
        for part, known in parts
    )


def run_fresh(
    workload: Workload,
    fabric: Fabric,
    policy: Policy,
    seed: int,
    online: bool,
    log: bool | str,
    **options: Any,
) -> Result:
    """Run a copy of the policy, so that the next run starts from the same state.

    `options` are further arguments of `simulate`.
    """
    with fresh(policy) as copy:
        return simulate(
            workload, fabric, copy, online=online or None, log=log, seed=seed, **options
        )


@contextmanager
def blamed_on(policy: Policy, name: str, seed: int) -> Iterator[None]:
    """Have an error say which run it is from."""
    try:
        yield
    except CoflowlabError as error:
        kind = PolicyError if isinstance(error, PolicyError) else CoflowlabError
        cause = with_user_traceback(error).removeprefix(f"policy {quoted(policy.name)}: ")
        raise kind(f"policy {quoted(name)} failed on seed {seed}: {cause}") from None


@attrs.frozen(eq=False)
class Trial:
    """Called with a seed, it makes that workload and runs every policy on it.

    `warm_up` is how many of the first arrivals no figure counts or, below 1, which share.
    `labels` replace the policies' names.
    """

    make: Callable[[int], tuple[Workload, Fabric]]
    policies: tuple[Policy | PolicySpec, ...]
    online: bool = False
    bound: BoundFinder = dual_bound
    warm_up: float = 0
    own_metric: MetricSpec | None = None
    labels: Sequence[str] = ()

    def __call__(self, seed: int, progress: Callable[[int, int], object] | None = None) -> Outcome:
        """`progress` hears how many flows have been delivered in all runs, and of how many."""
        workload, fabric = self.make(seed)
        counted, measured = after_warm_up(workload, self.warm_up)
        policies, bound = list(map(built, self.policies)), self.bound(measured, fabric)
        cct_bound = weighted_cct_bound(measured, fabric, bound)
        runs: list[dict[str, Any]] = []
        coflows, notes, flows = [], [bound.note] if bound.note else [], workload.flow_count

        jobs, has_drawn, own = [], False, self.own_metric and self.own_metric.build()
        if own and self.warm_up:
            notes.append(f"{own.name} gets the whole result, with the arrivals of the warm-up.")

        def report(done: int) -> None:
            if progress:
                progress(len(runs) * flows + done, len(policies) * flows)

        for name, policy in zip(self.names(policies), policies, strict=True):
            run = partial(run_fresh, workload, fabric, policy, seed, self.online, progress=report)
            with blamed_on(policy, name, seed):
                result, value = own.measured(run) if own else (run(False), 0.0)
            row = _figures(metrics_of(result, counted), bound, cct_bound)
            load = mean_load(workload, fabric)
            runs.append({"policy": name, "seed": seed, **row, "offered_load": load})
            runs[-1] |= own.columns(value) if own else {}
            coflows.append(coflow_rows(result, name, seed, counted))
            jobs.append(job_rows(result, name, seed, counted))
            notes += figure_notes(result)
            has_drawn |= result.policy.seed is not None
        sharing = {name_of(policy.sharing) for policy in policies}
        if "aalo" in sharing and "aalo-prompt" not in sharing and len(policies) > 1:
            notes.append("aalo idles links and demotes late; aalo-prompt is a stronger baseline.")
        setting, unit = self.setting(workload, fabric), time_unit(workload).strip()
        stated = {"ports": fabric.ports, "speeds": list(fabric.speeds), **fabric.as_json()}
        about = setting, unit, list(dict.fromkeys(notes))
        arguments = None if fabric.is_plain else stated
        return Outcome(runs, pl.concat(coflows), *about, has_drawn, arguments, pl.concat(jobs))

    def names(self, policies: Sequence[Policy]) -> list[str]:
        """What tables call the built policies."""
        return list(self.labels) or distinct_names(policies)

    def setting(self, workload: Workload, fabric: Fabric) -> list[tuple[str, str]]:
        """What is run, in words."""
        setting = [*workload_rows(workload), *fabric_rows(fabric, time_unit(workload))]
        setting += load_rows(workload, fabric)
        if self.online:
            setting.append(("Scheduling", "online"))
        given = {
            k: v
            for p in self.policies
            if isinstance(p, PolicySpec)
            for k, v in p.parameters.items()
        }
        if given:
            listed = ", ".join(f"{name}={value}" for name, value in given.items())
            setting.append(("Parameters", f"{listed}, for every policy that takes them"))
        texts = (p.text if isinstance(p, PolicySpec) else p.name for p in self.policies)
        if named := [f"{a} is {b}" for a, b in zip(self.labels, texts, strict=False) if a != b]:
            setting.append(("Labels", "; ".join(named)))
        if self.warm_up:
            noun = "job" if workload.jobs else "coflow"
            first = f"{100 * self.warm_up:g}% of the {noun}s"
            if self.warm_up >= 1:
                first = text.counted(int(self.warm_up), noun)
            setting.append(("Warm-up", f"the first {first}: run, but not counted"))
        return setting


def after_warm_up(workload: Workload, warm_up: float) -> tuple[Array, Workload]:
    """Which coflows count, and those as a workload. With jobs, whole jobs are left out."""
    if number(warm_up, "the warm-up") >= 1 and warm_up % 1:
        raise CoflowlabError(f"the warm-up is a whole number or a share below 1, not {warm_up}")
    if not warm_up:
        return np.ones(len(workload.coflows), bool), workload
    by_arrival = workload.term_releases.argsort(kind="stable")
    left_out = int(warm_up) if warm_up >= 1 else round(warm_up * len(by_arrival))
    counted = np.isin(workload.objective_terms[0], by_arrival[left_out:])
    if not counted.any():
        raise CoflowlabError(
            f"a warm-up of {warm_up:g} leaves none of {len(by_arrival):,} arrivals"
        )
    return counted, keep_coflows(workload, set(itertools.compress(workload.index, counted)))


def _figures(metrics: dict[str, float], bound: Bound, cct_bound: Bound) -> dict[str, Any]:
    cost = metrics["objective"]
    row: dict[str, Any] = {column_of(name): metrics[name] for name in FIRST_METRICS}
    row |= {"lower_bound": bound.value, "bound_kind": bound.kind, "ratio": bound.ratio_of(cost)}
    row |= {column_of(name): value for name, value in metrics.items()}
    return row | cct_bound_figures(metrics["weighted_cct"], cct_bound)


def cct_bound_figures(weighted_cct: float, bound: Bound) -> dict[str, Any]:
    """A run's columns about the bound on its weighted CCT."""
    return {
        "weighted_cct_bound": bound.value,
        "weighted_cct_bound_kind": bound.kind,
        "weighted_cct_ratio": bound.ratio_of(weighted_cct),
    }
