"""A sweep's results."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import polars as pl

from scenarios.experiments import verdict
from scenarios.experiments.analysis import coflow_rows, statistics
from scenarios.experiments.analysis.worst_seeds import DiffArguments, WorstSeed, loss, worst_seeds
from scenarios.experiments.compare import NO_WEIGHTED_CCT, Comparison
from scenarios.experiments.paired_runs import policies_json, setting_of
from scenarios.experiments.printed_table import PrintedTable
from scenarios.experiments.sweeps import cells
from scenarios.experiments.sweeps.axis_labels import (
    axis_named,
    label_of,
    one_point_needed,
    where_arguments,
    with_value,
)
from scenarios.experiments.sweeps.cells import StoredRun
from simcore.printing.text import counted
from simcore.storage.atomic_writes import PathLike
from simcore.storage.saved_folder import SWEEP, check_version, not_this_kind, reading
from topology.errors import CoflowlabError

MANIFEST, FORMAT, VERSION = SWEEP, "coflowlab-sweep", 3


class PointRuns(NamedTuple):
    """The runs at one point, by seed and then by policy. `axes` has each axis's value there."""

    axes: dict[str, Any]
    stored: list[StoredRun]
    address: tuple[str, ...] = ()  # the arguments with which `diff` finds it, if it has a file

    @property
    def diff_arguments(self) -> DiffArguments:
        """What runs each policy and the baseline here."""
        if not self.address:
            return {}
        names = {run.label or run.row["policy"]: run.row["policy"] for run in self.stored}
        baseline = self.stored[0].row["policy"]
        return {
            shown: [*self.address, "--policies", f"{baseline},{name}"]
            for shown, name in names.items()
        }

    @property
    def runs(self) -> pl.DataFrame:
        """A row per seed and policy."""
        return statistics.frame_of(
            [run.row | {"policy": run.label or run.row["policy"]} for run in self.stored]
        )

    @property
    def labels(self) -> dict[str, Any]:
        """`axes`, with a list or a table as its text."""
        return {name: label_of(name, value) for name, value in self.axes.items()}


