"""Several policies' runs on the same workloads, and the tables that follow from them."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import attrs
import polars as pl

from scenarios.experiments.statistics import summarise
from scenarios.experiments.trial import Outcome

# Varys's bins: a coflow is short if its largest flow is under 5 MB, narrow with up to 50 flows.
SHORT_MB, NARROW_FLOWS = 5, 50
_BINS = ("short-narrow", "long-narrow", "short-wide", "long-wide")


@attrs.frozen(eq=False, repr=False)
class PairedRuns:
    """`runs` has a row per policy and seed, and `coflows` a row per policy, seed and coflow.

    `setting` names what was run, `unit` is that of times, and `notes` are for the reader.
    """

    runs: pl.DataFrame
    coflows: pl.DataFrame
    setting: list[tuple[str, str]]
    unit: str
    notes: list[str]

    @classmethod
    def of(cls, outcomes: list[Outcome]) -> Self:
        """The outcomes of a trial, one per seed, as tables."""
        schema = {"policy": pl.String, "seed": pl.Int64, "coflow": pl.String, "flows": pl.Int64}
        schema |= {"largest_flow": pl.Float64, "cct": pl.Float64}
        columns: dict[str, list[Any]] = {name: [] for name in schema}
        for outcome in outcomes:
            for run, cct in zip(outcome.runs, outcome.ccts, strict=True):
                repeated = {name: [run[name]] * len(cct) for name in ("policy", "seed")}
                for name, values in (repeated | outcome.coflows | {"cct": cct}).items():
                    columns[name] += values
        first, setting = outcomes[0], outcomes[0].setting
        if len(outcomes) > 1:
            renamed = {
                "Source": "First source",
                "Workload": "First workload",
                "Offered load": "First load",
            }
            setting = [(renamed.get(name, name), text) for name, text in setting]
            setting.insert(0, ("Workloads", f"{len(outcomes):,}, the same for every policy"))
        runs = pl.DataFrame([run for outcome in outcomes for run in outcome.runs])
        notes = list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))
        return cls(runs, pl.DataFrame(columns, schema), setting, first.unit, notes)

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per policy: its means over the seeds, and its change from the baseline."""
        return summarise(self.runs)

    @cached_property
    def bins(self) -> pl.DataFrame:
        """Each policy's mean CCT by the customary bins, which take sizes as MB."""
        index = (pl.col("largest_flow") >= SHORT_MB) + 2 * (pl.col("flows") > NARROW_FLOWS)
        return (
            self.coflows.group_by("policy", bin=index, maintain_order=True)
            .agg(coflows=pl.len(), mean_cct=pl.col("cct").mean())
            .sort("bin", maintain_order=True)
            .with_columns(
                pl.col("bin").replace_strict(dict(enumerate(_BINS)), return_dtype=pl.String)
            )
        )

    @cached_property
    def differences(self) -> pl.DataFrame:
        """Each coflow's CCT under each other policy beside the baseline's, greatest gain first."""
        is_baseline = pl.col("policy") == self.runs["policy"][0]
        baseline = self.coflows.filter(is_baseline).select("seed", "coflow", baseline_cct="cct")
        return (
            self.coflows.filter(~is_baseline)
            .join(baseline, on=["seed", "coflow"], maintain_order="left")
            .select(
                "policy",
                "seed",
                "coflow",
                "baseline_cct",
                "cct",
                difference=pl.col("cct") - pl.col("baseline_cct"),
            )
            .sort("difference", maintain_order=True)
        )

    @property
    def seeds(self) -> list[int]:
        """The seeds, in the order in which they were given."""
        return self.runs["seed"].unique(maintain_order=True).to_list()

    def as_json(self) -> dict[str, Any]:
        """The setting and the summary, for JSON."""
        return {
            "setting": dict(self.setting),
            "time_unit": self.unit or None,
            "seeds": self.seeds,
            "baseline": self.runs["policy"][0],
            "policies": self.table.to_dicts(),
            "bins": self.bins.to_dicts() if self.unit else None,
            "notes": self.notes,
        }
