"""The formats, by the names that `--format` and `--to` know."""

import pkgutil
from collections.abc import Iterable
from typing import NamedTuple

from scenarios.formats.common.format import ReadOptions, Written
from scenarios.formats.common.input import Input
from simcore import Workload
from topology.errors import unknown


class Format(NamedTuple):
    """`reader` and `writer` are "module:function", imported on first use as some need polars.

    A reader takes a file's text, its bytes if `binary` or its `Input` if it `streams`, and
    `ReadOptions`. `options` names its own options, and `link_rate` is the one that the format's
    authors assume, if not ours. `revision` rises when a reader's rules are corrected, so that
    sweeps run again what they made by the old ones.
    """

    title: str
    reader: str
    writer: str | None = None
    binary: bool = False
    options: tuple[str, ...] = ()
    link_rate: float | None = None
    streams: bool = False
    revision: int = 0

    def check_options(self, columns: object, settings: Iterable[str]) -> None:
        """Refuse an option that this format's reader would ignore."""
        for name in [*settings, *(["columns"] if columns else [])]:
            if name not in self.options:
                raise unknown(
                    f"option for a file in this format ({self.title})", name, self.options
                )

    def read(self, content: str | bytes | Input, options: ReadOptions) -> Workload:
        """The workload in a file's content."""
        return pkgutil.resolve_name(f"{__package__}.{self.reader}")(content, options)

    def write(self, workload: Workload) -> Written:
        """A workload as a file's content."""
        return pkgutil.resolve_name(f"{__package__}.{self.writer}")(workload)


_TABLE_OPTIONS = ("columns", "release")
FORMATS = {
    "json": Format("native JSON", "native_json:read_native", "native_json:write_native"),
    "coflow-benchmark": Format(
        "Coflow-Benchmark format", "coflow_benchmark:read_coflow_benchmark", options=("weighted",)
    ),
    "sincronia": Format(
        "Sincronia format", "sincronia:read_sincronia", "sincronia:write_sincronia", link_rate=2.048
    ),
    "weaver": Format("Weaver format", "weaver:read_weaver"),
    "csv": Format(
        "flow table",
        "flow_table.reader:read_delimited",
        "flow_table.writer:write_csv",
        options=_TABLE_OPTIONS,
    ),
    "tsv": Format(
        "flow table",
        "flow_table.reader:read_delimited",
        "flow_table.writer:write_tsv",
        options=_TABLE_OPTIONS,
    ),
    "parquet": Format(
        "Parquet flow table",
        "flow_table.reader:read_parquet",
        "flow_table.writer:write_parquet",
        binary=True,
        options=_TABLE_OPTIONS,
    ),
    "spark": Format(
        "Spark event log", "spark.reader:read_spark", options=("ports",), streams=True, revision=1
    ),
    "chakra": Format(
        "Chakra trace",
        "chakra.reader:read_chakra",
        options=("ranks", "ranks_per_port", "tflops", "bytes_per_element", "algorithm", "dims"),
        streams=True,
        revision=1,
    ),
    "wfformat": Format(
        "WfFormat", "wfformat:read_wfformat", options=("hosts",), streams=True, revision=1
    ),
}
WRITABLE = [name for name, format in FORMATS.items() if format.writer]
READER_OPTIONS = sorted(
    {name for format in FORMATS.values() for name in format.options} - {"columns"}
)
