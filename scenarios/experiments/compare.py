"""A/B comparisons: every policy on the same workloads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs

from policies import dual_bound
from scenarios.experiments import verdict
from scenarios.experiments.analysis.job_rows import no_jobs
from scenarios.experiments.analysis.own_metric import (
    MetricChoice,
    MetricSpec,
    leading_name,
    own_metric_in,
)
from scenarios.experiments.analysis.statistics import frame_of, headline
from scenarios.experiments.paired_runs import PairedRuns
from scenarios.experiments.printed_table import PrintedTable
from scenarios.experiments.short_verdict import short_verdict, tables_in_full
from scenarios.experiments.trial import Outcome, Trial, seed_list, seeds_matter
from scenarios.experiments.workers import run_tasks
from scenarios.limits import Limits
from scenarios.specs.policy_spec import specs_of
from scenarios.specs.recipe import from_seed
from simcore import Policy, Workload
from simcore.bounds.bound import BoundFinder
from simcore.storage.atomic_writes import PathLike
from simcore.storage.saved_folder import (
    COMPARISON,
    new_folder,
    product_version,
    read_manifest,
    reading,
    scan,
)
from topology import Fabric
from topology.errors import CoflowlabError, quoted

DEFAULT_SEEDS = 30
MANIFEST, FORMAT, VERSION = COMPARISON, "coflowlab-comparison", 2
NO_WEIGHTED_CCT = (
    "These runs were stored without their weighted CCT. If coflows arrive over time, releases "
    "swamp the objective: judge by mean CCT, or run them again."
)


class Details(str):
    """Text that a prompt shows as it is printed, and a notebook as tables."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


@attrs.frozen(eq=False, repr=False)
class Comparison(PairedRuns):
    """What `compare` returns. It prints its verdict and what contradicts it, and can be saved."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write a folder that `load` and the command `report` read."""
        content = {
            "format": FORMAT,
            "version": VERSION if self.fabric or own_metric_in(self.runs) else 1,
            "coflowlab": product_version(),
            **self.as_json(),
            "diff_arguments": self.diff_arguments,
        }
        with new_folder(folder, MANIFEST, content, overwrite=overwrite) as draft:
            self.runs.write_parquet(draft / "runs.parquet")
            self.coflows.write_parquet(draft / "coflows.parquet")
            if not self.jobs.is_empty():
                self.jobs.write_parquet(draft / "jobs.parquet")

    @classmethod
    def load(cls, folder: PathLike) -> Comparison:
        """Read a saved comparison."""
        content = read_manifest(folder, MANIFEST, FORMAT, VERSION)
        with reading(folder):
            runs, coflows = (scan(folder, name).collect() for name in ("runs", "coflows"))
            setting, unit = list(content["setting"].items()), content["time_unit"] or ""
            notes = content["notes"]
            if "weighted_cct" not in runs.columns:
                notes = list(dict.fromkeys([*notes, NO_WEIGHTED_CCT]))
            metric = headline(runs, content.get("metric"))
            has_jobs = "jobs.parquet" in content["files"]
            jobs = scan(folder, "jobs").collect() if has_jobs else no_jobs()
            about = setting, unit, notes, metric, content.get("fabric")
            arguments = content.get("diff_arguments", {})
            return cls(runs, coflows, *about, jobs=jobs, diff_arguments=arguments)

    def to_latex(self, metric: str | None = None) -> str:
        """The verdict as a LaTeX `tabular`, which needs the package booktabs."""
        return self._verdict(metric).as_latex()

    def to_markdown(self, metric: str | None = None) -> str:
        """The verdict as a Markdown table."""
        return self._verdict(metric).as_markdown()

    def _verdict(self, metric: str | None) -> PrintedTable:
        return verdict.verdict([({}, self.runs)], metric or self.metric, self.unit)

    @property
    def advice(self) -> verdict.Advice | None:
        """The worst seeds in words, with their commands."""
        worst = [(seed, "") for seed in self.worst_seeds]
        return verdict.on_worst_seeds(worst, self.metric, len(self.seeds) > 1)

    def details(self) -> Details:
        """Text with the setting, all metrics, speed-ups, bins and each policy's worst seed."""
        parts = self.setting, tables_in_full(self), self.notes, self.advice
        details = Details(verdict.as_text(*parts))
        details.html = verdict.as_html(*parts)
        return details

    def __repr__(self) -> str:
        return short_verdict(self).as_text()

    def _repr_html_(self) -> str:
        return short_verdict(self).as_html()


def compare(
    workloads: Workload | Iterable[Workload] | Callable[..., Workload],
    fabric: Fabric,
    policies: Iterable[Policy | str],
    *,
    seeds: int | Iterable[int] | None = None,
    online: bool = False,
    bound: BoundFinder = dual_bound,
    workers: int = 1,
    metric: MetricChoice | None = None,
    warm_up: float = 0,
    limits: Mapping[str, int] | None = None,
) -> Comparison:
    """Run every policy on the same workloads. The first policy is the baseline.

    `workloads` is one workload, several, or a function that makes one from a `seed`; `seeds` (30
    by default) is then how many, or which. A policy may be a name as on the command line.
    `metric` is the one that the verdict leads with: a name, or a function of a `Result`. The first
    `warm_up` arrivals (below 1: that share of them) run, but are not counted. `limits` can raise
    the limit on `seeds`.
    """
    allowed = Limits.of(limits)
    specs = specs_of(policies)
    if callable(workloads) or (
        isinstance(workloads, Workload) and seeds_matter(specs, seeds is not None)
    ):
        chosen = seed_list(DEFAULT_SEEDS if seeds is None else seeds, allowed)
    elif seeds is not None:
        raise CoflowlabError(
            "seeds apply only to a function that makes a workload from a seed, or to one workload "
            "under a policy that may be random"
        )
    else:
        workloads = list(workloads) if isinstance(workloads, Iterable) else [workloads]
        chosen = seed_list(len(workloads), allowed)
    trial = Trial(partial(_make, workloads, fabric), specs, online, bound, warm_up)
    return run_comparison(trial, chosen, workers, metric)


def run_comparison(
    trial: Trial,
    seeds: Sequence[int],
    workers: int,
    choice: MetricChoice | None = None,
    show: Callable[[str, int, int], object] | None = None,
) -> Comparison:
    """Run a trial for each seed. `show` hears what is counted, and how many of how many."""
    own = MetricSpec.of(choice)
    trial, metric = attrs.evolve(trial, own_metric=own), leading_name(choice, own)
    outcomes: dict[int, Outcome] = {}
    stays_here = workers == 1 or len(seeds) == 1
    work = partial(trial, progress=partial(show, "Flows") if show and stays_here else None)
    for seed, outcome in run_tasks(work, seeds, workers):
        if not outcomes:
            headline(frame_of(outcome.runs), metric)  # a metric that does not apply shows now
        outcomes[seed] = outcome
        if show and len(seeds) > 1:
            show("Workloads", len(outcomes), len(seeds))
    return Comparison.of([outcomes[seed] for seed in seeds], metric)


def _make(workloads: Any, fabric: Fabric, seed: int) -> tuple[Workload, Fabric]:
    if isinstance(workloads, Workload):
        workload = workloads
    elif not callable(workloads):
        workload = workloads[seed]
    else:
        workload = from_seed(workloads, seed)
    if not isinstance(workload, Workload) or not isinstance(fabric, Fabric):
        raise CoflowlabError(
            f"compare needs a Workload and a Fabric, not {quoted((workload, fabric))}"
        )
    return workload, fabric
