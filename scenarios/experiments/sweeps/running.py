"""Running a scenario's grid so that it can be killed, resumed and extended."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from scenarios.experiments.analysis.own_metric import MetricChoice, MetricSpec, leading_name
from scenarios.experiments.analysis.statistics import frame_of, headline
from scenarios.experiments.sweeps import cells, version_1
from scenarios.experiments.sweeps.grid import FORMAT, MANIFEST, VERSION, Sweep, read_manifest
from scenarios.experiments.sweeps.scenario import Cell, Scenario
from scenarios.experiments.sweeps.scenario_file import digest, read_scenario, values_of
from scenarios.experiments.workers import run_tasks
from scenarios.formats.flow_table.cells import as_spreadsheet_text
from simcore.storage.atomic_writes import PathLike, new_file
from simcore.storage.saved_folder import names_in, product_version, reading, taken
from topology.errors import CoflowlabError

_FOR_ALL_RUNS = {"online": False, "bound": "dual", "warm_up": 0}


def sweep(
    scenario: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
    metric: MetricChoice | None = None,
    refresh: bool = False,
) -> Sweep:
    """Make the runs of a scenario that `out` does not hold yet, and write its tables there.

    `scenario` is a TOML file, or a dict with the same keys. A dict names policies and workloads as
    the file does, and its paths are relative to the current folder.

    `scheduler` is the address of a Dask scheduler. `progress` hears how many cells are done, and
    how many there are. If a setting or a file has changed, the folder is refused; `refresh` runs
    again what that made stale. `metric` is as for `compare`. With a function, every run is made
    anew; with "file.py:function" they are kept while the file is the same.
    """
    own = MetricSpec.of(metric or None)
    plan, folder = read_scenario(scenario, own), Path(out)
    leading = leading_name(metric or None, own) or plan.metric
    path = None if isinstance(scenario, Mapping) else os.fspath(scenario)
    manifest = _manifest_of(plan, leading) | {"scenario_path": path}
    _claim(folder, plan, refresh)
    cells.write_text(folder / MANIFEST, json.dumps(manifest, indent=1, default=str))
    missing, total = _missing_cells(folder, plan, refresh), len(plan.points) * len(plan.seeds)
    finished = run_tasks(plan, missing, workers, scheduler, plan.name_of)
    for done, (cell, outcome) in enumerate(finished, total - len(missing) + 1):
        keys = [plan.points[cell.point].keys[place] for place in cell.policies]
        used = [{name: plan.files[name] for name in plan.files_of[key]} for key in keys]
        cells.store(folder, keys, used, outcome)
        headline(frame_of(outcome.runs), leading)  # a metric that does not apply shows now
        if progress:
            progress(done, total)
    grid = Sweep.of(folder, manifest)
    for name, frame in (("runs", grid.runs), ("summary", grid.table), ("changes", grid.changes)):
        cells.write_text(folder / f"{name}.csv", as_spreadsheet_text(frame).write_csv())
    with new_file(folder / "coflows.parquet", overwrite=True) as draft:
        grid.scan_coflows().sink_parquet(draft)
    return grid


def _manifest_of(plan: Scenario, metric: str | None) -> dict[str, Any]:
    has_own_metric = plan.points[0].trial.own_metric is not None
    return {
        "format": FORMAT,
        "version": 2 if plan.has_plain_fabrics and not has_own_metric else VERSION,
        "coflowlab": product_version(),
        "scenario": plan.content,
        "files": plan.files,
        "metric": metric,
        "points": [point.axes for point in plan.points],
        "keys": [point.keys for point in plan.points],
        "seeds": plan.seeds,
    }


def _missing_cells(folder: Path, plan: Scenario, refresh: bool) -> list[Cell]:
    """What is left to run. A run that several points share falls to the first."""
    stored = cells.stored_runs(folder, plan.files)
    covered = {name for name, run in stored.items() if run.is_complete or not refresh}
    missing = []
    for place, point in enumerate(plan.points):
        for seed in plan.seeds:
            new = tuple(k for k, key in enumerate(point.keys) if (key, seed) not in covered)
            covered.update((key, seed) for key in point.keys)
            if new:
                missing.append(Cell(place, seed, new))
    return missing


def _claim(folder: Path, plan: Scenario, refresh: bool) -> None:
    """Check that the folder is free, or holds an earlier state of this scenario."""
    if folder.is_file():
        raise CoflowlabError(f"{folder} is a file, not a folder")
    if not (folder / MANIFEST).is_file():
        if foreign := {name for name in names_in(folder) if not name.endswith(".partial")}:
            raise taken(folder, MANIFEST, foreign)
        return
    manifest = read_manifest(folder)
    is_version_1 = manifest["version"] == 1
    with reading(folder):
        files = manifest["fingerprint" if is_version_1 else "files"]
        earlier = (
            version_1.earlier_content(plan.content, manifest)
            if is_version_1
            else manifest["scenario"]
        )
        changed = sorted(
            name for name in files.keys() & plan.files if files[name] != plan.files[name]
        )
        if earlier is None:
            changed.append("the scenario")
        elif replaced := _replaced_settings(earlier, plan.content):
            changed.append(f"{' and '.join(replaced)} in the scenario")
    if changed and not refresh:
        raise CoflowlabError(
            f"{' and '.join(changed)} changed since the sweep in {folder} began; to keep its "
            "tables, choose another folder, or add --refresh to run again only what is stale"
        )
    if is_version_1 and earlier is not None:
        version_1.take_over(folder, earlier, files, plan)


def _replaced_settings(earlier: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Those that have none of their earlier values left."""

    def digests(content: dict[str, Any]) -> dict[str, set[str]]:
        values = {".".join(name): listed for name, listed in values_of(content).items()}
        values |= {name: [content.get(name, usual)] for name, usual in _FOR_ALL_RUNS.items()}
        return {name: set(map(digest, listed)) for name, listed in values.items()}

    before, after = digests(earlier), digests(now)
    return [name for name in after if name in before and before[name].isdisjoint(after[name])]
