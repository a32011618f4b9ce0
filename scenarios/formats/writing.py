"""Writing workloads, and saying what a format cannot hold."""

import gzip
import io
import re
import sys
import warnings
from pathlib import Path

import numpy as np

from scenarios.formats.native import native_text
from scenarios.formats.source import COMMENT_MARKS, InputWarning
from simcore import Workload
from simcore.files import PathLike, new_file
from topology.errors import CoflowlabError, quoted, unknown

WRITABLE = ("json", "csv", "tsv", "parquet", "sincronia")


def write_workload(
    workload: Workload, path: PathLike, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write a workload; "-" is standard output, and a name that ends in .gz is gzipped.

    The format goes by the name's ending unless given; .txt is Sincronia's. Whatever the format
    cannot hold is named in a warning.
    """
    name = Path(path).name.lower()
    format = format or _format_of(name.removesuffix(".gz"))
    if format not in WRITABLE:
        raise unknown("format to write", format, WRITABLE)
    if format == "json":
        data, losses = native_text(workload).encode(), []
    elif format == "sincronia":
        data, losses = _sincronia(workload), _sincronia_losses(workload)
    else:
        data, losses = _table(workload, format), _table_losses(workload)
    for loss in losses:
        warnings.warn(f"the {format} format cannot hold {loss}", InputWarning, stacklevel=2)
    if path == "-":
        sys.stdout.buffer.write(data)
        return
    with new_file(path, overwrite=overwrite) as draft:
        draft.write_bytes(gzip.compress(data, 6, mtime=0) if name.endswith(".gz") else data)


def _format_of(name: str) -> str:
    ending = "sincronia" if name.endswith(".txt") else name.rpartition(".")[2]
    if ending not in WRITABLE:
        raise CoflowlabError(
            f"cannot tell the format from the name {quoted(name)}; "
            f"name one with --to ({', '.join(WRITABLE)})"
        )
    return ending


def _table(workload: Workload, format: str) -> bytes:
    from scenarios.formats.cells import as_spreadsheet_text
    from scenarios.formats.flow_table import flow_table

    frame, buffer = flow_table(workload), io.BytesIO()
    if format == "parquet":
        frame.write_parquet(buffer)
        return buffer.getvalue()
    for id in (*workload._index, *(job.id for job in workload.jobs)):
        if id != id.strip() or re.search(r'[\r\0]|" +\n', id):
            raise CoflowlabError(
                f"the {format} format cannot hold the id {quoted(id)}, as its white space would "
                "be lost; write JSON or Parquet"
            )
    like_comments = any(id.startswith(COMMENT_MARKS) for id in workload._index)
    as_spreadsheet_text(frame).write_csv(
        buffer,
        separator="\t" if format == "tsv" else ",",
        quote_style="non_numeric" if like_comments else "necessary",
    )
    return buffer.getvalue()


def _link_rate_loss(workload: Workload) -> list[str]:
    if workload.link_rate in (None, 1):
        return []
    return [f"the link rate: read the file with --link-rate {workload.link_rate:g}Gbps"]


def _table_losses(workload: Workload) -> list[str]:
    losses = _link_rate_loss(workload)
    if len({coflow.job for coflow in workload.coflows} - {None}) < len(workload.jobs):
        losses.append("jobs that have no coflows: they are left out")
    if not workload.coflows:
        losses.append("the ports and units of a workload with no coflows")
    return losses


def _has_whole_ids(workload: Workload) -> bool:
    return all(re.fullmatch("0|[1-9][0-9]{0,8}", id) for id in workload._index)


def _sincronia(workload: Workload) -> bytes:
    """Its simulator reads whole numbers only, and takes a coflow's flows in the listed order."""
    lines, keep_ids = [f"{workload.ports} {len(workload.coflows)}"], _has_whole_ids(workload)
    for place, coflow in enumerate(workload.coflows):
        flows = coflow.flows.take(coflow.flows.by_priority)
        sizes = map(int, np.maximum(np.rint(flows.size), flows.size > 0).tolist())
        head = [coflow.id if keep_ids else place, round(coflow.release), len(flows)]
        head += [len(np.unique(flows.src)), len(np.unique(flows.dst))]
        triples = map("{} {} {}".format, flows.src.tolist(), flows.dst.tolist(), sizes)
        lines.append(" ".join([*map(str, head), *triples]))
    return "\n".join([*lines, ""]).encode()


def _sincronia_losses(workload: Workload) -> list[str]:
    coflows = workload.coflows
    lost = {
        "weights: all become 1": any(coflow.weight != 1 for coflow in coflows),
        "precedence: it is left out": any(coflow.after for coflow in coflows),
        "jobs: they are left out": bool(workload.jobs),
        "fractions of a MB: sizes are rounded, but not to 0": any(
            (coflow.flows.size % 1).any() for coflow in coflows
        ),
        "fractions of a ms: arrivals are rounded": any(coflow.release % 1 for coflow in coflows),
        "ids that are not whole numbers: coflows are numbered from 0": not _has_whole_ids(workload),
        "model units: sizes and times will be read as MB and ms": workload.link_rate is None,
    }
    return [what for what, is_lost in lost.items() if is_lost] + _link_rate_loss(workload)
