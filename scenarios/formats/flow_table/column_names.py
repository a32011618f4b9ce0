"""What the columns of a flow table are called, and the units that their names state."""

import re
from enum import IntEnum
from typing import NamedTuple


class Rank(IntEnum):
    """Of two columns that could give one field, the one of lower rank does."""

    PLAIN = 0
    USUAL = 1
    PORT = 2  # beside a host or an address, a port is TCP's


class Meaning(NamedTuple):
    """What a name stands for."""

    field: str
    rank: Rank
    unit: str | None = None


_PLAIN = {
    "coflow": "coflow coflowid coflowname cf cfid",
    "src": "src source sender from input in ingress mapper",
    "dst": "dst dest destination receiver to output out egress reducer",
    "size": "size flowsize volume demand",
    "release": "release releasetime releasedate arrival arrivaltime",
    "weight": "weight coflowweight",
    "after": "after predecessors dependson dependencies deps parents",
    "compute": "compute computetime",
    "deadline": "deadline",
    "job": "job jobid",
    "job_weight": "jobweight",
    "job_gpus": "jobgpus",
    "job_gpu_time": "jobgputime",
    "job_iterations": "jobiterations",
    "ports": "ports",
    "units": "units",
}
_USUAL = {
    "coflow": "coflowidx coflowindex coflowno coflownumber",
    "src": "sa saddr sip ipsrc ipv4srcaddr",
    "dst": "da daddr dip ipdst ipv4dstaddr",
    "size": "datasize datavolume messagesize msgsize transfersize payloadsize",
    "release": "start starttime starttimestamp startts startat started startedat stime begin "
    "begintime timestamp ts submit submittime submitted submittedat submission submissiontime "
    "arrive arrivetime arrived arrivedat arrtime arrivaltimestamp released releasedat launchtime",
    "weight": "wt weights",
    "after": "predecessor preds dependency depends parentids prerequisites",
}
_PLACES = {
    Rank.PLAIN: ("", "host", "id", "node", "rack"),
    Rank.USUAL: ("ip", "addr", "address", "ipaddr", "ipaddress", "hostname", "server", "machine"),
    Rank.PORT: ("port",),
}
_SIZES = {
    "b byte bytes octets": (1, 10**6),
    "kb kbytes kilobytes": (1, 1000),
    "mb mbytes megabytes": (1, 1),
    "gb gbytes gigabytes": (1000, 1),
    "tb terabytes": (10**6, 1),
    "kib": (2**10, 10**6),
    "mib": (2**20, 10**6),
    "gib": (2**30, 10**6),
    "bit bits": (1, 8 * 10**6),
    "kbit kbits kilobit kilobits": (1, 8000),
    "mbit mbits megabit megabits": (1, 8),
    "gbit gbits gigabit gigabits": (125, 1),
}
_TIMES = {
    "mins minutes": (60_000, 1),
    "s sec secs second seconds": (1000, 1),
    "ms msec msecs millis millisec millisecond milliseconds": (1, 1),
    "us µs μs usec usecs µsec μsec micros microsec microsecond microseconds": (1, 1000),
    "ns nsec nsecs nanos nanosec nanosecond nanoseconds": (1, 10**6),
}
# Each unit as a fraction of a MB or a ms; dividing keeps whole numbers of bytes exact.
UNITS = {
    field: {unit: scale for units, scale in table.items() for unit in units.split()}
    for field, table in (
        ("size", _SIZES),
        ("release", _TIMES),
        ("compute", _TIMES),
        ("deadline", _TIMES),
        ("job_gpu_time", _TIMES),
    )
}
FIELDS = tuple(_PLAIN)
# The only units that a plain name may stand alone as, or end in, and still outrank a usual one.
_PLAIN_UNITS = {"b", "byte", "bytes", "bits", "kb", "mb", "megabytes", "gb", "kib", "mib", "gib"}
_PLAIN_UNITS |= {"s", "sec", "secs", "seconds", "ms", "millis", "us", "µs", "μs", "ns"}


def _spellings(field: str, alias: str, rank: Rank) -> dict[str, Meaning]:
    names = {alias: Meaning(field, rank)}
    if field in ("src", "dst") and rank is Rank.PLAIN:
        for place_rank, endings in _PLACES.items():
            names |= {alias + ending: Meaning(field, place_rank) for ending in endings}
    for unit in UNITS.get(field, ()):
        meaning = Meaning(field, rank if unit in _PLAIN_UNITS else Rank.USUAL, unit)
        names |= {alias + unit: meaning, alias + "in" + unit: meaning}
    if field in UNITS and field != "size":  # a plural is no statement of seconds
        names[alias + "|s"], names[alias + "s"] = names[alias + "s"], names[alias]
    return names


def _known_names() -> dict[str, Meaning]:
    names: dict[str, Meaning] = {}
    for rank, aliases in ((Rank.USUAL, _USUAL), (Rank.PLAIN, _PLAIN)):
        for field, spellings in aliases.items():
            for alias in spellings.split():
                names |= _spellings(field, alias, rank)
    for unit in UNITS["size"].keys() - {"b", "bit"}:
        names[unit] = Meaning("size", Rank.PLAIN if unit in _PLAIN_UNITS else Rank.USUAL, unit)
        for name in ("total" + unit, "num" + unit, "n" + unit, unit + "sent"):
            names[name] = Meaning("size", Rank.USUAL, unit)
    return names


_NAMES = _known_names()


def words_of(name: str) -> list[str]:
    """A name's words in lower case, also those of camelCase."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def meaning_of(name: str) -> Meaning | None:
    """What a column's name stands for, if it is known."""
    words = words_of(name)
    if words[-1:] == ["s"] and words[-2:-1] != ["in"]:
        words[-1] = "|s"
    key = "".join(words)
    if key in _NAMES:
        return _NAMES[key]
    meaning = _NAMES.get(re.sub("^(co)?flow", "", key))
    if meaning and meaning.field in ("src", "dst", "size", "release"):
        return meaning._replace(rank=max(meaning.rank, Rank.USUAL))
    return None


def unit_in(name: str, field: str) -> str | None:
    """The unit of a field that a name states, even if the rest of the name is unknown."""
    meaning = meaning_of(name)
    if meaning and meaning.field == field:
        return meaning.unit
    words = words_of(name)
    stated = [word for word in words if word in UNITS.get(field, ())]
    # A lone letter counts only as the ending of a longer name.
    if stated and (len(stated[-1]) > 1 or words[1:][-1:] == stated[-1:]):
        return stated[-1]
    return None


def with_units(field: str, column: str = "NAME") -> str:
    """What to give --column for a field, with the usual units if it has any."""
    if field == "size":
        return f"size_bytes={column} (or size_mb, size_gb, size_mbit)"
    if field in UNITS:
        return f"{field}_s={column} (or {field}_ms, {field}_us, {field}_mins)"
    return f"{field}={column}"
