"""What a format's reader is given, and what its writer returns."""

from typing import NamedTuple

from scenarios.limits import Limits


class ReadOptions(NamedTuple):
    """What the user said about a file."""

    limits: Limits
    decimal: str | None = None


class Written(NamedTuple):
    """A file's content, and in words each thing that it could not hold."""

    data: bytes
    losses: list[str]
