"""Writing flow tables."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from scenarios.formats.common.decoding import COMMENT_MARKS
from scenarios.formats.common.format import Written
from scenarios.formats.common.link_rate import link_rate_loss
from scenarios.formats.flow_table.cells import as_spreadsheet_text, id_list
from simcore import Job, Workload
from simcore.model.flows import Flows
from simcore.numerics.arrays import offsets_of
from topology.errors import CoflowlabError, quoted

_COLUMNS = (
    "coflow src dst size release weight compute deadline after job job_weight job_gpus "
    "job_gpu_time job_iterations ports units"
)


def write_parquet(workload: Workload) -> Written:
    """A workload as Parquet."""
    buffer = io.BytesIO()
    _frame(workload).write_parquet(buffer)
    return Written(buffer.getvalue(), _losses(workload))


def write_csv(workload: Workload) -> Written:
    """A workload as text with commas."""
    return _delimited(workload, "csv", ",")


def write_tsv(workload: Workload) -> Written:
    """A workload as text with tabs."""
    return _delimited(workload, "tsv", "\t")


def is_as_written(frame: pl.DataFrame, names: Sequence[str]) -> bool:
    """Whether a table has the columns, in order, and the kinds of numbers that we write."""
    ours = [name for name in _COLUMNS.split() if name in names]
    if list(names) != ours or ours[:4] != _COLUMNS.split()[:4]:
        return False
    if set(frame.dtypes) != {pl.String}:
        return frame.dtypes[:4] == [pl.String, pl.Int32, pl.Int32, pl.Float64]
    src, size = frame[:100, 1], frame[:100, 3]
    return src.str.contains(r"^\d*$").all() and size.str.contains("^$|[.e]").all()


def _delimited(workload: Workload, format: str, separator: str) -> Written:
    for id in (*workload.index, *(job.id for job in workload.jobs)):
        if id != id.strip() or re.search(r'[\r\0]|" +\n', id):
            raise CoflowlabError(
                f"the {format} format cannot hold the id {quoted(id)}, as its white space would "
                "be lost; write JSON or Parquet"
            )
    like_comments = any(id.startswith(COMMENT_MARKS) for id in workload.index)
    buffer = io.BytesIO()
    as_spreadsheet_text(_frame(workload)).write_csv(
        buffer,
        separator=separator,
        quote_style="non_numeric" if like_comments else "necessary",
    )
    return Written(buffer.getvalue(), _losses(workload))


def _frame(workload: Workload) -> pl.DataFrame:
    """A workload as a table, with only those optional columns that it needs."""
    coflows, by_id, no_job = workload.coflows, {job.id: job for job in workload.jobs}, Job("none")
    jobs = [by_id[coflow.job] if coflow.job else no_job for coflow in coflows]
    flows, offsets = Flows.join([coflow.flows for coflow in coflows])
    row_counts = np.diff(offsets).clip(min=1)
    owner = np.repeat(np.arange(len(coflows)), row_counts)
    flow = np.arange(len(owner)) + (offsets - offsets_of(row_counts))[owner]
    rows = pl.Series(np.where(np.diff(offsets)[owner] > 0, flow, -1)).replace(-1, None)
    frame = pl.DataFrame({"src": flows.src, "dst": flows.dst, "size": flows.size}).select(
        pl.all().gather(rows)
    )
    in_use = 1 + max(flows.src.max(initial=0), flows.dst.max(initial=0))
    optional: dict[str, tuple[list[Any], object]] = {
        "release": ([coflow.release for coflow in coflows], 0),
        "weight": ([coflow.weight for coflow in coflows], 1),
        "compute": ([coflow.compute for coflow in coflows], 0),
        "deadline": ([coflow.deadline for coflow in coflows], None),
        "after": ([id_list(coflow.after, workload.index) or None for coflow in coflows], None),
        "job": ([coflow.job for coflow in coflows], None),
        "job_weight": ([job.weight for job in jobs], 1),
        "job_gpus": ([job.gpus for job in jobs], 0),
        "job_gpu_time": ([job.gpu_time for job in jobs], 0),
        "job_iterations": ([job.iterations for job in jobs], 0),
        "ports": ([workload.ports] * len(coflows), in_use),
        "units": (["model" if workload.link_rate is None else "MB"] * len(coflows), "MB"),
    }
    extra = {
        name: pl.Series(values).gather(owner)
        for name, (values, default) in optional.items()
        if any(value != default for value in values)
    }
    ids = pl.Series(list(workload.index), dtype=pl.String).gather(owner)
    return pl.DataFrame({"coflow": ids, **frame.to_dict(), **extra})


def _losses(workload: Workload) -> list[str]:
    losses = link_rate_loss(workload)
    if len({coflow.job for coflow in workload.coflows} - {None}) < len(workload.jobs):
        losses.append("jobs that have no coflows: they are left out")
    if not workload.coflows:
        losses.append("the ports and units of a workload with no coflows")
    return losses
