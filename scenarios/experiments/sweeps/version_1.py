"""Taking over the cells of a sweep of format version 1.

That format named cells by their point's place, and kept only a digest of the whole scenario.

Such a sweep is taken over when it is resumed or extended. Its runs gain weighted CCT, but have no
p99, slowdown or rows per coflow until `--refresh` repeats them. Its runs of `aalo`, `lp` and
`refined`, and all with `bound = "lp"`, are made again, since that version had Aalo's queues in
another order and a weaker LP.
"""

import copy
import hashlib
import itertools
import json
from pathlib import Path
from typing import Any

import polars as pl

from scenarios.experiments.sweeps import cells
from scenarios.experiments.sweeps.scenario import Scenario
from scenarios.experiments.sweeps.scenario_file import scenario_of, values_of
from scenarios.experiments.trial import Outcome, built, cct_bound_figures
from simcore import Policy, Workload
from simcore.bounds.bound import Bound
from simcore.bounds.lp import LpBound
from simcore.bounds.weighted_cct import weighted_cct_bound
from simcore.policy import name_of
from simcore.results.summary import mean_load, time_unit
from topology import Fabric

SCENARIO = "the scenario"
_MOST_GUESSES = 100_000
_ABSENT = object()


def earlier_content(now: dict[str, Any], manifest: dict[str, Any]) -> dict[str, Any] | None:
    """The scenario that began the sweep, if `now` is the same but for additions to its lists."""
    axes: dict[str, list[Any]] = {name: [] for name in manifest["points"][0]}
    for point in manifest["points"]:
        for name, value in point.items():
            if value not in axes[name]:
                axes[name].append(value)
    policies, seeds = now["policies"], manifest["seeds"]
    guesses: dict[tuple[str, ...], list[Any]] = {
        ("seeds",): [now.get("seeds", _ABSENT), len(seeds), seeds, _ABSENT],
        ("metric",): [_ABSENT],
        ("labels",): [_ABSENT],
    }
    for (table, key), values in values_of(now).items():
        single = [guess for value in values for guess in (value, [value])]
        guesses[table, key] = [axes[f"{table}.{key}"]] if f"{table}.{key}" in axes else single
    subsets = (
        list(subset)
        for size in range(len(policies), 0, -1)
        for subset in itertools.combinations(policies, size)
    )
    tries = (
        _with(now | {"policies": subset}, dict(zip(guesses, values, strict=True)))
        for subset in subsets
        for values in itertools.product(*guesses.values())
    )
    for content in itertools.chain([now], itertools.islice(tries, _MOST_GUESSES)):
        text = json.dumps(content, default=str).encode()
        if hashlib.sha256(text).hexdigest() == manifest["fingerprint"][SCENARIO]:
            return content
    return None


def _with(content: dict[str, Any], settings: dict[tuple[str, ...], Any]) -> dict[str, Any]:
    content = copy.deepcopy(content)
    for (*tables, key), value in settings.items():
        table = content[tables[0]] if tables else content
        if value is _ABSENT:
            table.pop(key, None)
        else:
            table[key] = value
    return content


def take_over(folder: Path, content: dict[str, Any], files: dict[str, str], plan: Scenario) -> None:
    """Store the cells anew. `content` and `files` are those that they were made from."""
    earlier = scenario_of(content, plan.folder)
    for place, (_, trial, keys) in enumerate(earlier.points):
        valid = [_is_current(built(policy), trial.bound) for policy in trial.policies]
        kept = list(itertools.compress(keys, valid))
        used = [{name: files.get(name, "") for name in earlier.files_of[key]} for key in kept]
        for seed in earlier.seeds:
            if len(rows := cells.rows_of_version_1(folder, place, seed)) == len(keys) and kept:
                workload, fabric = trial.make(seed)
                runs = [
                    _completed(row, workload, fabric) for row in itertools.compress(rows, valid)
                ]
                setting, unit = trial.setting(workload, fabric), time_unit(workload).strip()
                cells.store(folder, kept, used, Outcome(runs, pl.DataFrame(), setting, unit, []))


def _is_current(policy: Policy, bound: object) -> bool:
    """The release that wrote this format had a weaker LP, and aalo's queues in the wrong order."""
    uses_lp = isinstance(bound, LpBound) or name_of(policy.ordering) in ("lp", "refined")
    return not uses_lp and name_of(policy.sharing) != "aalo"


def _completed(row: dict[str, Any], workload: Workload, fabric: Fabric) -> dict[str, Any]:
    """A row with the figures that follow from it and the workload."""
    row = row | {"offered_load": mean_load(workload, fabric)}
    if workload.origin:  # the objective has lost the digits
        return row
    releases = float((workload.objective_terms[1] * workload.term_releases).sum())
    cost = row["total_weighted_completion"] - releases
    bound = weighted_cct_bound(workload, fabric, Bound(row["lower_bound"], row["bound_kind"]))
    return row | {"weighted_cct": cost} | cct_bound_figures(cost, bound)
