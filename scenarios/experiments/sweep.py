"""Running a scenario's grid so that it can be killed and resumed."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from scenarios.experiments.scenario_file import Scenario, read_scenario
from scenarios.experiments.statistics import AVERAGED, CHANGE_HEADER, change_cells, summarise
from scenarios.experiments.workers import run_tasks
from scenarios.formats.flow_table.cells import as_spreadsheet_text
from simcore.storage.atomic_writes import PathLike, new_file
from simcore.storage.saved_folder import check_version, names_in, product_version, reading, taken
from simcore.text import figure, table
from topology.errors import CoflowlabError

MANIFEST, FORMAT, VERSION = "sweep.json", "coflowlab-sweep", 1

Cell = tuple[int, int]  # a point's number, and a seed


@attrs.frozen(eq=False, repr=False)
class Sweep:
    """`runs` has a row per point, seed and policy, and `table` a row per point and policy."""

    runs: pl.DataFrame
    table: pl.DataFrame

    def __repr__(self) -> str:
        axes = self.table.columns[: self.table.columns.index("name")]
        rows = [[*axes, "policy", "objective", "mean CCT", "/ bound", *CHANGE_HEADER]]
        for row in self.table.iter_rows(named=True):
            means = (
                figure(row["total_weighted_completion"]),
                figure(row["mean_cct"]),
                f"{row['ratio']:.3f}",
            )
            changes = (
                ["baseline", "", ""] if row["name"] == self.table["name"][0] else change_cells(row)
            )
            rows.append([*(str(row[axis]) for axis in axes), row["name"], *means, *changes])
        return table(rows, "<" * (len(axes) + 1) + ">")


def sweep(
    scenario: PathLike,
    out: PathLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Sweep:
    """Run the cells of a scenario that `out` does not hold yet, and write its tables there.

    `scheduler` is the address of a Dask scheduler. `progress` hears how many cells are done, and
    how many there are.
    """
    plan, folder = read_scenario(scenario), Path(out)
    _claim(folder, plan)
    cells = [(point, seed) for point in range(len(plan.points)) for seed in plan.seeds]
    done = {cell: rows for cell in cells if (rows := _stored(folder, cell)) is not None}
    for cell, rows in run_tasks(
        plan, [cell for cell in cells if cell not in done], workers, scheduler, plan.name_of
    ):
        _write(_path(folder, cell), json.dumps(rows))
        done[cell] = rows
        if progress:
            progress(len(done), len(cells))
    result = _tabulate(plan, done)
    for name, frame in (("runs", result.runs), ("summary", result.table)):
        _write(folder / f"{name}.csv", as_spreadsheet_text(frame).write_csv())
    return result


def _claim(folder: Path, plan: Scenario) -> None:
    """Make the folder this scenario's, or check that it is."""
    path = folder / MANIFEST
    if path.is_file():
        with reading(folder):
            content = json.loads(path.read_bytes())
            check_version(content, FORMAT, VERSION, str(path))
            stored, now = content["fingerprint"], plan.fingerprint
            if changed := sorted(
                name for name in stored | now if stored.get(name) != now.get(name)
            ):
                raise CoflowlabError(
                    f"{' and '.join(changed)} changed since the sweep in {folder} began; to keep "
                    "old and new results apart, choose another folder or delete that one"
                )
        return
    if folder.is_file():
        raise CoflowlabError(f"{folder} is a file, not a folder")
    if foreign := {name for name in names_in(folder) if not name.endswith(".partial")}:
        raise taken(folder, MANIFEST, foreign)
    content = {"format": FORMAT, "version": VERSION, "coflowlab": product_version()}
    content |= {"fingerprint": plan.fingerprint, "points": plan.points, "seeds": plan.seeds}
    _write(path, json.dumps(content, indent=1, default=str))


def _path(folder: Path, cell: Cell) -> Path:
    return folder / "cells" / f"{cell[0]}-{cell[1]}.json"


def _write(path: Path, text: str) -> None:
    with new_file(path, overwrite=True) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _stored(folder: Path, cell: Cell) -> list[dict[str, Any]] | None:
    """A finished cell's rows. A damaged one counts as not done, and so runs again."""
    try:
        rows = json.loads(_path(folder, cell).read_bytes())
        whole = rows and all(row["seed"] == cell[1] and row.keys() >= set(AVERAGED) for row in rows)
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return rows if whole else None


def _tabulate(plan: Scenario, done: dict[Cell, list[dict[str, Any]]]) -> Sweep:
    runs, tables = [], []
    for place, point in enumerate(plan.points):
        frame = pl.DataFrame([row for seed in plan.seeds for row in done[place, seed]])
        labels = [
            pl.lit(
                value if isinstance(value, int | float | str) else json.dumps(value, default=str)
            ).alias(key)
            for key, value in point.items()
        ]
        runs.append(frame.select(*labels, pl.all()))
        tables.append(summarise(frame).select(*labels, pl.all()))
    return Sweep(*(pl.concat(frames, how="vertical_relaxed") for frames in (runs, tables)))
