"""What a format's reader is given, and what its writer returns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from scenarios.limits import Limits
from topology.errors import CoflowlabError, quoted

# By field, which may state a unit as in "release_s": a column's name, or its number from 1.
ChosenColumns = Mapping[str, str | int]


@attrs.frozen
class ReadOptions:
    """What the user said about a file. The reader adds to `doubts`, which become warnings."""

    limits: Limits
    decimal: str | None = None
    columns: ChosenColumns = attrs.field(factory=dict)
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    doubts: list[str] = attrs.field(factory=list)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise CoflowlabError(f"columns must map fields to names, not {quoted(self.columns)}")

    def choice(self, name: str, choices: Sequence[Any]) -> Any:
        """One of the reader's own options, or None if it is not given."""
        value = self.settings.get(name)
        if value is not None and value not in choices:
            allowed = " or ".join(str(choice).lower() for choice in choices)
            raise CoflowlabError(f"the option {name} must be {allowed}, not {quoted(value)}")
        return value


class Written(NamedTuple):
    """A file's content, in words each thing that it could not hold, and other warnings."""

    data: bytes
    losses: list[str]
    cautions: Sequence[str] = ()
