"""The native JSON format."""

import json
import re
from typing import Any

import numpy as np

from scenarios.formats.common.assembly import assemble
from scenarios.formats.common.decoding import at, line_of
from scenarios.formats.common.format import ReadOptions, Written
from scenarios.formats.common.number_scan import plain_numbers
from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.workload import JOB_FACTS
from simcore.numerics.arrays import Floats
from simcore.storage.saved_folder import check_version
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted, unknown

FORMAT, VERSION = "coflowlab-workload", 3

_KEYS = {
    "workload": ("format", "version", "ports", "link_rate_gbps", "jobs", "coflows"),
    "coflow": ("id", "flows", "weight", "release", "after", "job", "compute", "deadline"),
    "job": ("id", "weight", *JOB_FACTS),
}
_REQUIRED = {"workload": ("coflows",), "coflow": ("id", "flows"), "job": ("id",)}
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?')
_COMMENT_LINE = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
_FLOWS = re.compile(r'"flows"\s*:\s*(?=\[)')
_SET_ASIDE = "NaN"
_LONG_LIST = 1000  # characters


def read_native(text: str, options: ReadOptions) -> Workload:
    """Read a workload file."""
    limits = options.limits
    text = _without_comments(text)
    content = _parse(text, limits)
    # Some tools write every number with a point.
    for key in ("version", "ports") if isinstance(content, dict) else ():
        if isinstance(content.get(key), float):
            content[key] = shortest(content[key])
    check_version(content, FORMAT, VERSION, "the file")
    _check_keys(content, "workload")
    ports = content.get("ports")
    if ports is not None:
        limits.check("ports", count(ports, "ports"))
    entries = _list(content, "coflows")

    def place_of(index: int) -> str:
        return _place(text, entries, index)

    coflows, flow_count = [], 0
    for index, entry in enumerate(entries):
        try:
            coflows.append(Coflow(**_check_keys(entry, "coflow")))
            flow_count += len(coflows[-1].flows)
            limits.check("flows", flow_count, "at least ")
        except CoflowlabError as error:
            raise CoflowlabError(f"{place_of(index)}: {error}") from None
    with at("in jobs"):
        jobs = [_job(entry) for entry in _list(content, "jobs")]
    if (link_rate := content.get("link_rate_gbps")) is not None:
        number(link_rate, "the link rate", positive=True)  # a workload would also take text
    return assemble(coflows, place_of, limits, ports, link_rate, jobs)


def _job(entry: Any) -> Job:
    given = _check_keys(entry, "job")
    for key in ("gpus", "iterations"):
        if isinstance(given.get(key), float):
            given[key] = shortest(given[key])
    return Job(**given)


def write_native(workload: Workload) -> Written:
    """A workload file, with a line per coflow."""
    facts = workload.job_facts
    head: dict[str, Any] = {
        "format": FORMAT,
        "version": 3 if facts else workload.format_version,
        "ports": workload.ports,
    }
    if workload.link_rate is not None:
        head["link_rate_gbps"] = workload.link_rate
    if workload.jobs:
        head["jobs"] = [
            {"id": job.id, "weight": shortest(job.weight), **facts.get(job.id, {})}
            for job in workload.jobs
        ]
    lines = []
    for coflow in workload.coflows:
        entry = {
            "id": coflow.id,
            "weight": shortest(coflow.weight),
            "release": shortest(coflow.release),
            "after": coflow.after,
        }
        if coflow.job is not None:
            entry["job"] = coflow.job
        if coflow.compute:
            entry["compute"] = shortest(coflow.compute)
        if coflow.deadline is not None:
            entry["deadline"] = shortest(coflow.deadline)
        flows = ",".join(f"[{src},{dst},{shortest(size)}]" for src, dst, size in coflow.flows)
        lines.append(f'\n  {json.dumps(entry)[:-1]}, "flows": [{flows}]}}')
    text = f'{json.dumps(head)[:-1]},\n "coflows": [{",".join(lines)}\n ]}}\n'
    return Written(text.encode(), [])


def shortest(value: float) -> float:
    """A whole number as an int, so that it is written without ".0"."""
    return int(value) if value.is_integer() and value < 2**53 else value


