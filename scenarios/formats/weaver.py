"""The format of Weaver's simulator."""

from scenarios.formats.common.coflow_lines import (
    CoflowLine,
    need_fields,
    read_coflow_lines,
    shuffle_line,
    whole_field,
)
from scenarios.formats.common.format import ReadOptions
from simcore import Workload
from topology.errors import CoflowlabError


def read_weaver(text: str, options: ReadOptions) -> Workload:
    """Sizes are MB, and times are ms."""
    return read_coflow_lines(text, _parse_line, options.limits)


def _parse_line(line: str) -> CoflowLine:
    """`id arrival M R m1,m2#r1:MB,r2:MB`"""
    before, mark, after = line.partition("#")
    fields = before.split(maxsplit=4)
    need_fields(fields, 4, "an id, an arrival and the numbers of mappers and reducers")
    if not mark:
        raise CoflowlabError("the line is cut short: it has no '#' between mappers and reducers")
    listed = ("".join(fields[4:]).replace(",", " ").split(), after.replace(",", " ").split())
    counts = (
        whole_field(fields[2], "the number of mappers"),
        whole_field(fields[3], "the number of reducers"),
    )
    return shuffle_line(fields, *listed, *counts)
