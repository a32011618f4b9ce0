"""Writing workloads, and saying what a format cannot hold."""

import gzip
import sys
import warnings
from pathlib import Path

from scenarios.formats.common.decoding import InputWarning
from scenarios.formats.names import FORMATS, WRITABLE
from simcore import Workload
from simcore.printing.text import write_data
from simcore.storage.atomic_writes import PathLike, new_file
from topology.errors import CoflowlabError, quoted, unknown


def write_workload(
    workload: Workload, path: PathLike, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write a workload; "-" is standard output, and a name that ends in .gz is gzipped.

    The format goes by the name's ending unless given; .txt is Sincronia's. Whatever the format
    cannot hold is named in a warning.

    Flow tables lose only a link rate other than 1 Gbit/s, and jobs with no coflows. Sincronia's
    simulator reads only whole numbers, and knows no weights, precedence, compute, deadlines or
    jobs; its flows are written in our order of priority. It miscomputes on an empty coflow, so
    those are left out.
    """
    name = Path(path).name.lower()
    format = format or format_of(path)
    if format not in WRITABLE:
        raise unknown("format to write", format, WRITABLE)
    if path == "-" and FORMATS[format].binary and sys.stdout.isatty():
        raise CoflowlabError(f"the {format} format is not text: name a file, or use a pipe")
    data, losses, cautions = FORMATS[format].write(workload)
    if (assumed := FORMATS[format].link_rate) not in (None, workload.link_rate):
        cautions = [
            *cautions,
            f"the {format} format has no link rate, and its authors' online simulator assumes "
            f"{assumed} Gbit/s; to compare with it, run with --link-rate {assumed}Gbps",
        ]
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=2)
    for loss in losses:
        warnings.warn(f"the {format} format cannot hold {loss}", InputWarning, stacklevel=2)
    if path == "-":
        write_data(sys.stdout.buffer, data)
        return
    with new_file(path, overwrite=overwrite) as draft:
        draft.write_bytes(gzip.compress(data, 6, mtime=0) if name.endswith(".gz") else data)


def format_of(path: PathLike) -> str:
    """The format that a file's name asks for."""
    name = Path(path).name.lower().removesuffix(".gz")
    ending = "sincronia" if name.endswith(".txt") else name.rpartition(".")[2]
    if ending not in WRITABLE:
        raise CoflowlabError(
            f"cannot tell the format from the name {quoted(name)}; "
            f"name one with --to ({', '.join(WRITABLE)})"
        )
    return ending
