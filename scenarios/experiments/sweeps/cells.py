"""The finished runs in a sweep's folder. Each cell adds its own files, and changes no other's.

A cell is a point and a seed. Its runs are stored in `cells/` as it ends, under a digest of their
settings, and with digests of the workload file, the policy files, the modules that those import
from their own folder, and `policy_data`. No change to any other file is seen. If a worker dies, the
error names its cell, and the finished cells are kept. The tables are the same for any number of
workers.

If nothing is random, only the first seed runs. A policy that does not take a parameter runs once,
and is repeated along that axis.

A point has a mean of a metric only if all its runs have that metric. If an earlier release stored
runs without the job metrics, `--refresh` repeats them. Runs of Spark logs, Chakra traces and
workflows are made again if an earlier release read them by other rules.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from scenarios.experiments.analysis import job_rows
from scenarios.experiments.analysis.statistics import FIRST_METRICS, column_of
from scenarios.experiments.sweeps.scenario_file import digest
from scenarios.experiments.trial import Outcome
from simcore.storage.atomic_writes import new_file
from simcore.storage.saved_folder import checksum


class StoredRun(NamedTuple):
    """A policy's run on one workload. `coflows` is the file with its rows, if there are any."""

    row: dict[str, Any]
    coflows: Path | None
    setting: list[tuple[str, str]]
    unit: str
    notes: list[str]
    label: str = ""  # what tables call the policy, if not by its name
    fabric: dict[str, Any] | None = None  # as in `Outcome`
    jobs: Sequence[Sequence[Any]] = ()  # its rows of `Outcome.jobs`, less the policy

    @property
    def lacks_job_metrics(self) -> bool:
        """Whether it has jobs, and an earlier release stored only their mean JCT."""
        return "mean_jct" in self.row and "mean_job_slowdown" not in self.row

    @property
    def is_complete(self) -> bool:
        """Whether running it again would add nothing."""
        return self.coflows is not None and not self.lacks_job_metrics


def write_text(path: Path, text: str) -> None:
    """Replace a file of the sweep's."""
    with new_file(path, overwrite=True) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def store(folder: Path, keys: list[str], files: list[dict[str, str]], outcome: Outcome) -> Path:
    """Keep a cell's runs, each with its key and the digests of the files that it depends on."""
    path = folder / "cells" / f"{digest([keys, files])}-{outcome.runs[0]['seed']}.json"
    content: dict[str, Any] = {"keys": keys, "files": files, "runs": outcome.runs}
    content |= {"setting": outcome.setting, "unit": outcome.unit, "notes": outcome.notes}
    if outcome.fabric:
        content["fabric"] = outcome.fabric
    if outcome.jobs is not None and not outcome.jobs.is_empty():
        by_run = (outcome.jobs.filter(policy=run["policy"]) for run in outcome.runs)
        content["jobs"] = [jobs.drop("policy").rows() for jobs in by_run]
    if outcome.coflows.width:
        with new_file(path.with_suffix(".parquet"), overwrite=True) as draft:
            outcome.coflows.write_parquet(draft)
            content["coflows"] = checksum(draft)
    write_text(path, json.dumps(content | {"checksum": digest(content)}))
    return path


def stored_runs(folder: Path, files: dict[str, str]) -> dict[tuple[str, int], StoredRun]:
    """By key and seed, the runs that were made with files of these digests."""
    found: dict[tuple[str, int], StoredRun] = {}
    for path in sorted((folder / "cells").glob("*.json")):
        for name, run in runs_in(path, files).items():
            if name not in found or _worth(run) > _worth(found[name]):
                found[name] = run
    return found


def _worth(run: StoredRun) -> tuple[bool, bool]:
    return run.is_complete, run.coflows is not None


def runs_in(path: Path, files: dict[str, str]) -> dict[tuple[str, int], StoredRun]:
    """`stored_runs` of one cell. A damaged one has none, and so runs again."""
    try:
        content = json.loads(path.read_bytes())
        coflows = path.with_suffix(".parquet") if "coflows" in content else None
        if content.pop("checksum") != digest(content):
            return {}
        if coflows and checksum(coflows) != content["coflows"]:
            return {}
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return {}
    about = [tuple(row) for row in content["setting"]], content["unit"], content["notes"]
    jobs, fabric = content.get("jobs", [()] * len(content["runs"])), content.get("fabric")
    stored = zip(content["keys"], content["files"], content["runs"], jobs, strict=True)
    return {
        (key, row["seed"]): StoredRun(row, coflows, *about, fabric=fabric, jobs=own_jobs)
        for key, used, row, own_jobs in stored
        # A file that nothing uses now was only a neighbour of one that is still the same.
        if all(files.get(name, then) == then for name, then in used.items())
    }


def rows_of_version_1(folder: Path, point: int, seed: int) -> list[dict[str, Any]]:
    """A cell of format version 1, which had a row per policy; none if it is missing or damaged."""
    needed = {*map(column_of, FIRST_METRICS), "policy", "lower_bound", "bound_kind", "ratio"}
    try:
        rows = json.loads((folder / "cells" / f"{point}-{seed}.json").read_bytes())
        return rows if all(row["seed"] == seed and row.keys() >= needed for row in rows) else []
    except (OSError, ValueError, TypeError, KeyError):
        return []


def jobs_of(runs: list[StoredRun]) -> pl.DataFrame:
    """The jobs' rows of those runs that have any."""
    rows = [(run.label or run.row["policy"], *job) for run in runs for job in run.jobs]
    return pl.DataFrame(rows, job_rows.SCHEMA, orient="row")


def coflows_of(runs: list[StoredRun]) -> list[pl.LazyFrame]:
    """The coflows' rows of those runs that have any."""
    return [
        pl.scan_parquet(run.coflows, glob=False, hive_partitioning=False)
        .filter(policy=run.row["policy"])
        .with_columns(policy=pl.lit(run.label or run.row["policy"]))
        for run in runs
        if run.coflows
    ]
