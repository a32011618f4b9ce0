"""A saved run: `run.json` and Parquet tables, which also hold the whole workload.

The tables are `coflows`, `flows`, `events` unless the log is "summary", `orders` with each order
that the policy gave, and `moves` if the fabric has more than ports and cores' speeds. A run with an
origin also stores its exact times, in columns that end in `_from_origin`.

`run.json` holds the format's version, the fabric, the policy, the text of policy files, checksums
that reveal damage, and the summary. That has `total_weighted_completion`, `mean_cct`, `makespan`,
`metrics`, `lower_bound`, `bound_kind`, `ratio`, `dual_bound`, `guarantee`, `weighted_cct_bound`,
`weighted_cct_ratio`, `admitted`, `offered_load`, `time_origin` and `notes`. `run --json` prints it
with the `order`, the `coflows`, their `ccts` by id and the `jobs`.

The folder appears whole or not at all. `overwrite` replaces an earlier saved run, but never a
folder with other files in it, bar such as `.DS_Store`.
"""

from pathlib import Path
from typing import Any

import polars as pl

from simcore.bounds.bound import Bound
from simcore.model.coflow import Coflow
from simcore.model.flows import Flows
from simcore.model.job import Job
from simcore.model.setups import Setups
from simcore.model.workload import Workload
from simcore.numerics.arrays import offsets_of
from simcore.results import summary
from simcore.results.record import PolicyRecord, RunRecord
from simcore.results.tables import TIME_COLUMNS, Tables, UserTimeTables
from simcore.storage.atomic_writes import PathLike
from simcore.storage.saved_folder import (
    RUN,
    new_folder,
    product_version,
    read_manifest,
    reading,
    scan,
)
from topology import Fabric
from topology.checks import number
from topology.fabric import PLAIN
from topology.faults import SpeedChange

MANIFEST, FORMAT, VERSION = RUN, "coflowlab-run", 3
# A run with an origin stores each time twice: the user's, and under this ending the exact one.
_FROM_ORIGIN = "_from_origin"
_COFLOW_FIELDS = ("id", "weight", "release", "after", "job", "compute", "deadline")
_SINCE_VERSION_2 = {"compute": 0.0, "deadline": None}


class _SavedTables(Tables):
    """Tables that are read from the folder as far as a query needs them.

    They count from the run's origin, if it has one.
    """

    def __init__(
        self, folder: Path, coflows: pl.DataFrame, detail: str, has_origin: bool, has_moves: bool
    ) -> None:
        self._folder, self._has_origin, self._has_moves = folder, has_origin, has_moves
        self._coflows = coflows
        times = self._exact(coflows.lazy(), "coflows").select("ready", "completion", "alone")
        ready, completion, alone = (column.to_numpy() for column in times.collect())
        super().__init__(ready, completion, detail, alone)

    def stored_coflows(self) -> pl.DataFrame | None:
        """Version 1 lacks columns, and with an origin not all times are stored both ways."""
        is_whole = "admitted" in self._coflows and not self._has_origin
        return self._coflows if is_whole else None

    def flows(self) -> pl.LazyFrame:
        return self._scan("flows")

    def orders(self) -> pl.LazyFrame:
        return self._scan("orders")

    def moves(self) -> pl.LazyFrame:
        return self._scan("moves") if self._has_moves else super().moves()

    def _logged_events(self) -> pl.LazyFrame:
        return self._scan("events")

    def _scan(self, name: str) -> pl.LazyFrame:
        return self._exact(scan(self._folder, name), name)

    def _exact(self, table: pl.LazyFrame, name: str) -> pl.LazyFrame:
        if not self._has_origin:
            return table
        exact = {column: column + _FROM_ORIGIN for column in TIME_COLUMNS[name]}
        return table.with_columns(**exact).drop(exact.values())