@attrs.frozen(eq=False, repr=False)
class Sweep:
    """What `sweep` returns. Its tables are a comparison's, with a column in front for each axis."""

    points: list[PointRuns]
    _chosen_metric: str | None = None
    _missing_cells: int = 0
    _narrowed: tuple[str, ...] = ()

    @classmethod
    def load(cls, folder: PathLike) -> Sweep:
        """Read what a sweep's folder holds, finished or not. It needs no scenario."""
        manifest = read_manifest(Path(folder))
        with reading(folder):
            grid = cls.of(Path(folder), manifest)
        if not grid.points:
            raise CoflowlabError(f"the sweep in {folder} has no finished cell yet")
        return grid

    @classmethod
    def of(cls, folder: Path, manifest: dict[str, Any]) -> Sweep:
        """The finished cells of the grid that a manifest describes."""
        found = cells.stored_runs(folder.resolve(), manifest.get("files", {}))
        points, missing, labels = [], 0, manifest.get("scenario", {}).get("labels", {})
        for place, axes in enumerate(manifest["points"]):
            stored: list[StoredRun] = []
            for seed in manifest["seeds"]:
                if manifest["version"] == 1:
                    rows = cells.rows_of_version_1(folder, place, seed)
                    cell = [StoredRun(row, None, [], "", []) for row in rows]
                else:
                    names = [(key, seed) for key in manifest["keys"][place]]
                    cell = [found[name] for name in names] if found.keys() >= set(names) else []
                stored += [run._replace(label=labels.get(run.row["policy"], "")) for run in cell]
                missing += not cell
            if stored:
                # Earlier releases did not store where the scenario is.
                path = manifest.get("scenario_path", "SCENARIO.toml")
                address = (path, *where_arguments(axes)) if path else ()
                points.append(PointRuns(axes, stored, address))
        return cls(points, manifest.get("metric"), missing)

    @cached_property
    def runs(self) -> pl.DataFrame:
        """A row per point, seed and policy."""
        return self._stacked(lambda runs: runs)

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per point and policy."""
        return self._stacked(statistics.summarise)

    @cached_property
    def changes(self) -> pl.DataFrame:
        """A row per point, policy and metric."""
        return self._stacked(statistics.changes_in)

    @cached_property
    def coflows(self) -> pl.DataFrame:
        """A row per point, seed, policy and coflow."""
        return self.scan_coflows().collect()

    def scan_coflows(self) -> pl.LazyFrame:
        """`coflows`, read only as far as a query needs it."""
        return pl.concat(
            (_coflows_at(point).select(*_columns(point), pl.all()) for point in self.points),
            how="vertical_relaxed",
        )

    @property
    def metric(self) -> str:
        """The metric that the verdict leads with."""
        return statistics.headline(self.runs, self._chosen_metric)

    @property
    def axes(self) -> list[str]:
        """The names of the settings that vary, such as "workload.load"."""
        return list(self.points[0].axes)

    @property
    def unit(self) -> str:
        """That of times, if all points have the same."""
        units = {point.stored[0].unit for point in self.points}
        return units.pop() if len(units) == 1 else ""

    @property
    def setting(self) -> list[tuple[str, str]]:
        """What all points have in common, in words."""
        first, *others = (setting_of(point.stored[0].setting, point.runs) for point in self.points)
        return [row for row in first if all(row in other for other in others)]

    @property
    def notes(self) -> list[str]:
        """For the reader."""
        stored = [run for point in self.points for run in point.stored]
        said = dict.fromkeys(note for run in stored for note in run.notes)
        notes = [self._where_it_holds(note) + note for note in said]
        if self._missing_cells:
            notes.append(
                f"This sweep is unfinished: it lacks {counted(self._missing_cells, 'cell')}."
            )
        if "weighted_cct" not in statistics.metrics_in(self.runs):
            notes.append(NO_WEIGHTED_CCT)
        if older := sum(run.coflows is None for run in stored):
            notes.append(
                f"An earlier release stored {counted(older, 'run')} without rows per coflow, p99 "
                "CCT or slowdown. To run those again, give sweep --refresh."
            )
        if older := sum(run.lacks_job_metrics for run in stored):
            notes.append(
                f"An earlier release stored {counted(older, 'run')} without job slowdown, "
                "iteration time or GPU utilisation, so their points have no means of those. To run "
                "them again, give sweep --refresh."
            )
        return list(dict.fromkeys(notes))

    def _where_it_holds(self, note: str) -> str:
        """What goes before a note that is not true of every point."""
        points = [p for p in self.points if any(note in run.notes for run in p.stored)]
        if len(points) == len(self.points):
            return ""
        shared = [
            f"{axis.partition('.')[2]} = {value}"
            for axis, value in points[0].labels.items()
            if all(point.labels[axis] == value for point in points)
        ]
        where = f" ({', '.join(shared)})" if shared else ""
        return f"At {len(points)} of {len(self.points)} points{where}: "

    def axis(self, name: str) -> str:
        """An axis's full name. Its table may be left out, as in "load"."""
        return axis_named(name, self.axes)

    def where(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> Sweep:
        """The part of the grid in which these axes have these values, as in `where(cores=2)`."""
        points, narrowed = self.points, list(self._narrowed)
        for name, value in {**(values or {}), **more}.items():
            axis = self.axis(name)
            narrowed.append(f"{axis.partition('.')[2]} {label_of(axis, value)}")
            points = [
                point._replace(axes={key: v for key, v in point.axes.items() if key != axis})
                for point in with_value(points, axis, value)
            ]
        return attrs.evolve(self, points=points, narrowed=tuple(narrowed))

    def at(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> Comparison:
        """The comparison at one point, as in `at(load=0.9)`."""
        part = self.where(values, **more)
        if part.axes:
            raise one_point_needed(part.points[0].axes)
        point = part.points[0]
        coflows = _coflows_at(point).collect()
        about = part.setting, part.unit, part.notes, self.metric, point.stored[0].fabric
        jobs, arguments = cells.jobs_of(point.stored), point.diff_arguments
        return Comparison(point.runs, coflows, *about, jobs=jobs, diff_arguments=arguments)

    @property
    def advice(self) -> verdict.Advice | None:
        """Each policy's worst seed in the whole grid in words, with its command."""
        metric, found = self.metric, defaultdict[str, list[tuple[WorstSeed, str]]](list)
        for point in self.points:
            values = (f"{axis.partition('.')[2]} {value}" for axis, value in point.labels.items())
            place = f" at {', '.join(values)}" if point.axes else ""
            for seed in worst_seeds(point.runs, metric, point.diff_arguments):
                found[seed.policy].append((seed, place))
        about = statistics.described(self.runs, metric)
        worst = [
            max(own, key=lambda pair: loss(about, pair[0].baseline_value, pair[0].value))
            for own in found.values()
        ]
        return verdict.on_worst_seeds(worst, metric, has_seeds=True)

    def verdict(self, metric: str | None = None) -> PrintedTable:
        """One metric at every point."""
        short = [axis.partition(".")[2] for axis in self.axes]
        names = short if len(set(short)) == len(short) else self.axes
        points = [
            (dict(zip(names, map(str, point.labels.values()), strict=True)), point.runs)
            for point in self.points
        ]
        table = verdict.verdict(points, metric or self.metric, self.unit)
        if self._narrowed:
            return table._replace(title=f"{table.title} At {', '.join(self._narrowed)}.")
        return table

    def to_latex(self, metric: str | None = None) -> str:
        """The verdict as a LaTeX `tabular`, which needs the package booktabs."""
        return self.verdict(metric).as_latex()

    def to_markdown(self, metric: str | None = None) -> str:
        """The verdict as a Markdown table."""
        return self.verdict(metric).as_markdown()

    def as_json(self) -> list[dict[str, Any]]:
        """`table`, each row with the headline `metric` and its `changes`."""
        policies = [
            policy
            for runs in (point.runs for point in self.points)
            for policy in policies_json(statistics.summarise(runs), statistics.changes_in(runs))
        ]
        return [
            row | {"metric": self.metric, "changes": policy["changes"]}
            for row, policy in zip(self.table.to_dicts(), policies, strict=True)
        ]

    def __repr__(self) -> str:
        return verdict.as_text(self.setting, [self.verdict()], self.notes, self.advice)

    def _repr_html_(self) -> str:
        return verdict.as_html(self.setting, [self.verdict()], self.notes, self.advice)

    def _stacked(self, make: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        frames = (make(point.runs).select(*_columns(point), pl.all()) for point in self.points)
        return pl.concat(frames, how="diagonal_relaxed")


def _columns(point: PointRuns) -> list[pl.Expr]:
    return [pl.lit(value).alias(name) for name, value in point.labels.items()]


def _coflows_at(point: PointRuns) -> pl.LazyFrame:
    return pl.concat(
        [pl.LazyFrame(schema=coflow_rows.SCHEMA), *cells.coflows_of(point.stored)], how="diagonal"
    )


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a sweep of any format version."""
    if not (folder / MANIFEST).is_file():
        raise not_this_kind(folder, MANIFEST)
    with reading(folder):
        content = json.loads((folder / MANIFEST).read_bytes())
        check_version(content, FORMAT, VERSION, str(folder / MANIFEST))
    return content
