"""The files that a sweep's cells depend on, with the checksums that show when one changes."""

import hashlib
import os
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.experiments.analysis.own_metric import MetricSpec
from scenarios.formats.common.json_fields import list_of
from scenarios.formats.reading import read_with_files
from scenarios.generators import GENERATORS
from scenarios.specs.generator_kinds import OF_WORKLOADS
from scenarios.specs.policy_file import PolicyFile
from scenarios.specs.policy_spec import PolicySpec
from scenarios.specs.sources import with_members
from simcore import Workload
from simcore.storage.saved_folder import checksum
from topology.errors import CoflowlabError, quoted

TEXT_KEYS = ("format", "encoding", "decimal")


class Source(NamedTuple):
    """A recipe's origin and options, the names of its files, and their readers' revision."""

    origin: str | Workload
    options: dict[str, Any]
    files: list[str]
    revision: int


class Inputs:
    """Opens what a scenario names, each once. `checksums` is by name from the scenario's folder."""

    def __init__(self, content: dict[str, Any], folder: Path) -> None:
        self._content, self._folder = content, folder
        self._opened: dict[str, tuple[Any, list[str], int]] = {}
        self._policy_files: dict[str, list[str]] = {}
        self.checksums: dict[str, str] = {}

    def source(self, source: str, options: dict[str, Any], link_rate: Any) -> Source:
        """A generator or a file, as [workload] gives it."""
        if source in GENERATORS and source not in OF_WORKLOADS:
            return Source(source, options, [], 0)
        # A file is read once for all link rates, since each recipe sets its own.
        key = repr(
            (options.get("workloads"), link_rate) if source in OF_WORKLOADS else (source, options)
        )
        if key not in self._opened:
            self._opened[key] = self._read(source, options, link_rate)
        opened, files, revision = self._opened[key]
        if source in OF_WORKLOADS:
            return Source(source, options | {"workloads": opened}, files, revision)
        return Source(opened, options, files, revision)

    def of_policy(self, spec: PolicySpec) -> list[str]:
        """The names of a built policy's files, of their imports, and of its data."""
        if spec.text not in self._policy_files:
            digests: dict[str, str] = {}
            for name, file in spec.files.items():
                digests |= self._digests_of(name, file)
            for name in list_of(self._content, "policy_data", str) if spec.files else ():
                if not (self._folder / name).is_file():
                    raise CoflowlabError(f"policy_data names {quoted(name)}, which is no file")
                digests[name] = checksum(self._folder / name)
            self.checksums |= digests
            self._policy_files[spec.text] = list(digests)
        return self._policy_files[spec.text]

    def of_metric(self, metric: MetricSpec | None) -> tuple[str, list[str]]:
        """What tells a user's metric from others, and the names of its files."""
        if metric is None:
            return "", []
        name, file = metric.build().name, metric.origin
        if not isinstance(file, PolicyFile):
            # Nothing shows whether a function is still the same, so no stored value will do.
            return uuid.uuid4().hex, []
        path = _name_from(self._folder.resolve(), Path(file.path))
        digests = self._digests_of(path, file)
        self.checksums |= digests
        return f"{path}:{name}", list(digests)

    def _read(
        self, source: str, options: dict[str, Any], link_rate: Any
    ) -> tuple[Any, list[str], int]:
        folder, limits = self._folder, self._content.get("limits")
        opened: Any
        if source in OF_WORKLOADS:
            settings, read = with_members(options, folder, link_rate, limits)
            opened = settings["workloads"]
        else:
            given: dict[str, Any] = dict(options, link_rate=link_rate, limits=limits)
            given |= {name: str(options[name]) for name in TEXT_KEYS if name in options}
            opened, read = read_with_files(folder / source, **given)
        names = {
            source if path == folder / source else _name_from(folder, path): path
            for path in read.files
        }
        self.checksums |= {name: checksum(path) for name, path in names.items()}
        return opened, list(names), read.revision

    def _digests_of(self, name: str, file: PolicyFile) -> dict[str, str]:
        """Those of a file that has run, and of its imports."""
        digests = {name: hashlib.sha256(file.text.encode()).hexdigest()}
        for path in file.neighbours():
            if path != Path(file.path):
                digests[_name_from(self._folder, path)] = checksum(path)
        return digests


def _name_from(folder: Path, path: Path) -> str:
    try:
        return os.path.relpath(path, folder)
    except ValueError:  # Windows has no relative path to another drive
        return str(path)
