"""The paper's experiments, as tables and figures.

They run `fdls`, `cdls`, `fdls-jobs` and two baselines, and `runs.csv` has every run's row. Without
jobs, `fdls-jobs` takes each connected part of the DAG as one. The paper's DAGs are mostly one part,
so it then does little more than follow precedence. An experiment with jobs is added, which the
paper does not measure.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from policies import CDLS, FDLS, FDLS_JOBS, WEAVER_PD, WEAVER_POOLED
from scenarios.experiments.analysis.statistics import mean_interval, within
from scenarios.experiments.printed_table import PrintedTable
from scenarios.experiments.trial import Trial
from scenarios.experiments.workers import run_tasks
from scenarios.limits import Limits
from scenarios.specs.recipe import Recipe, Transforms
from simcore import Workload
from simcore.bounds.dual import solve_coflows
from simcore.storage.atomic_writes import PathLike
from simcore.storage.saved_folder import (
    REPRODUCTION,
    check_new_folder,
    new_folder,
    product_version,
    read_manifest,
    reading,
)

# Version 1 has no runs of weaver-pooled.
MANIFEST, FORMAT, VERSION = REPRODUCTION, "coflowlab-reproduction", 2

_POLICIES = (FDLS, WEAVER_PD, CDLS, FDLS_JOBS, WEAVER_POOLED)
_BASELINES = (WEAVER_PD, WEAVER_POOLED)
# Each with the least and the most that a ratio of costs allows.
_MEASURES = {
    "ratio": (0.0, math.inf),
    "ratio_without_precedence_term": (0.0, math.inf),
    "fdls_gain": (-math.inf, 1.0),
}


class Experiment(NamedTuple):
    """A workload for each value of one setting."""

    name: str
    axis: str
    recipes: dict[str, Recipe]
    seeds: int


class Reproduction(NamedTuple):
    """What `reproduce` wrote: its summary, and a PNG by experiment."""

    table: PrintedTable
    figures: dict[str, bytes]

    @classmethod
    def load(cls, folder: PathLike) -> Reproduction:
        """Read the folder."""
        read_manifest(folder, MANIFEST, FORMAT, VERSION)
        with reading(folder):
            runs = pl.read_csv(
                Path(folder, "runs.csv").read_bytes(),
                schema_overrides={"value": pl.String},
                infer_schema_length=None,
            )
            groups = runs.group_by("experiment", maintain_order=True)
            summaries = {str(name): _summarise(own) for (name,), own in groups}
            figures = {name: Path(folder, f"{name}.png").read_bytes() for name in summaries}
        return cls(_table(summaries), figures)


def experiments(
    seeds: int, trace: Workload | None, trace_seeds: int, limits: Limits
) -> list[Experiment]:
    """The paper's, and one with jobs, which it does not measure."""
    recipe = partial(Recipe, limits=limits)

    def varying(generator: str, option: str, *values: float) -> dict[str, Recipe]:
        return {str(value): recipe(origin=generator, options={option: value}) for value in values}

    densities = {name: recipe(origin=name) for name in ("sparse", "combined", "dense")}
    cores = {str(cores): recipe(origin="paper", cores=cores) for cores in range(5, 26, 5)}
    found = [
        Experiment("coflows", "coflows", varying("paper", "coflows", 5, 10, 15, 20, 25), seeds),
        Experiment("density", "density", densities, seeds),
        Experiment("cores", "cores", cores, seeds),
        Experiment(
            "parallelism", "parallelism (p)", varying("paper", "parallelism", 0.5, 1, 2), seeds
        ),
        Experiment("jobs", "jobs of 5 coflows", varying("multi-stage", "jobs", 2, 5, 10), seeds),
    ]
    if trace is not None:
        shuffled = partial(Transforms, random_dag=True, random_weights=True, offline=True)
        recipes = {
            str(least): recipe(origin=trace, transforms=shuffled(min_flows=least), cores=5)
            for least in (1, 10, 30, 50, 100)
        }
        found.append(Experiment("trace", "least number of flows in a coflow", recipes, trace_seeds))
    return found


def reproduce(
    plan: list[Experiment],
    out: PathLike,
    workers: int,
    overwrite: bool,
    progress: Callable[[int, int], object],
) -> str:
    """Write a CSV and a figure per experiment, and every run's row. Returns a summary."""
    check_new_folder(out, MANIFEST, overwrite)
    runs: dict[tuple[str, tuple[str, int]], list[dict[str, Any]]] = {}
    total = sum(len(experiment.recipes) * experiment.seeds for experiment in plan)
    done = 0
    for experiment in plan:
        cells = [(value, seed) for value in experiment.recipes for seed in range(experiment.seeds)]
        runs |= {(experiment.name, cell): [] for cell in cells}
        for cell, rows in run_tasks(partial(_run_cell, experiment), cells, workers):
            runs[experiment.name, cell] = rows
            done += 1
            progress(done, total)
    every = pl.DataFrame([row for rows in runs.values() for row in rows], infer_schema_length=None)
    content = {"format": FORMAT, "version": VERSION, "coflowlab": product_version()}
    summaries = [_summarise(every.filter(experiment=experiment.name)) for experiment in plan]
    with new_folder(out, MANIFEST, content, overwrite=overwrite) as draft:
        every.write_csv(draft / "runs.csv")
        for experiment, summary in zip(plan, summaries, strict=True):
            summary.write_csv(draft / f"{experiment.name}.csv")
            _draw(experiment, summary, draft / f"{experiment.name}.png")
    return Reproduction.load(out).table.as_text()


