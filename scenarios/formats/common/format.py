"""What a format's reader is given, and what its writer returns."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from scenarios.formats.common.input import Input
from scenarios.limits import Limits
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted

# By field, which may state a unit as in "release_s": a column's name, or its number from 1.
ChosenColumns = Mapping[str, str | int]


@attrs.frozen
class ReadOptions:
    """What the user said about a file.

    The reader adds to `cautions`, which become warnings, and to `files` if it reads further ones.
    """

    limits: Limits
    decimal: str | None = None
    columns: ChosenColumns = attrs.field(factory=dict)
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    encoding: str | None = None
    cautions: list[str] = attrs.field(factory=list)
    files: list[Path] = attrs.field(factory=list)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise CoflowlabError(f"columns must map fields to names, not {quoted(self.columns)}")

    def open(self, path: Path) -> Input:
        """One more file of the workload."""
        self.files.append(path)
        return Input(path, self.limits)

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


def job_name(path: PathLike) -> str:
    """The id of the job that a file or a folder becomes."""
    name = Path(os.path.abspath(path)).name.partition(".")[0]
    return name.encode(errors="replace").decode() if name and path != "-" else "job"
