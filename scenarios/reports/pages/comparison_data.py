"""What a comparison's page knows of each coflow and job under each policy."""

from typing import Any

import polars as pl

from scenarios.experiments.analysis.job_rows import FIGURES
from scenarios.experiments.compare import Comparison
from scenarios.reports.pages.runs.listing import names_of
from simcore.printing.text import printable

_MOST_CCTS = 300_000
# A comparison of format version 1 has only the first of these.
_FACTS = ("flows", "size", "release", "weight", "alone", "deadline", "bin")


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """`coflows` has a column per fact, and `cct` and `slowdown` one per policy, row for row."""
    names, table = comparison.table["name"].to_list(), comparison.coflows
    missing = (name for name in (*_FACTS, "slowdown") if name not in table)
    table = table.with_columns(pl.lit(None).alias(name) for name in missing).fill_nan(None)
    every = table.filter(policy=names[0])
    rows = every.head(_MOST_CCTS // len(names))
    keys = rows.select("seed", "coflow")
    by_policy = [
        keys.join(
            table.filter(policy=name), keys.columns, "left", nulls_equal=True, maintain_order="left"
        )
        for name in names
    ]
    columns = rows.select(pl.col("seed").cast(pl.String), *_FACTS, id="coflow").to_dict()
    return {
        "unit": comparison.unit,
        "policies": list(map(printable, names)),
        "coflows": columns | {"name": names_of(columns["id"])},
        "cct": [own["cct"] for own in by_policy],
        "slowdown": [own["slowdown"] for own in by_policy],
        "leftOut": every.height - rows.height,
        "jobs": _jobs(comparison.jobs, names),
    }


def _jobs(table: pl.DataFrame, names: list[str]) -> dict[str, Any]:
    """Each of `figures` has a column per policy, row for row, if any job has it."""
    every = table.filter(policy=names[0])
    rows = every.head(_MOST_CCTS // len(names))
    keys = rows.select("seed", "job")
    by_policy = [
        keys.join(table.filter(policy=name), keys.columns, "left", maintain_order="left")
        for name in names
    ]
    known = [figure for figure in FIGURES if rows[figure].count()]
    return {
        "seed": rows["seed"].cast(pl.String),
        "name": names_of(rows["job"]),
        "gpus": rows["gpus"],
        "figures": {figure: [own[figure] for own in by_policy] for figure in known},
        "leftOut": every.height - rows.height,
    }
