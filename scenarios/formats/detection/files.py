"""Telling a file's format from its content."""

import itertools
import re

from scenarios.formats.chakra.files import rank_files, wire
from scenarios.formats.chakra.files.json_form import refuse_json_form
from scenarios.formats.common.coflow_lines import FIRST_LINE, trace_lines
from scenarios.formats.common.decoding import content_lines, marked_encoding
from scenarios.formats.common.input import Input
from scenarios.formats.flow_table.delimited import find_header
from scenarios.formats.names import FORMATS
from topology.checks import NUMBER
from topology.errors import CoflowlabError, quoted

_LINES = 1000


def tell_by_head(source: Input) -> str | None:
    """The format, if it is one whose files are too large to decode as a whole."""
    head = source.head()
    encoding = marked_encoding(head)
    if rank_files.has_such_a_name(source.path) or (not encoding and wire.begins_a_trace(head)):
        return "chakra"
    refuse_json_form(head)
    _, first = next(content_lines(head.decode(encoding or "utf-8", "replace")), (0, ""))
    return "spark" if re.match(r'\{(?!.*"coflows").*?"Event"\s*:\s*"', first) else None


def tell_format(text: str) -> str:
    """The name of the format that a whole text is in."""
    lines = list(itertools.islice(trace_lines(text), _LINES))
    first = lines[0][1] if lines else ""
    if first.startswith("{"):
        is_workflow = '"coflows"' not in text and re.search(r'"workflow"\s*:', text)
        return "wfformat" if is_workflow else "json"
    counted = FIRST_LINE.fullmatch(first)
    if not counted and find_header(text, {}):
        return "csv"
    if not lines:
        raise CoflowlabError("the file is empty")
    if first.startswith("["):
        return "json"
    if _is_distribution([line for _, line in lines]):
        raise CoflowlabError(
            "the format is unknown: it looks like a distribution of sizes (a CDF), which has no "
            "ports or times; draw flows from it, and give those as a table of src, dst and size"
        )
    rest = lines[1:] if counted else lines
    body = [line for _, line in rest]
    if any("#" in line and re.match(r"\S+(\s+[-+.\d]+){3}\s[\d,\s]*#", line) for line in body):
        return "weaver"
    is_table = "," in first and " " not in first  # its times of day would pass for reducers
    has_reducers = any(":" in line and re.search(r"\s\d+:[-+.\d]", line) for line in body)
    if not body or (has_reducers and not is_table):
        return "coflow-benchmark"
    if all(map(_has_no_reducers, body)):
        raise CoflowlabError(
            f"line {rest[0][0]}: the format is ambiguous: this is Coflow-Benchmark with no data at "
            "all, or its lines are cut short; name the format with --format"
        )
    # Among other pairs of numbers, the first is not "ports coflows".
    if counted and (len(body) == 1 or any(len(line.split()) != 2 for line in body)):
        return "sincronia"
    advice = (
        "A flow table needs a header with src, dst and size, or --column src=N and so on to number "
        f"its columns from 1; --format takes {', '.join(FORMATS)}"
    )
    if all(map(_fits_sincronia, body)):
        advice = "If it is Sincronia's without its first line, add --format sincronia"
    raise CoflowlabError(
        f"line {lines[0][0]}: cannot tell the format of {quoted(first)}: it is unknown. {advice}"
    )


def _is_distribution(lines: list[str]) -> bool:
    """Whether rising sizes stand beside shares that rise to 1 or 100, perhaps below a heading."""
    # A fourth field rules it out, and a trace's line can have thousands.
    rows = [re.split(r"[\s,;]+", line, maxsplit=3) for line in lines[1:]]
    if len(rows) < 2 or not all(
        len(row) in (2, 3) and all(map(NUMBER.fullmatch, row)) for row in rows
    ):
        return False
    sizes, shares = ([float(row[place]) for row in rows] for place in (0, -1))
    is_whole = shares[-1] in (1, 100) or (len(lines) == _LINES and shares[-1] < 100)
    return (
        is_whole and sizes == sorted(sizes) and shares == sorted(shares) and shares[0] < shares[-1]
    )


def _fits_sincronia(line: str) -> bool:
    fields = line.split()
    flows, spare = divmod(len(fields) - 5, 3)
    return flows > 0 and not spare and fields[2] == str(flows)


def _has_no_reducers(line: str) -> bool:
    """Whether a line with no colon would also be a whole Coflow-Benchmark line."""
    fields = line.split() if line.endswith("0") else []
    return len(fields) >= 4 and fields[2] == str(len(fields) - 4) and fields[-1] == "0"
