"""What the columns of a flow table are called, and the units that their names state."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from topology.errors import CoflowlabError, quoted

REQUIRED = ("coflow", "src", "dst", "size")

_ALIASES = {
    "coflow": "coflow coflowid coflowname cf cfid",
    "src": "src source sender from input in ingress mapper",
    "dst": "dst dest destination receiver to output out egress reducer",
    "size": "size flowsize volume demand",
    "release": "release releasetime releasedate arrival arrivaltime",
    "weight": "weight coflowweight",
    "after": "after predecessors dependson dependencies deps parents",
    "job": "job jobid",
    "job_weight": "jobweight",
    "ports": "ports",
    "units": "units",
}
# Each unit as a fraction of a MB or a ms; dividing keeps whole numbers of bytes exact.
_UNITS = {
    "size": {
        **dict.fromkeys(("b", "byte", "bytes"), (1, 10**6)),
        **{"bits": (1, 8 * 10**6), "kb": (1, 1000), "mb": (1, 1), "megabytes": (1, 1)},
        **{"gb": (1000, 1), "kib": (2**10, 10**6), "mib": (2**20, 10**6), "gib": (2**30, 10**6)},
    },
    "release": {
        **dict.fromkeys(("s", "sec", "secs", "seconds"), (1000, 1)),
        **dict.fromkeys(("us", "µs", "μs"), (1, 1000)),
        **{"ms": (1, 1), "millis": (1, 1), "ns": (1, 10**6)},
    },
}


class Column(NamedTuple):
    """Where a field stands in the table, and the unit that its name states."""

    place: int
    unit: str | None = None
    scale: tuple[int, int] = (1, 1)


def _known_names() -> dict[str, tuple[str, str | None]]:
    names: dict[str, tuple[str, str | None]] = {}
    for field, aliases in _ALIASES.items():
        endings = ("", "port", "host", "id", "node", "rack") if field in ("src", "dst") else ("",)
        for alias in aliases.split():
            names |= {alias + ending: (field, None) for ending in endings}
            for unit in _UNITS.get(field, ()):
                names |= {alias + joint + unit: (field, unit) for joint in ("", "in")}
    # A plural is no statement of seconds.
    for alias in _ALIASES["release"].split():
        names[alias + "|s"], names[alias + "s"] = ("release", "s"), ("release", None)
    return names | {unit: ("size", unit) for unit in _UNITS["size"] if unit != "b"}


_NAMES = _known_names()


def _meaning(name: str) -> tuple[str, str | None] | None:
    words = re.findall(r"[^\W_]+", name.lower())
    if words[-1:] == ["s"] and words[-2:-1] != ["in"]:
        words[-1] = "|s"
    return _NAMES.get("".join(words))


def fields_named(names: Sequence[str]) -> set[str]:
    """The fields that some names stand for."""
    return {meaning[0] for meaning in map(_meaning, names) if meaning}


def find_columns(names: Sequence[str]) -> dict[str, Column]:
    """Each field's column. A column `id` is the coflow's if no other is."""
    columns: dict[str, Column] = {}
    for place, name in enumerate(names):
        if meaning := _meaning(name):
            field, unit = meaning
            if field in columns:
                raise CoflowlabError(
                    f"the columns {quoted(names[columns[field].place])} and {quoted(name)} both "
                    f"give the {field}; rename one"
                )
            columns[field] = Column(place, unit, _UNITS[field][unit]) if unit else Column(place)
    plain = [name.strip().lower() for name in names]
    if "coflow" not in columns and "id" in plain:
        columns["coflow"] = Column(plain.index("id"))
    if missing := [field for field in REQUIRED if field not in columns]:
        raise CoflowlabError(
            f"a flow table needs the columns {', '.join(REQUIRED)}, but has none for "
            f"{' or '.join(missing)} among {quoted(list(names))}"
        )
    return columns