def _run_cell(experiment: Experiment, cell: tuple[str, int]) -> list[dict[str, Any]]:
    value, seed = cell
    workload, fabric = experiment.recipes[value](seed)
    runs = Trial(lambda _: (workload, fabric), _POLICIES)(seed).runs
    term = 0.0 if workload.jobs else solve_coflows(workload, fabric).precedence_term
    fdls, rows = runs[0]["total_weighted_completion"], []
    for run in runs:
        cost, weaker_bound = run["total_weighted_completion"], run["lower_bound"] - term
        measures = {
            "ratio_without_precedence_term": cost / weaker_bound if weaker_bound else 1.0,
            "fdls_gain": 1 - fdls / cost if cost else 0.0,
        }
        rows.append({"experiment": experiment.name, "value": value, **run, **measures})
    return rows


def _summarise(runs: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for (value, policy), own in runs.group_by("value", "policy", maintain_order=True):
        row = {"value": value, "policy": policy, "seeds": own.height}
        for measure, possible in _MEASURES.items():
            names = measure, f"{measure}_low", f"{measure}_high"
            interval = within(mean_interval(own[measure].to_numpy()), *possible)
            row |= zip(names, interval, strict=True)
        rows.append(row)
    return pl.DataFrame(rows)


def _draw(experiment: Experiment, summary: pl.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    from scenarios.plots import style

    page = Figure((13, 4.2), layout="constrained")
    panels = page.subplots(1, 3)
    titles = (
        "Objective / dual bound",
        "The same, without the precedence term",
        "Gain of fdls over each baseline",
    )
    for ax, measure, title in zip(panels, _MEASURES, titles, strict=True):
        for place, policy in enumerate(_POLICIES):
            if measure == "fdls_gain" and policy not in _BASELINES:
                continue
            own = summary.filter(policy=policy.name)
            ends = own.select(f"{measure}_low", f"{measure}_high").cast(pl.Float64)
            reach = [(end - own[measure]).abs().fill_null(0).to_numpy() for end in ends]
            look = {
                "color": style.COLOURS[place],
                "marker": style.MARKERS[place],
                "ls": style.DASHES[place % len(style.DASHES)],
            }
            ax.errorbar(
                np.arange(own.height),
                own[measure].to_numpy(),
                reach,
                capsize=3,
                label=policy.name,
                **look,
            )
        ax.set_xticks(range(len(experiment.recipes)), experiment.recipes)
        ax.set_xlabel(experiment.axis)
        ax.grid(axis="y", color="#EEEEEE")
        style.headline(style.axes(ax, 0), title)
    panels[2].yaxis.set_major_formatter(PercentFormatter(1, 1))
    panels[2].axhline(0, color=style.INK, linewidth=0.8)
    remark = f"Means of {experiment.seeds} seeds, with 95% intervals"
    page.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=len(_POLICIES),
        frameon=False,
        title=remark,
    )
    page.savefig(path, dpi=130)


def _table(summaries: dict[str, pl.DataFrame]) -> PrintedTable:
    names = next(iter(summaries.values()))["policy"].unique(maintain_order=True).to_list()
    baselines = [policy.name for policy in _BASELINES if policy.name in names]
    rows = [["setting", "value", *(f"gain over {name}" for name in baselines), *names, "fdls*"]]
    for experiment, summary in summaries.items():
        for (value,), own in summary.group_by("value", maintain_order=True):
            gains = [_gain(own.filter(policy=name)) for name in baselines]
            ratios = [*own["ratio"], own["ratio_without_precedence_term"][0]]
            rows.append([experiment, str(value), *gains, *(f"{r:.2f}" for r in ratios)])
    title = (
        "The gain over a baseline is 1 - fdls / baseline, with its 95% interval. The other columns "
        "are the objective over the dual bound; fdls* leaves the precedence term out of the bound."
    )
    return PrintedTable(title, rows, keys=2)


def _gain(baseline: pl.DataFrame) -> str:
    gain, low, high = baseline.select("fdls_gain", "fdls_gain_low", "fdls_gain_high").row(0)
    return f"{gain:.1%}" + ("" if low is None else f" ({100 * low:.1f} to {100 * high:.1f})")
