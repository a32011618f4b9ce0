"""The formats, by the names that `--format` and `--to` know."""

import pkgutil
from typing import NamedTuple

from scenarios.formats.common.format import ReadOptions, Written
from simcore import Workload


class Format(NamedTuple):
    """`reader` and `writer` are "module:function", imported on first use as some need polars.

    A reader takes a file's text, or its bytes if `binary`, and `ReadOptions`.
    """

    title: str
    reader: str
    writer: str | None = None
    binary: bool = False

    def read(self, content: str | bytes, options: ReadOptions) -> Workload:
        """The workload in a file's content."""
        return pkgutil.resolve_name(f"{__package__}.{self.reader}")(content, options)

    def write(self, workload: Workload) -> Written:
        """A workload as a file's content."""
        return pkgutil.resolve_name(f"{__package__}.{self.writer}")(workload)


FORMATS = {
    "json": Format("native JSON", "native_json:read_native", "native_json:write_native"),
    "coflow-benchmark": Format("Coflow-Benchmark format", "coflow_benchmark:read_coflow_benchmark"),
    "sincronia": Format(
        "Sincronia format", "sincronia:read_sincronia", "sincronia:write_sincronia"
    ),
    "weaver": Format("Weaver format", "weaver:read_weaver"),
    "csv": Format("flow table", "flow_table.reader:read_delimited", "flow_table.writer:write_csv"),
    "tsv": Format("flow table", "flow_table.reader:read_delimited", "flow_table.writer:write_tsv"),
    "parquet": Format(
        "Parquet flow table",
        "flow_table.reader:read_parquet",
        "flow_table.writer:write_parquet",
        binary=True,
    ),
}
WRITABLE = [name for name, format in FORMATS.items() if format.writer]
