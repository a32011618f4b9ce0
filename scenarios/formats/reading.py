"""Reading a workload from a file in any format."""

import warnings
from collections.abc import Mapping

from scenarios.formats.common.coflow_lines import trace_lines
from scenarios.formats.common.decoding import InputWarning, at, decode, read_bytes
from scenarios.formats.common.format import ReadOptions
from scenarios.formats.common.link_rate import with_link_rate
from scenarios.formats.detection import tell_format
from scenarios.formats.flow_table.delimited import find_header
from scenarios.formats.names import FORMATS
from scenarios.limits import Limits
from simcore import Workload
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted, unknown


def read_workload(
    path: PathLike,
    *,
    format: str | None = None,
    link_rate: str | float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    limits: Mapping[str, object] | None = None,
) -> Workload:
    """Read a workload file, gzipped or not; "-" is standard input.

    `link_rate` is in Gbit/s or such as "100Mbps"; "model" asks for the model's units instead of
    MB and ms. `format`, `encoding` and `decimal` (the mark) override what the content suggests.
    """
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if decimal not in (None, ".", ","):
        raise CoflowlabError(f"the decimal mark must be '.' or ',', not {quoted(decimal)}")
    name, bounds = "standard input" if path == "-" else str(path), Limits.of(limits)
    with at(name):
        data, assumed = read_bytes(path, bounds), False
        if format is None and data.startswith(b"PAR1"):
            format = "parquet"
        content: str | bytes = data
        if format is None or not FORMATS[format].binary:
            content, assumed = decode(data, encoding)
            if next(trace_lines(content), None) is None and not find_header(content):
                raise CoflowlabError("the file is empty")
            format = format or tell_format(content)
        workload = FORMATS[format].read(content, ReadOptions(bounds, decimal))
    remarks = [FORMATS[format].title, workload.source]
    if assumed:
        remarks.append("read as Windows-1252")
    if assumed and not all(f"{c.id}{c.job}".isascii() for c in workload.coflows):
        warning = f"{name} is not UTF-8, so its ids were read as Windows-1252; see --encoding"
        warnings.warn(warning, InputWarning, stacklevel=2)
    workload = workload.with_source(f"{name} ({'; '.join(filter(None, remarks))})")
    return with_link_rate(workload, link_rate)