def save(
    result: RunRecord,
    folder: PathLike,
    *,
    overwrite: bool,
    policy_files: dict[str, str] | None = None,
) -> None:
    """Write a run. `policy_files` maps the paths of users' policy files to their text."""
    workload = result.workload
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": workload.format_version,
        "coflowlab": product_version(),
        **summary.figures(result),
        "bound_note": result.bound.note,
        "workload_ports": workload.ports,
        "jobs": [[job.id, job.weight] for job in workload.jobs],
        "speed_changes": result.speed_changes,
        "log": result.log,
        "policy_files": policy_files or {},
    }
    if facts := workload.job_facts:  # apart from "jobs", so that older releases open the run
        content["job_facts"] = facts
    if not result.on_plain_fabric:
        content |= {"version": VERSION, "link_changes": result.link_changes}
    with new_folder(folder, MANIFEST, content, overwrite=overwrite) as draft:
        tables = _tables_of(result)
        if result.origin:
            for name, exact in _tables_of(result.from_origin).items():
                times = exact.select(pl.col(TIME_COLUMNS[name]).name.suffix(_FROM_ORIGIN))
                tables[name] = tables[name].hstack(times)
        for name, table in tables.items():
            table.write_parquet(draft / f"{name}.parquet", row_group_size=2**17)


def _tables_of(result: RunRecord) -> dict[str, pl.DataFrame]:
    tables = {
        "coflows": result.coflows,
        "flows": result.flows,
        "orders": result.tables.orders().collect(),
    }
    if not result.on_plain_fabric:
        tables["moves"] = result.tables.moves().collect()
    if result.log != "summary":
        tables["events"] = result.events
    return tables


def load(folder: PathLike) -> RunRecord:
    """Read a run. Its events stay on disk until they are asked for."""
    content = read_manifest(folder, MANIFEST, FORMAT, VERSION)
    with reading(folder):
        coflows = scan(folder, "coflows").collect()
        bound = Bound(
            number(content["lower_bound"], "lower_bound"),
            content["bound_kind"],
            content["bound_note"],
        )
        guarantee, origin = content["guarantee"], content.get("time_origin", 0.0)
        has_moves = "moves.parquet" in content["files"]
        tables = _SavedTables(
            Path(folder).resolve(), coflows, content["log"], bool(origin), has_moves
        )
        settings = {name: content[name] for name in PLAIN if name in content}
        return RunRecord(
            _workload(
                content, coflows, scan(folder, "flows").select("src", "dst", "size").collect()
            ),
            Fabric(content["ports"], speeds=content["speeds"], **settings),
            PolicyRecord(**content["policy"]),
            tuple(coflows.sort("position")["id"]),
            content["dual_bound"],
            tuple(tuple(change) for change in content["speed_changes"]),
            UserTimeTables(tables, origin) if origin else tables,
            lambda workload, fabric: bound,
            lambda: guarantee,
            None if content.get("admitted") is None else tuple(content["admitted"]),
            tuple(SpeedChange(*change) for change in content.get("link_changes", ())),
            Setups(*map(content["setups"].get, Setups._fields)) if "setups" in content else None,
        )


def _workload(content: dict[str, Any], coflows: pl.DataFrame, flows: pl.DataFrame) -> Workload:
    """It was checked before it was saved, and the checksums show that it has not changed."""
    whole = Flows.checked(*(column.to_numpy() for column in flows))
    parts = whole.split(offsets_of(coflows["flows"].to_numpy()))
    table = coflows.with_columns(
        pl.lit(value).alias(name) for name, value in _SINCE_VERSION_2.items() if name not in coflows
    )
    columns = table.select(_COFLOW_FIELDS).to_dict(as_series=False)
    columns["after"] = list(map(tuple, columns["after"]))
    ids, *others = columns.values()
    facts = content.get("job_facts", {})
    return Workload.unchecked(
        tuple(map(Coflow.unchecked, ids, parts, *others)),
        tuple(Job(id, weight, **facts.get(id, {})) for id, weight in content["jobs"]),
        content["workload_ports"],
        content["link_rate_gbps"],
        content["source"],
    )
