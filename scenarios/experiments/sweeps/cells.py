"""The finished runs in a sweep's folder. Each cell adds its own files, and changes no other's."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from scenarios.experiments.statistics import FIRST_METRICS, column_of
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
            if name not in found or found[name].coflows is None:
                found[name] = run
    return found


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
    return {
        (key, row["seed"]): StoredRun(row, coflows, *about, fabric=content.get("fabric"))
        for key, used, row in zip(content["keys"], content["files"], content["runs"], strict=True)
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


def coflows_of(runs: list[StoredRun]) -> list[pl.LazyFrame]:
    """The coflows' rows of those runs that have any."""
    return [
        pl.scan_parquet(run.coflows, glob=False, hive_partitioning=False)
        .filter(policy=run.row["policy"])
        .with_columns(policy=pl.lit(run.label or run.row["policy"]))
        for run in runs
        if run.coflows
    ]
