"""What the formats with a line per coflow share."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scenarios.formats.common.assembly import assemble
from scenarios.formats.common.decoding import at, content_lines
from scenarios.limits import Limits
from simcore import Coflow, Workload
from simcore.model.flows import Flows
from topology.checks import NUMBER, number
from topology.errors import CoflowlabError, quoted

FIRST_LINE = re.compile(r"([+-]?[0-9]+)\s+([+-]?[0-9]+)")
_REMARK = re.compile(r"\s(?:#(?!\s*[0-9]+\s*:)|//)")


class CoflowLine(NamedTuple):
    """A line that has been checked. Its flows are made only once all lines are within limits."""

    id: str
    arrival: float
    flow_count: int
    make_flows: Callable[[], Flows]
    weight: float = 1


def trace_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments, also those at a line's end."""
    for line_number, line in content_lines(text):
        remark = _REMARK.search(line) if "#" in line or "/" in line else None
        yield line_number, line[: remark.start()].rstrip() if remark else line


def read_coflow_lines(text: str, parse: Callable[[str], CoflowLine], limits: Limits) -> Workload:
    """Read an optional line `ports coflows`, and then a line per coflow."""
    lines, ports = list(trace_lines(text)), None
    header = FIRST_LINE.fullmatch(lines[0][1]) if lines else None
    if header:
        header_number = lines.pop(0)[0]
        with at(f"line {header_number}"):
            ports, stated = (
                whole_field(header[1], "the number of ports"),
                whole_field(header[2], "a count"),
            )
            limits.check("ports", ports)
            if ports == 0:
                raise CoflowlabError("the number of ports must be at least 1")
    parsed, flow_count = [], 0
    for line_number, line in lines:
        with at(f"line {line_number}"):
            parsed.append(parse(line))
            flow_count += parsed[-1].flow_count
            limits.check("flows", flow_count, "at least ")
    if header and stated != len(lines):
        raise CoflowlabError(
            f"line {header_number}: it states {stated:,} coflows, but the file has {len(lines):,}"
        )
    coflows = []
    for (line_number, _), entry in zip(lines, parsed, strict=True):
        with at(f"line {line_number}"):
            coflows.append(Coflow(entry.id, entry.make_flows(), entry.weight, entry.arrival))
    return assemble(coflows, lambda index: f"line {lines[index][0]}", limits, ports, 1.0)


def shuffle_line(
    fields: list[str], mappers: list[str], reducers: list[str], *stated: int
) -> CoflowLine:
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
            dst[index], size[index] = (
                _port(port, "a reducer"),
                amount_field(megabytes, "a reducer's MB"),
            )
        shares = np.tile(size / max(1, len(src)), len(src))
        return Flows(src.repeat(len(dst)), np.tile(dst, len(src)), shares)

    return CoflowLine(
        fields[0], amount_field(fields[1], "the arrival"), stated[0] * stated[1], make_flows
    )


def need_fields(fields: list[str], amount: int, what: str) -> None:
    """Refuse a line with fewer fields than `amount`."""
    if len(fields) < amount:
        raise CoflowlabError(f"the line is cut short: it needs {what}")


def whole_field(field: str, what: str) -> int:
    """A field that holds a count."""
    if not (field.isascii() and field.isdigit() and len(field) <= 30):
        raise CoflowlabError(f"{what} must be a whole number of at least 0, not {quoted(field)}")
    return int(field)


def _port(field: str, what: str) -> int:
    if (port := whole_field(field, what)) >= 2**31 - 1:
        raise CoflowlabError(f"{what} is on port {port:,}, which is beyond any fabric")
    return port


def amount_field(field: str, what: str) -> float:
    """A field that holds a size or a time."""
    return number(float(field) if NUMBER.fullmatch(field) else field, what)
