"""Reading a workload from a file in any format."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.formats.common.coflow_lines import trace_lines
from scenarios.formats.common.decoding import InputWarning, at, decode
from scenarios.formats.common.format import ChosenColumns, ReadOptions
from scenarios.formats.common.input import Input
from scenarios.formats.common.link_rate import with_link_rate
from scenarios.formats.detection.files import tell_by_head, tell_format
from scenarios.formats.detection.folders import tell_folder, why_no_trace
from scenarios.formats.flow_table.delimited import find_header
from scenarios.formats.names import FORMATS, Format
from scenarios.limits import Limits
from simcore import Workload
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted, unknown


class Provenance(NamedTuple):
    """The files that were read, and the sum of their readers' revisions."""

    files: list[Path]
    revision: int


def read_workload(
    path: PathLike,
    *,
    format: str | None = None,
    link_rate: str | float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    limits: Mapping[str, object] | None = None,
    columns: ChosenColumns | None = None,
    **options: object,
) -> Workload:
    """Read a workload file, compressed or not, or a trace's folder; "-" is standard input.

    `link_rate` is in Gbit/s or such as "100Mbps"; "model" asks for the model's units instead of
    MB and ms. `format`, `encoding` and `decimal` (the mark) override what the content suggests.
    `columns` settles a flow table's, as in {"release_s": "when", "size": 3}. Further `options`
    are those of the format's reader.

    `help("scenarios.formats")` has the rules for text and traces, and
    `help("scenarios.formats.flow_table")` those for tables; so do `spark`, `chakra` and `wfformat`
    for their formats.
    """
    given: dict[str, Any] = {
        "format": format,
        "encoding": encoding,
        "decimal": decimal,
        "columns": columns,
    }
    return read_with_files(path, link_rate=link_rate, limits=limits, **given, **options)[0]


def read_with_files(path: PathLike, **options: Any) -> tuple[Workload, Provenance]:
    """`read_workload`, and what else its result depends on."""
    format, link_rate, encoding, decimal, limits, columns = (
        options.pop(name, None)
        for name in ("format", "link_rate", "encoding", "decimal", "limits", "columns")
    )
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if decimal not in (None, ".", ","):
        raise CoflowlabError(f"the decimal mark must be '.' or ',', not {quoted(decimal)}")
    name = "standard input" if path == "-" else str(path)
    given = ReadOptions(Limits.of(limits), decimal, columns or {}, options, encoding)
    with at(name):
        kind, content, assumed = _open(path, format, given)
        kind.check_options(columns, options)
        workload = kind.read(content, given)
    remarks = [kind.title, workload.source]
    if kind.link_rate:
        remarks.append(f"its authors' tools assume {kind.link_rate} Gbit/s")
    if assumed:
        remarks.append("read as Windows-1252")
    if assumed and not all(f"{c.id}{c.job}".isascii() for c in workload.coflows):
        given.cautions.append(
            "it is not UTF-8, so its ids were read as Windows-1252; see --encoding"
        )
    # The source goes wherever the results do, and so takes the warnings along.
    remarks += [f"warning: {caution.partition(';')[0]}" for caution in given.cautions]
    if kind.link_rate and link_rate is None:
        given.cautions.append(
            f"the {kind.title} comes from tools that assume {kind.link_rate} Gbit/s, but it is "
            f"read at 1 Gbit/s, where their load 0.9 is {0.9 * kind.link_rate:.2f}; settle it with "
            f"--link-rate {kind.link_rate}Gbps or --link-rate 1Gbps"
        )
    for caution in given.cautions:
        warnings.warn(f"{name}: {caution}", InputWarning, stacklevel=3)
    workload = workload.with_source(f"{name} ({'; '.join(filter(None, remarks))})")
    provenance = Provenance(given.files or [Path(path)], kind.revision)
    return with_link_rate(workload, link_rate), provenance


def _open(
    path: PathLike, format: str | None, given: ReadOptions
) -> tuple[Format, str | bytes | Input, bool]:
    """A file's format and content, and whether its code page had to be assumed."""
    source = Input(path, given.limits)
    if path != "-" and os.path.isdir(path):
        if (held := tell_folder(Path(path))) is None:
            raise CoflowlabError(why_no_trace(Path(path)))
        format = format or held
    elif format is None and not given.columns:
        format = tell_by_head(source)
    if format is not None and FORMATS[format].streams:
        return FORMATS[format], source, False
    data = source.read()
    if format is None and data.startswith(b"PAR1"):
        format = "parquet"
    if format is not None and FORMATS[format].binary:
        return FORMATS[format], data, False
    text, assumed = decode(data, given.encoding)
    if next(trace_lines(text), None) is None and not find_header(text, {}):
        raise CoflowlabError("the file is empty")
    if format is None and given.columns and not text.lstrip().startswith("{"):
        format = "csv"
    kind = FORMATS[format or tell_format(text)]
    return kind, source if kind.streams else text, assumed
