"""The row that comparisons and sweeps keep of each coflow, and the tables that follow."""

import numpy as np
import polars as pl

from simcore import Result
from simcore.numerics.arrays import Array

# Varys's bins: a coflow is short if its largest flow is under 5 MB, narrow with up to 50 flows.
SHORT_MB, NARROW_FLOWS = 5, 50
BINS = ("short-narrow", "long-narrow", "short-wide", "long-wide")
ALL = "all"

_BIN_NUMBER = (pl.col("largest_flow") >= SHORT_MB) + 2 * (pl.col("flows") > NARROW_FLOWS)
_BIN = _BIN_NUMBER.replace_strict(dict(enumerate(BINS)), return_dtype=pl.String).alias("bin")
SCHEMA = pl.Schema(
    {"policy": pl.String, "seed": pl.Int64, "coflow": pl.String, "flows": pl.Int64}
    | dict.fromkeys(("largest_flow", "cct", "size"), pl.Float64)
    | {"width": pl.Int64}
    | dict.fromkeys(("release", "weight", "alone", "slowdown"), pl.Float64)
    | {"deadline": pl.Float64, "bin": pl.String}
)


def coflow_rows(result: Result, policy: str, seed: int, counted: Array) -> pl.DataFrame:
    """A row for each coflow that `counted` marks, but for compute steps."""
    workload = result.workload
    widths = np.array([len(coflow.flows) for coflow in workload.coflows], np.int64)
    columns = {
        "coflow": pl.Series(list(workload.index), dtype=pl.String),
        "flows": widths,
        "largest_flow": workload.port_loads.largest_flow,
        "cct": result.ccts,
        "size": np.array([coflow.size for coflow in workload.coflows]),
        "width": widths,
        "release": workload.releases,
        "weight": workload.weights,
        "alone": result.times_alone,
        "slowdown": pl.Series(result.slowdowns, nan_to_null=True),
        "deadline": pl.Series(workload.deadlines, nan_to_null=True),
    }
    labels = pl.lit(policy).alias("policy"), pl.lit(seed, pl.Int64).alias("seed")
    return (
        pl.DataFrame(columns)
        .filter(counted & ~workload.compute_steps)
        .select(*labels, pl.all(), _BIN)
    )


def with_bins(coflows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `bin`, which comparisons of the first release did not store."""
    return coflows.with_columns(_BIN)


def mean_by_bin(coflows: pl.DataFrame) -> pl.DataFrame:
    """Each policy's mean CCT in each bin."""
    means = coflows.group_by("policy", _BIN, maintain_order=True).agg(
        coflows=pl.len(), mean_cct=pl.col("cct").mean()
    )
    return _in_order_of_bins(means)


def beside_baseline(coflows: pl.DataFrame, baseline: str) -> pl.DataFrame:
    """The other policies' rows, with `baseline_cct` and `bin`."""
    is_baseline = pl.col("policy") == baseline
    theirs = coflows.filter(is_baseline).select("seed", "coflow", baseline_cct="cct")
    others = with_bins(coflows.filter(~is_baseline))
    return others.join(theirs, on=["seed", "coflow"], maintain_order="left")


def speedups(coflows: pl.DataFrame, baseline: str) -> pl.DataFrame:
    """`beside_baseline` for coflows with data, with `speedup`."""
    with_data = beside_baseline(coflows, baseline).filter(pl.col("largest_flow") > 0)
    return with_data.with_columns(speedup=pl.col("baseline_cct") / pl.col("cct"))


def speedup_percentiles(coflows: pl.DataFrame, baseline: str) -> pl.DataFrame:
    """By policy, for all coflows and for each bin."""
    rows = speedups(coflows, baseline)
    shares = {"p10": 0.1, "median": 0.5, "p90": 0.9}
    percentiles = {name: pl.col("speedup").quantile(q, "linear") for name, q in shares.items()}
    groups = pl.concat([rows.with_columns(bin=pl.lit(ALL)), rows]).group_by(
        "policy", "bin", maintain_order=True
    )
    return _in_order_of_bins(groups.agg(coflows=pl.len(), **percentiles))


def _in_order_of_bins(table: pl.DataFrame) -> pl.DataFrame:
    return table.sort(pl.col("bin").cast(pl.Enum([ALL, *BINS])), maintain_order=True)
