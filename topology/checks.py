"""Checks of the numbers and ids that users give. They lie here since every package needs them."""

import re
from numbers import Integral, Real
from typing import Any

from topology.errors import CoflowlabError, quoted

# Squares and products of numbers up to this size still fit in a float.
LARGEST = 1e100
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GBPS = {"k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}


def number(value: Any, what: str, *, positive: bool = False) -> float:
    """Return `value` as a float if it is finite and at least 0 (above 0 if `positive`)."""
    if not _is_real(value):
        raise CoflowlabError(f"{what} must be a number, not {quoted(value)}")
    least = 1 / LARGEST if positive else 0
    if least <= value and value <= LARGEST:
        return float(value) + 0.0
    if value > 0 and value < float("inf"):
        need = f"between {least:g} and {LARGEST:g}"
    else:
        need = "a finite number " + ("above 0" if positive else "of at least 0")
    raise CoflowlabError(f"{what} must be {need}, not {quoted(value)}")


def _is_real(value: object) -> bool:
    return isinstance(value, float | int | Real) and not isinstance(value, bool)


def gbps(link_rate: str | float | None) -> float | None:
    """A link rate in Gbit/s, from that number or such as "400G". "model" is no link rate."""
    if link_rate is None:
        return None
    if isinstance(link_rate, str):
        if link_rate == "model":
            return None
        found = re.fullmatch(
            rf"({NUMBER.pattern})\s*([kmgtKMGT])(?:bps|bit/s|b/s|bits?|bE)?", link_rate.strip()
        )
        if not found:
            raise CoflowlabError(
                f"a link rate is such as 1Gbps, 10G or 100Mbps, or 'model', not {quoted(link_rate)}"
            )
        link_rate = float(found[1]) * _GBPS[found[2].lower()]
    return number(link_rate, "the link rate", positive=True)


def count(value: object, what: str, *, least: int = 1) -> int:
    """Return `value` as an int if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise CoflowlabError(
            f"{what} must be a whole number of at least {least}, not {quoted(value)}"
        )
    return int(value)


def identifier(value: Any, what: str) -> str:
    """Return `value` if it can be the id of a coflow or a job. A whole number becomes text."""
    if not isinstance(value, str) and _is_real(value) and abs(value) < LARGEST and value % 1 == 0:
        return str(int(value))
    if not isinstance(value, str) or not value:
        raise CoflowlabError(
            f"{what} must be a string that is not empty, or a whole number, not {quoted(value)}"
        )
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise CoflowlabError(f"{what} must be valid Unicode, not {quoted(value)}")
    return str(value)
