"""The format of Coflow-Benchmark, and so of the Facebook trace."""

from scenarios.formats.common.coflow_lines import (
    CoflowLine,
    need_fields,
    read_coflow_lines,
    shuffle_line,
    whole_field,
)
from scenarios.formats.common.format import ReadOptions
from simcore import Workload


def read_coflow_benchmark(text: str, options: ReadOptions) -> Workload:
    """Sizes are MB, and times are ms."""
    return read_coflow_lines(text, _parse_line, options.limits)


def _parse_line(line: str) -> CoflowLine:
    """`id arrival M mapper… R reducer:MB…`"""
    fields = line.split()
    need_fields(fields, 4, "an id, an arrival and the numbers of mappers and reducers")
    mappers = whole_field(fields[2], "the number of mappers")
    need_fields(fields, 4 + mappers, f"{mappers:,} mappers and the number of reducers")
    reducers = whole_field(
        fields[3 + mappers], f"the number of reducers (after {mappers:,} mappers)"
    )
    return shuffle_line(fields, fields[3 : 3 + mappers], fields[4 + mappers :], mappers, reducers)
