"""The format of Coflow-Benchmark, and so of the Facebook trace."""

import re

from scenarios.formats.common.coflow_lines import (
    FIRST_LINE,
    CoflowLine,
    amount_field,
    need_fields,
    read_coflow_lines,
    shuffle_line,
    trace_lines,
    whole_field,
)
from scenarios.formats.common.format import ReadOptions
from simcore import Workload
from topology.checks import NUMBER


def read_coflow_benchmark(text: str, options: ReadOptions) -> Workload:
    """Sizes are MB, and times are ms. In the Yosemite fork's traces a weight follows the id."""
    weighted = options.choice("weighted", (True, False))
    if weighted is None:
        weighted = _seems_weighted(text, options)
    if not weighted:
        return read_coflow_lines(text, _parse_line, options.limits)
    workload = read_coflow_lines(text, _parse_weighted_line, options.limits)
    return workload.with_source("with a weight after each id")


def _seems_weighted(text: str, options: ReadOptions) -> bool:
    """Whether more lines have their counts in the right places with a weight than without."""
    rows = [line.split() for _, line in trace_lines(text) if not FIRST_LINE.fullmatch(line)]
    plain = sum(map(_counts_fit, rows))
    weighted = sum(_is_weight(fields[1:2]) and _counts_fit(fields[1:]) for fields in rows)
    if plain == weighted == len(rows) > 0:
        options.cautions.append(
            "every line could also have a weight after its id, but is read without; settle it "
            "with --read weighted=true or --read weighted=false"
        )
    return weighted > plain


def _is_weight(fields: list[str]) -> bool:
    return any(NUMBER.fullmatch(field) and float(field) > 0 for field in fields)


def _counts_fit(fields: list[str]) -> bool:
    if len(fields) < 4 or not re.fullmatch("[0-9]{1,9}", fields[2]):
        return False
    rest = fields[3 + int(fields[2]) :]
    return bool(rest) and rest[0] == str(len(rest) - 1)


def _parse_weighted_line(line: str) -> CoflowLine:
    """`id weight arrival M mapper… R reducer:MB…`"""
    fields = line.split(maxsplit=2)
    need_fields(fields, 3, "an id, a weight and an arrival")
    weight = amount_field(fields[1], "the weight")
    return _parse_line(f"{fields[0]} {fields[2]}")._replace(weight=weight)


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
