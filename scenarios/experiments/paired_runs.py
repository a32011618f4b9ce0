"""Several policies' runs on the same workloads, and the tables that follow from them."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import attrs
import polars as pl

from scenarios.experiments.analysis import coflow_rows, statistics
from scenarios.experiments.analysis.job_rows import no_jobs
from scenarios.experiments.analysis.worst_seeds import DiffArguments, WorstSeed, worst_seeds
from scenarios.experiments.trial import Outcome


@attrs.frozen(eq=False, repr=False)
class _PairedFields:
    runs: pl.DataFrame
    coflows: pl.DataFrame
    setting: list[tuple[str, str]]
    unit: str
    notes: list[str]
    metric: str = attrs.field()
    fabric: dict[str, Any] | None = None
    jobs: pl.DataFrame = attrs.field(factory=no_jobs, kw_only=True)
    diff_arguments: DiffArguments = attrs.field(factory=dict, kw_only=True)

    @metric.default
    def _usual_metric(self) -> str:
        return statistics.headline(self.runs)


# Not an attrs class itself, whose slots would hide cached properties' docstrings from help().
class PairedRuns(_PairedFields):
    """`runs` has a row per policy and seed, and `coflows` a row per policy, seed and coflow.

    `setting` names what was run, `unit` is that of times, and `notes` are for the reader. `metric`
    is the one that the verdict leads with. `fabric` has the arguments of the first run's `Fabric`,
    or is None if that is plain. `jobs` has a row per policy, seed and job.

    - `runs` has the metrics, `lower_bound`, `ratio`, `weighted_cct_bound`, `weighted_cct_ratio` and
      `offered_load`.
    - `coflows` has `cct`, `slowdown`, `size`, `largest_flow`, `width` (also `flows`), `release`,
      `weight`, `deadline`, `alone` and `bin`.
    - `jobs` has `gpus`, `jct`, `iteration_time`, `slowdown` and `gpu_utilisation`; null where
      unknown.

    No figure counts the arrivals of the warm-up, which are jobs if there are any. One fixed
    workload runs once, unless a policy has `ecmp` or an `error` in its sizes. No event log is kept.
    """

    @classmethod
    def of(cls, outcomes: list[Outcome], metric: str | None = None) -> Self:
        """The outcomes of a trial, one per seed, as tables."""
        runs = statistics.frame_of([run for outcome in outcomes for run in outcome.runs])
        coflows = pl.concat(outcome.coflows for outcome in outcomes)
        notes = list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))
        if len(outcomes) == 1 and outcomes[0].has_drawn:
            notes.append("A policy is random, and this is one draw; ask for several seeds.")
        first, metric = outcomes[0], statistics.headline(runs, metric)
        setting = setting_of(first.setting, runs)
        jobs = pl.concat([no_jobs(), *(one.jobs for one in outcomes if one.jobs is not None)])
        return cls(runs, coflows, setting, first.unit, notes, metric, first.fabric, jobs=jobs)

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per policy, with its means over the seeds.

        Its `change`, `change_low`, `change_high` and wins are of the objective, and that change is
        a plain mean of ratios. Prefer `changes`.
        """
        return statistics.summarise(self.runs)

    @cached_property
    def changes(self) -> pl.DataFrame:
        """A row per policy and metric: its paired change from the baseline, interval and wins.

        - `change` is the geometric mean over the seeds of the policy's figure / the baseline's,
          less 1.
        - `low` and `high` are its 95% interval, by Student's t on the logarithms; null for one
          workload. It is not corrected for comparing several policies or metrics.
        - `wins`, `ties` and `losses` count the workloads on which it is better than the baseline,
          relatively within 1e-9 of it, or worse.
        - `difference`, `difference_low` and `difference_high` are only for a share, such as
          `deadlines_met`: the mean of the policy's less the baseline's, and its 95% interval by
          Student's t, cut at ±1. There is no interval if all seeds differ by the same. Tables and
          plots show these in percentage points: 0.25 is "+25.0 pts".

        A plain mean of ratios would favour the baseline: of two policies that each halve the
        other's cost half the time, it calls either 25% worse. `change` weighs all seeds alike,
        while those with large values dominate a mean, so the two can point in opposite directions.

        Pairs of two zeros are left out of `change`. If just one of a pair is 0, there is no
        logarithm, and `change` is the ratio of the two means, with an interval by the delta method
        on its logarithm. A policy with only zeros has -100% and no interval.
        """
        return statistics.changes_in(self.runs)

    @cached_property
    def bins(self) -> pl.DataFrame:
        """Each policy's mean CCT by the customary bins, which take sizes as MB.

        They are Varys's: a coflow is short if its largest flow is under 5 MB, and narrow with up to
        50 flows.
        """
        return coflow_rows.mean_by_bin(self.coflows)

    @cached_property
    def speedups(self) -> pl.DataFrame:
        """Percentiles of the baseline's CCT over each other policy's, overall and by bin.

        They are the `median`, `p10` and `p90`, over all seeds' coflows with data. The overall rows
        have the bin "all".
        """
        return coflow_rows.speedup_percentiles(self.coflows, self.baseline)

    @cached_property
    def differences(self) -> pl.DataFrame:
        """Each coflow's CCT under each other policy beside the baseline's, greatest gain first."""
        difference = (pl.col("cct") - pl.col("baseline_cct")).alias("difference")
        return (
            coflow_rows.beside_baseline(self.coflows, self.baseline)
            .select("policy", "seed", "coflow", "baseline_cct", "cct", difference)
            .sort("difference", maintain_order=True)
        )

    @cached_property
    def worst_seeds(self) -> list[WorstSeed]:
        """For each other policy, the seed on which it does worst against the baseline."""
        return worst_seeds(self.runs, self.metric, self.diff_arguments)

    @property
    def baseline(self) -> str:
        """The first policy's name."""
        return self.runs["policy"][0]

    @property
    def seeds(self) -> list[int]:
        """The seeds, in the order in which they were given."""
        return self.runs["seed"].unique(maintain_order=True).to_list()

    def as_json(self) -> dict[str, Any]:
        """The setting and the summary, for JSON.

        `policies` has the rows of `table`, each with its `changes` by metric, and `metric` names
        the one that leads.
        """
        return {
            "setting": dict(self.setting),
            **({"fabric": self.fabric} if self.fabric else {}),
            "time_unit": self.unit or None,
            "seeds": self.seeds,
            "baseline": self.baseline,
            "metric": self.metric,
            "policies": policies_json(self.table, self.changes),
            "bins": self.bins.to_dicts() if self.unit else None,
            "speedups": self.speedups.to_dicts(),
            "worst_seeds": [worst._asdict() for worst in self.worst_seeds],
            "notes": self.notes,
        }


def policies_json(table: pl.DataFrame, changes: pl.DataFrame) -> list[dict[str, Any]]:
    """Each policy's row, with its `changes` by metric."""
    rows: dict[str, Any] = {row["name"]: row | {"changes": {}} for row in table.to_dicts()}
    for change in changes.to_dicts():
        policy, metric = change.pop("policy"), change.pop("metric")
        rows[policy]["changes"][metric] = change
    return list(rows.values())


def setting_of(first: list[tuple[str, str]], runs: pl.DataFrame) -> list[tuple[str, str]]:
    """The setting of all the runs, from that of the first workload."""
    if (seeds := runs["seed"].n_unique()) == 1:
        return first
    setting = [("Workloads", f"{seeds:,}, the same for every policy")]
    for name, text in first:
        if name == "Offered load":
            mean = runs["offered_load"].drop_nulls().to_numpy().mean()
            setting.append((name, f"{mean:.3g} of capacity, on average"))
        else:
            setting.append(
                (f"First {name.lower()}" if name in ("Source", "Workload") else name, text)
            )
    return setting
