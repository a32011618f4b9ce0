"""The formats with a line per coflow: Coflow-Benchmark, Sincronia and Weaver."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scenarios.formats.assembly import assemble
from scenarios.formats.digits import plain_numbers
from scenarios.formats.source import at, content_lines
from scenarios.limits import Limits
from simcore import Coflow, Workload
from simcore.flows import Flows
from topology.errors import CoflowlabError, number, quoted

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
FIRST_LINE = re.compile(r"([+-]?[0-9]+)\s+([+-]?[0-9]+)")
_REMARK = re.compile(r"\s(?:#(?!\s*[0-9]+\s*:)|//)")


class _Line(NamedTuple):
    """A line that has been checked. Its flows are made only once all lines are within limits."""

    id: str
    arrival: float
    flow_count: int
    make_flows: Callable[[], Flows]


def trace_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments, also those at a line's end."""
    for line_number, line in content_lines(text):
        remark = _REMARK.search(line) if "#" in line or "/" in line else None
        yield line_number, line[: remark.start()].rstrip() if remark else line


def read_trace(text: str, format: str, limits: Limits) -> Workload:
    """Read any of the three formats. Sizes are MB, and times are ms."""
    lines, ports = list(trace_lines(text)), None
    header = FIRST_LINE.fullmatch(lines[0][1]) if lines else None
    if header:
        header_number = lines.pop(0)[0]
        with at(f"line {header_number}"):
            ports, stated = _whole(header[1], "the number of ports"), _whole(header[2], "a count")
            limits.check("ports", ports)
            if ports == 0:
                raise CoflowlabError("the number of ports must be at least 1")
    parsed, flow_count = [], 0
    for line_number, line in lines:
        with at(f"line {line_number}"):
            parsed.append(_PARSERS[format](line))
            flow_count += parsed[-1].flow_count
            limits.check("flows", flow_count, "at least ")
    if header and stated != len(lines):
        raise CoflowlabError(
            f"line {header_number}: it states {stated:,} coflows, but the file has {len(lines):,}"
        )
    coflows = []
    for (line_number, _), entry in zip(lines, parsed, strict=True):
        with at(f"line {line_number}"):
            coflows.append(Coflow(entry.id, entry.make_flows(), release=entry.arrival))
    return assemble(coflows, lambda index: f"line {lines[index][0]}", limits, ports, 1.0)


def _parse_benchmark(line: str) -> _Line:
    """`id arrival M mapper… R reducer:MB…`"""
    fields = line.split()
    _need(fields, 4, "an id, an arrival and the numbers of mappers and reducers")
    mappers = _whole(fields[2], "the number of mappers")
    _need(fields, 4 + mappers, f"{mappers:,} mappers and the number of reducers")
    reducers = _whole(fields[3 + mappers], f"the number of reducers (after {mappers:,} mappers)")
    return _shuffle(fields, fields[3 : 3 + mappers], fields[4 + mappers :], mappers, reducers)


def _parse_weaver(line: str) -> _Line:
    """`id arrival M R m1,m2#r1:MB,r2:MB`"""
    before, mark, after = line.partition("#")
    fields = before.split(maxsplit=4)
    _need(fields, 4, "an id, an arrival and the numbers of mappers and reducers")
    if not mark:
        raise CoflowlabError("the line is cut short: it has no '#' between mappers and reducers")
    listed = ("".join(fields[4:]).replace(",", " ").split(), after.replace(",", " ").split())
    counts = _whole(fields[2], "the number of mappers"), _whole(fields[3], "the number of reducers")
    return _shuffle(fields, *listed, *counts)


def _shuffle(fields: list[str], mappers: list[str], reducers: list[str], *stated: int) -> _Line:
    """Every mapper sends every reducer an even share of the reducer's MB."""
    for name, listed, amount in zip(
        ("mappers", "reducers"), (mappers, reducers), stated, strict=True
    ):
        if len(listed) != amount:
            cut = "; it may be cut short" if len(listed) < amount else ""
            raise CoflowlabError(
                f"the line states {amount:,} {name} but lists {len(listed):,}{cut}"
            )
    if reducers and not mappers:
        raise CoflowlabError("the line has reducers, but no mapper to send their data")

    def make_flows() -> Flows:
        src = np.array([_port(mapper, "a mapper") for mapper in mappers], np.int32)
        dst, size = np.empty(len(reducers), np.int32), np.empty(len(reducers))
        for index, reducer in enumerate(reducers):
            port, colon, megabytes = reducer.partition(":")
            if not colon or not megabytes:
                raise CoflowlabError(f"a reducer must be port:MB, not {quoted(reducer)}")
            dst[index], size[index] = _port(port, "a reducer"), _amount(megabytes, "a reducer's MB")
        shares = np.tile(size / max(1, len(src)), len(src))
        return Flows(src.repeat(len(dst)), np.tile(dst, len(src)), shares)

    return _Line(fields[0], _amount(fields[1], "the arrival"), stated[0] * stated[1], make_flows)


def _parse_sincronia(line: str) -> _Line:
    """`id arrival flows sources destinations (src dst MB)…`"""
    fields = line.split(maxsplit=5)
    _need(fields, 5, "an id, an arrival and the numbers of flows, sources and destinations")
    flows, rest = _whole(fields[2], "the number of flows"), "".join(fields[5:])

    def make_flows() -> Flows:
        plain = None if any(mark in rest for mark in "[],") else plain_numbers(rest)
        values = (
            plain[0] if plain else np.array([_amount(x, "a port or size") for x in rest.split()])
        )
        if len(values) != 3 * flows:
            cut = "; it may be cut short" if len(values) < 3 * flows else ""
            raise CoflowlabError(
                f"the line states {flows:,} flows, which take {3 * flows:,} numbers, "
                f"but has {len(values):,}{cut}"
            )
        return Flows.from_rows(values.reshape(-1, 3))

    return _Line(fields[0], _amount(fields[1], "the arrival"), flows, make_flows)


_PARSERS = {
    "coflow-benchmark": _parse_benchmark,
    "sincronia": _parse_sincronia,
    "weaver": _parse_weaver,
}


def _need(fields: list[str], amount: int, what: str) -> None:
    if len(fields) < amount:
        raise CoflowlabError(f"the line is cut short: it needs {what}")


def _whole(field: str, what: str) -> int:
    if not (field.isascii() and field.isdigit() and len(field) <= 30):
        raise CoflowlabError(f"{what} must be a whole number of at least 0, not {quoted(field)}")
    return int(field)


def _port(field: str, what: str) -> int:
    if (port := _whole(field, what)) >= 2**31 - 1:
        raise CoflowlabError(f"{what} is on port {port:,}, which is beyond any fabric")
    return port


def _amount(field: str, what: str) -> float:
    return number(float(field) if NUMBER.fullmatch(field) else field, what)
