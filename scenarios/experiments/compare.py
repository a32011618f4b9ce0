"""A/B comparisons: every policy on the same workloads."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import attrs

from policies import dual_bound
from scenarios.experiments import verdict
from scenarios.experiments.paired_runs import PairedRuns
from scenarios.experiments.trial import Trial
from scenarios.experiments.workers import run_tasks
from scenarios.specs.policy_spec import PolicySpec
from scenarios.specs.policy_text import split_outside_paths
from simcore import Policy, Workload
from simcore.bounds.bound import BoundFinder
from simcore.storage.atomic_writes import PathLike
from simcore.storage.saved_folder import new_folder, product_version, read_manifest, reading, scan
from topology import Fabric
from topology.errors import CoflowlabError, count, quoted

DEFAULT_SEEDS = 30
MANIFEST, FORMAT, VERSION = "comparison.json", "coflowlab-comparison", 1


@attrs.frozen(eq=False, repr=False)
class Comparison(PairedRuns):
    """What `compare` returns. It prints its verdict, and can be saved."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write a folder that `load` and the command `report` read."""
        content = {
            "format": FORMAT,
            "version": VERSION,
            "coflowlab": product_version(),
            **self.as_json(),
        }
        with new_folder(folder, MANIFEST, content, overwrite=overwrite) as draft:
            self.runs.write_parquet(draft / "runs.parquet")
            self.coflows.write_parquet(draft / "coflows.parquet")

    @classmethod
    def load(cls, folder: PathLike) -> Comparison:
        """Read a saved comparison."""
        content = read_manifest(folder, MANIFEST, FORMAT, VERSION)
        with reading(folder):
            runs, coflows = (scan(folder, name).collect() for name in ("runs", "coflows"))
            return cls(
                runs,
                coflows,
                list(content["setting"].items()),
                content["time_unit"] or "",
                content["notes"],
            )

    def __repr__(self) -> str:
        return verdict.as_text(self)

    def _repr_html_(self) -> str:
        return verdict.as_html(self)


def compare(
    workloads: Workload | Iterable[Workload] | Callable[..., Workload],
    fabric: Fabric,
    policies: Iterable[Policy | str],
    *,
    seeds: int | Iterable[int] | None = None,
    online: bool = False,
    bound: BoundFinder = dual_bound,
    workers: int = 1,
) -> Comparison:
    """Run every policy on the same workloads. The first policy is the baseline.

    `workloads` is one workload, several, or a function that makes one from a `seed`; `seeds` (30
    by default) is then how many, or which. A policy may be a name as on the command line.
    """
    if callable(workloads):
        chosen = seed_list(DEFAULT_SEEDS if seeds is None else seeds)
    elif seeds is not None:
        raise CoflowlabError("seeds apply only to a function that makes a workload from a seed")
    else:
        workloads = list(workloads) if isinstance(workloads, Iterable) else [workloads]
        chosen = seed_list(len(workloads))
    listed = split_outside_paths(policies, ",") if isinstance(policies, str) else policies
    specs = tuple(item if isinstance(item, Policy) else PolicySpec.parse(item) for item in listed)
    return run_comparison(
        Trial(partial(_make, workloads, fabric), specs, online, bound), chosen, workers
    )


def run_comparison(
    trial: Trial,
    seeds: Sequence[int],
    workers: int,
    progress: Callable[[int], object] | None = None,
) -> Comparison:
    """Run a trial for each seed. `progress` hears how many are done."""
    outcomes = {}
    for seed, outcome in run_tasks(trial, seeds, workers):
        outcomes[seed] = outcome
        if progress:
            progress(len(outcomes))
    return Comparison.of([outcomes[seed] for seed in seeds])


def seed_list(seeds: object, first: int = 0) -> list[int]:
    """So many seeds from `first` on, or the ones that are listed."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return list(range(first, first + count(seeds, "the number of seeds")))
    listed = [count(seed, "a seed", least=0) for seed in seeds]
    if len(set(listed)) != len(listed) or not listed:
        raise CoflowlabError(f"seeds must be at least one, and all different, not {quoted(listed)}")
    return listed


def _make(workloads: Any, fabric: Fabric, seed: int) -> tuple[Workload, Fabric]:
    if not callable(workloads):
        workload = workloads[seed]
    elif "seed" in inspect.signature(workloads).parameters:
        workload = workloads(seed=seed)
    else:
        workload = workloads(seed)
    if not isinstance(workload, Workload) or not isinstance(fabric, Fabric):
        raise CoflowlabError(
            f"compare needs a Workload and a Fabric, not {quoted((workload, fabric))}"
        )
    return workload, fabric
