"""Signs that a flow table means something other than what was read from it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from scenarios.formats.common.spellings import composed
from scenarios.formats.flow_table.column_choice import Choice, Column
from scenarios.formats.flow_table.column_names import (
    Rank,
    meaning_of,
    unit_in,
    with_units,
    words_of,
)
from simcore import Coflow
from simcore.printing.text import counted
from topology.errors import quoted

# By field: what such a column is, and a pattern for one of the words in its name.
_LOOKS = {
    "deadline": ("a deadline", "deadline.*|ddl|due|slo"),
    "compute": ("compute time", "comput.*|runtime"),
    "release": (
        "a time",
        ".*time.*|.*stamp|start.*|arriv.*|submi.*|releas.*|begin.*|date|epoch|seen|t|ts|when|"
        "[mnuµμ]s|secs?|.*seconds|duration",
    ),
    "weight": ("a weight", ".*weight.*|prio.*|importance|w"),
    "after": (
        "a dependency",
        "dep|deps|depend.*|parent.*|preds?|predec.*|prereq.*|requires|after|upstream|child.*|succ"
        "|successors?",
    ),
    "coflow": ("the coflow", ".*coflow.*|group|stage|shuffle|task|collective"),
}
_CAUTIONS = {
    "release": ", so all releases are 0",
    "deadline": " (deadlines are times on the clock: add the release to a relative one first)",
}
_HOST = re.compile("ip|ipv[46]|addr|address|host|hostname")
_FIRST_EPHEMERAL_PORT = 32768
_BITS = re.compile(r"(?<![A-Z])[KMGT]i?b(?![a-z])|(?<=[(\[])[kmgt]?b(?=[)\]])")
_MARKS = " .,;:!?*'\"`´’。、\u200b\u200e\u200f\ufeff"


def unused_columns(
    names: Sequence[str], columns: dict[str, Column], choices: dict[str, Choice]
) -> Iterator[str]:
    """Columns that look as if they matter. What the user has chosen is settled."""
    used = {column.place for column in columns.values()}
    for place, name in enumerate(names):
        field = None if place in used else _looks_like(name)
        if field is None or field in choices or (field == "coflow" and field in columns):
            continue
        caution = f"the column {quoted(name)} looks like {_LOOKS[field][0]}, but is not used"
        if field in columns:
            instead = quoted(names[columns[field].place])
            yield f"{caution}: the {field} is from {instead}; settle it with --column {field}=NAME"
        else:
            choice = with_units(field, quoted(name))
            if unit_in(name, field):
                choice = f"{field}={quoted(name)}"
            yield (
                f"{caution}{_CAUTIONS.get(field, '')}; take it with --column {choice}, "
                f"or say that there is none with --column {field}="
            )


def _looks_like(name: str) -> str | None:
    if meaning := meaning_of(name):
        return meaning.field if meaning.field in _LOOKS else None
    for field, (_, pattern) in _LOOKS.items():
        if any(re.fullmatch(pattern, word) for word in words_of(name)):
            return field
    return None


def unstated_units(
    names: Sequence[str], columns: dict[str, Column], choices: dict[str, Choice]
) -> Iterator[str]:
    """A column that had to be chosen comes from another tool, which rarely has our units."""
    for field, unit in (("size", "MB"), ("release", "ms"), ("compute", "ms"), ("deadline", "ms")):
        if field in choices and field in columns and columns[field].unit is None:
            yield (
                f"the column {quoted(names[columns[field].place])} is read as {unit}; state its "
                f"unit with --column {with_units(field)}"
            )


def nameless_columns(
    width: int, columns: dict[str, Column], choices: dict[str, Choice]
) -> Iterator[str]:
    """With no header, nothing but the user can tell a release."""
    if "release" not in choices and width > len(columns):
        yield (
            "some columns are not used, and all releases are 0; take one with --column "
            f"{with_units('release', 'N')}, or say that there is none with --column release="
        )


def missing_releases(ids: Iterable[str], releases: Sequence[float | None]) -> Iterator[str]:
    """Coflows whose cells in the release column are all empty."""
    missing = [id for id, release in zip(ids, releases, strict=True) if release is None]
    if missing:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        yield f"the release is empty for coflow {quoted(missing[0])}{more}, and is read as 0"


def odd_deadlines(coflows: Sequence[Coflow], columns: dict[str, Column]) -> Iterator[str]:
    """Deadlines that may count from the release, or in the release's unit."""
    if early := [
        c for c in coflows if c.deadline is not None and c.deadline <= c.release and c.size
    ]:
        yield (
            f"the deadline is not after the release for {counted(len(early), 'coflow')}, such as "
            f"{quoted(early[0].id)}; a deadline is a time on the clock, and an empty cell is none"
        )
    release = columns.get("release")
    if (
        "deadline" in columns
        and not columns["deadline"].unit
        and release
        and release.scale != (1, 1)
    ):
        yield (
            f"releases are in {release.unit}, but deadlines are read as ms; state their unit with "
            f"--column {with_units('deadline')}"
        )


def bits_or_bytes(text: str) -> Iterator[str]:
    """A unit with a small b, in a column's name or in a cell."""
    if found := _BITS.search(text):
        prefix = found[0][:-1].lower().removesuffix("i")
        bits = {"k": "kilo", "m": "mega", "g": "giga", "t": "tera", "": ""}[prefix] + "bits"
        yield (
            f"{quoted(found[0])} may mean {bits}, but is read as {bits[:-4]}bytes; settle it with "
            f"--column size_{prefix}bit=NAME or --column size_{prefix}b=NAME"
        )


def tcp_ports(
    names: Sequence[str], columns: dict[str, Column], highest: int, hosts: Sequence[str]
) -> Iterator[str]:
    """TCP's ports, taken for the switch's."""
    used = {column.place for column in columns.values()}
    unused = [word for k, name in enumerate(names) if k not in used for word in words_of(name)]
    if columns["src"].rank is Rank.PORT and (
        highest >= _FIRST_EPHEMERAL_PORT or any(map(_HOST.fullmatch, unused))
    ):
        yield (
            f"{quoted(names[columns['src'].place])} is read as a port of the switch, but may be "
            "TCP's; settle it with --column src=NAME --column dst=NAME"
        )
    for host in hosts:
        if re.fullmatch(r"([\d.]+|\[.+\]|[A-Za-z][\w.-]*):\d{2,5}", host):
            yield (
                f"{quoted(host)} looks like a host with a TCP port, but each such name is read as "
                "a host of its own; take the ports off"
            )
            return


def look_alikes(noun: str, names: Iterable[str]) -> Iterator[str]:
    """Names that differ only by case, width or a mark at the end, such as a float's ".0"."""
    by_key: dict[str, list[str]] = {}
    for name in names:
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(_MARKS)
        by_key.setdefault(re.sub(r"^(\d+)\.0$", r"\1", key), []).append(name)
    groups = [group for group in by_key.values() if len(group) > 1]
    if groups:
        more = f" (and {len(groups) - 1:,} more such groups)" if len(groups) > 1 else ""
        look_the_same = len(set(map(composed, groups[0]))) == 1
        how = "Unicode composition" if look_the_same else "case, width or a trailing mark"
        yield (
            f"{', '.join(map(quoted, groups[0][:5]))} differ only by {how}, and are read as "
            f"different {noun}{more}"
        )
