"""Workloads from numpy arrays, data frames and networkx graphs."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios.formats.common.decoding import InputWarning, at
from scenarios.formats.common.format import ChosenColumns, ReadOptions
from scenarios.formats.common.link_rate import with_link_rate
from scenarios.formats.names import FORMATS
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.numerics.arrays import Array
from topology.checks import identifier, number
from topology.errors import CoflowlabError, quoted

if TYPE_CHECKING:
    import networkx as nx


def from_matrices(
    demands: Mapping[str, ArrayLike] | Iterable[ArrayLike],
    *,
    weights: Sequence[float] | None = None,
    releases: Sequence[float] | None = None,
) -> Workload:
    """A coflow per matrix, whose entry [src, dst] is a flow's size; 0 is no flow.

    The ids are the mapping's keys, or "0", "1" and so on. The units are the model's.
    """
    items = list(demands.items() if isinstance(demands, Mapping) else enumerate(demands))
    for name, values in (("weights", weights), ("releases", releases)):
        if values is not None and len(values) != len(items):
            raise CoflowlabError(f"{len(items)} matrices need as many {name}, not {len(values)}")
    coflows = [
        Coflow(
            str(id),
            _matrix_flows(str(id), matrix),
            1 if weights is None else weights[place],
            0 if releases is None else releases[place],
        )
        for place, (id, matrix) in enumerate(items)
    ]
    ports = max((max(np.shape(matrix)) for _, matrix in items), default=1)
    return Workload(coflows, ports=max(1, ports), source="demand matrices")


def from_graph(dag: nx.DiGraph) -> Workload:
    """A coflow per node; an edge points from a coflow to one that waits for it.

    A node has `flows` or a `demand` matrix, and may have `weight`, `release`, `job`, `deadline` and
    `compute`. One with `compute` needs no flows. The graph's own `jobs` may map jobs to
    weights. The units are the model's.
    """
    if not dag.is_directed():
        raise CoflowlabError("precedence needs a directed graph")
    coflows = []
    for node, data in dag.nodes(data=True):
        if "compute" in data and "demand" not in data:
            data = {"flows": [], **data}
        if ("flows" in data) == ("demand" in data):
            raise CoflowlabError(f"node {quoted(node)} needs either 'flows' or 'demand'")
        flows = data["flows"] if "flows" in data else _matrix_flows(str(node), data["demand"])
        settings = {
            name: data[name]
            for name in ("weight", "release", "job", "compute", "deadline")
            if name in data
        }
        coflows.append(Coflow(str(node), flows, after=map(str, dag.pred[node]), **settings))
    weights = {coflow.job: 1 for coflow in coflows if coflow.job}
    weights |= {
        identifier(job, "a job's id"): weight for job, weight in dag.graph.get("jobs", {}).items()
    }
    return Workload(coflows, [Job(*job) for job in weights.items()], source="a networkx graph")


def from_table(
    table: Any,
    *,
    link_rate: str | float | None = None,
    columns: ChosenColumns | None = None,
    **options: object,
) -> Workload:
    """A polars or pandas flow table. As in a file, its units are MB and ms unless stated.

    The other arguments are as for `read_workload`.
    """
    import polars as pl

    from scenarios.formats.flow_table.reader import read_frame

    if isinstance(table, pl.LazyFrame):
        table = table.collect()
    if hasattr(table, "isna"):
        # Going by lists needs no pyarrow.
        filled = table.astype(object).where(~table.isna(), None)
        table = pl.DataFrame({str(name): filled[name].tolist() for name in filled}, strict=False)
    if not isinstance(table, pl.DataFrame):
        raise CoflowlabError(f"a flow table must be a data frame, not {quoted(table)}")
    FORMATS["parquet"].check_options(columns, options)
    given = ReadOptions(Limits(), None, columns or {}, options)
    workload = read_frame(table, given)
    for caution in given.cautions:
        warnings.warn(caution, InputWarning, stacklevel=2)
    source = f"a data frame ({workload.source})".removesuffix(" ()")
    return with_link_rate(workload.with_source(source), link_rate)


def _matrix_flows(id: str, demand: ArrayLike) -> Array:
    with at(f"coflow {quoted(id)}"):
        try:
            matrix = np.asarray(demand, np.float64)
        except (TypeError, ValueError):
            raise CoflowlabError(f"its demand is no matrix of numbers: {quoted(demand)}") from None
        if matrix.ndim != 2:
            raise CoflowlabError(f"a demand matrix has 2 dimensions, not {matrix.ndim}")
        for src, dst in np.argwhere(~np.isfinite(matrix) | (matrix < 0))[:1]:
            number(matrix[src, dst], f"the demand from {src} to {dst}")
    return np.column_stack([*matrix.nonzero(), matrix[matrix != 0]])