def parse_json(text: str, limits: Limits) -> Any:
    """Any JSON text's content, within the limits."""
    return _parse(_without_comments(text), limits)


def _without_comments(text: str) -> str:
    return _COMMENT_LINE.sub("", text) if "#" in text or "/" in text else text


def _parse(text: str, limits: Limits) -> Any:
    rest, tables = _set_flows_aside(text)
    _check_nesting(rest, limits)
    try:
        return json.loads(
            rest,
            object_pairs_hook=_object,
            parse_constant=(lambda _: tables.pop()) if tables else None,
        )
    except json.JSONDecodeError as error:
        raise CoflowlabError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except CoflowlabError:
        raise
    except (ValueError, RecursionError) as error:
        raise CoflowlabError(f"not valid JSON: {error}") from None


def _set_flows_aside(text: str) -> tuple[str, list[Floats]]:
    """Read long lists of plain flows directly, and leave a constant in their place.

    Returns the rest of the text, with its lines intact, and the lists from last to first.
    """
    if _SET_ASIDE in text or "Infinity" in text or '\\"flows"' in text:
        return text, []
    pieces, tables, start = [], [], 0
    while found := _FLOWS.search(text, start):
        brace = text.find("}", found.end())
        quote = text.find('"', found.end(), brace if brace >= 0 else len(text))
        stop = max(found.end(), text.rfind("]", found.end(), max(quote, 0) or brace) + 1)
        listing = text[found.end() : stop]
        table = _plain_flows(listing) if len(listing) > _LONG_LIST else None
        if table is not None:
            tables.append(table)
            listing = _SET_ASIDE + "\n" * listing.count("\n")
        pieces += [text[start : found.end()], listing]
        start = stop
        if brace < 0:
            break
    return "".join([*pieces, text[start:]]), tables[::-1]


def _plain_flows(listing: str) -> Floats | None:
    scanned = plain_numbers(listing)
    if scanned is None or len(scanned[0]) % 3:
        return None
    numbers, marks = scanned[0].reshape(-1, 3), scanned[1].reshape(-1, 3)
    skeleton = listing.encode().translate(None, b"0123456789. \t\n")
    if skeleton != b"[" + b"[,,]," * (len(numbers) - 1) + b"[,,]]" or not len(numbers):
        return None
    row_marks = np.arange(0, 5 * len(numbers), 5)
    in_place = all(np.array_equal(marks[:, field], row_marks + 2 + field) for field in range(3))
    return numbers if in_place else None


def _check_nesting(text: str, limits: Limits) -> None:
    codes = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8) | 32
    steps = (codes == ord("{")).view(np.int8) - (codes == ord("}")).view(np.int8)
    limits.check("nesting", int(steps[steps != 0].cumsum(dtype=np.int32).max(initial=0)))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            owner = f" in {quoted(content['id'])}" if "id" in content else ""
            raise CoflowlabError(f"the key {quoted(key)} is repeated{owner}")
        content[key] = value
    return content


def _check_keys(entry: Any, kind: str) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise CoflowlabError(f"a {kind} must be a JSON object, not {quoted(entry)}")
    for key in entry:
        if key not in _KEYS[kind]:
            raise unknown(f"{kind} key", key, _KEYS[kind])
    for key in _REQUIRED[kind]:
        if key not in entry:
            raise CoflowlabError(f'a {kind} needs "{key}"')
    return entry


def _list(content: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(entries := content.get(key, []), list):
        raise CoflowlabError(f'"{key}" must be a list, not {quoted(entries)}')
    return entries


def _place(text: str, entries: list[Any], index: int) -> str:
    """The line on which a coflow begins, found by stepping through the list again."""
    opening = re.search(r'"coflows"\s*:\s*\[\s*', text)
    if opening is None:
        return f"coflow {index + 1} of {len(entries)}"
    offset, decoder, gap = opening.end(), json.JSONDecoder(), re.compile(r"[\s,]*")
    for _ in range(index):
        offset = decoder.raw_decode(text, offset)[1]
        offset += len(found[0]) if (found := gap.match(text, offset)) else 0
    return f"line {line_of(text, offset)}"
