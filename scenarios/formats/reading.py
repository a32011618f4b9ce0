"""Telling a file's format from its content, and reading it."""

import itertools
import re
import warnings
from collections.abc import Mapping

import attrs

from scenarios.formats.delimited import find_header
from scenarios.formats.native import read_native
from scenarios.formats.source import InputWarning, at, decode, read_bytes
from scenarios.formats.traces import FIRST_LINE, NUMBER, read_trace, trace_lines
from scenarios.limits import Limits
from simcore import Workload
from simcore.files import PathLike
from topology.errors import CoflowlabError, number, quoted, unknown

FORMATS = {
    "json": "native JSON",
    "coflow-benchmark": "Coflow-Benchmark format",
    "sincronia": "Sincronia format",
    "weaver": "Weaver format",
    "csv": "flow table",
    "tsv": "flow table",
    "parquet": "Parquet flow table",
}
_GBPS = {"k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}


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
        if format == "parquet" or (format is None and data.startswith(b"PAR1")):
            from scenarios.formats.flow_table import read_parquet

            format, workload = "parquet", read_parquet(data, decimal, bounds)
        else:
            text, assumed = decode(data, encoding)
            format = format or _tell_format(text)
            workload = _read_text(text, format, decimal, bounds)
    remarks = [FORMATS[format], workload.source, "read as Windows-1252" * assumed]
    if assumed and not all(f"{c.id}{c.job}".isascii() for c in workload.coflows):
        warning = f"{name} is not UTF-8, so its ids were read as Windows-1252; see --encoding"
        warnings.warn(warning, InputWarning, stacklevel=2)
    workload = workload._with_source(f"{name} ({'; '.join(filter(None, remarks))})")
    return with_link_rate(workload, link_rate)


def with_link_rate(workload: Workload, link_rate: str | float | None) -> Workload:
    """The workload at this link rate, which is as for `read_workload`."""
    if link_rate is None:
        return workload
    return attrs.evolve(workload, link_rate=None if link_rate == "model" else _gbps(link_rate))


def _gbps(rate: str | float) -> float:
    if isinstance(rate, str):
        found = re.fullmatch(
            rf"({NUMBER.pattern})\s*([kmgtKMGT])(?:bps|bit/s|b/s|bit)", rate.strip()
        )
        if not found:
            raise CoflowlabError(
                f"a link rate is such as 1Gbps or 100Mbps, or 'model', not {quoted(rate)}"
            )
        rate = float(found[1]) * _GBPS[found[2].lower()]
    return number(rate, "the link rate", positive=True)


def _read_text(text: str, format: str, decimal: str | None, limits: Limits) -> Workload:
    if next(trace_lines(text), None) is None and not find_header(text):
        raise CoflowlabError("the file is empty")
    if format == "json":
        return read_native(text, limits)
    if format not in ("csv", "tsv"):
        return read_trace(text, format, limits)
    from scenarios.formats.flow_table import read_delimited

    if (header := find_header(text)) is None:
        raise CoflowlabError("no line names the columns coflow, src, dst and size")
    return read_delimited(text, header, decimal, limits)


def _tell_format(text: str) -> str:
    lines = list(itertools.islice(trace_lines(text), 1000))
    first = lines[0][1] if lines else ""
    if first.startswith("{"):
        return "json"
    counted = FIRST_LINE.fullmatch(first)
    if not counted and find_header(text):
        return "csv"
    if not lines:
        raise CoflowlabError("the file is empty")
    if first.startswith("["):
        return "json"
    body = [line for _, line in lines[bool(counted) :]]
    if any("#" in line and re.match(r"\S+(\s+[-+.\d]+){3}\s[\d,\s]*#", line) for line in body):
        return "weaver"
    if not body or any(":" in line and re.search(r"\s\d+:[-+.\d]", line) for line in body):
        return "coflow-benchmark"
    if counted and not all(map(_has_no_reducers, body)):
        return "sincronia"
    if counted or all(map(NUMBER.fullmatch, first.split()[1:] or [""])):
        raise CoflowlabError(
            f"line {lines[bool(counted)][0]}: the format is ambiguous: this could be "
            "Coflow-Benchmark or Sincronia, or a line cut short; name the format with --format"
        )
    raise CoflowlabError(
        f"line {lines[0][0]}: cannot tell the format of {quoted(first)}. A flow table needs a "
        f"header with coflow, src, dst and size; --format takes {', '.join(FORMATS)}"
    )


def _has_no_reducers(line: str) -> bool:
    """Whether a line with no colon would also be a whole Coflow-Benchmark line."""
    fields = line.split() if line.endswith("0") else []
    return len(fields) >= 4 and fields[2] == str(len(fields) - 4) and fields[-1] == "0"
