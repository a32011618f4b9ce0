"""Reading a sweep's scenario from TOML."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import os
import re
import tomllib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

from policies.names import BOUNDS
from scenarios.experiments.compare import DEFAULT_SEEDS, seed_list
from scenarios.experiments.trial import Trial, distinct_names
from scenarios.formats.common.decoding import InputWarning, at, decode, read_bytes
from scenarios.formats.names import READER_OPTIONS
from scenarios.formats.reading import read_workload
from scenarios.generators import GENERATORS
from scenarios.limits import Limits
from scenarios.specs.policy_spec import PolicySpec, check_parameters
from scenarios.specs.recipe import Recipe, Transforms, generator_options
from simcore import Workload
from simcore.storage.atomic_writes import PathLike
from simcore.storage.saved_folder import checksum
from topology.errors import CoflowlabError, quoted, unknown

_TABLES = ("workload", "transforms", "fabric", "parameters")
_TOP_KEYS = ("policies", "seeds", "online", "bound", "limits", *_TABLES)
_TEXT_KEYS = ("format", "encoding", "decimal")
_FILE_KEYS = (*_TEXT_KEYS, "columns", *READER_OPTIONS)
_FABRIC_KEYS = ("cores", "speeds", "link_rate")
_MOST_CELLS = 1_000_000


@attrs.frozen(eq=False)
class Scenario:
    """A grid: a trial and its settings per point, and the seeds at each.

    `fingerprint` has a digest of the settings and of each file that the results depend on.
    """

    trials: list[Trial]
    points: list[dict[str, Any]]
    seeds: list[int]
    fingerprint: dict[str, str]

    def __call__(self, cell: tuple[int, int]) -> list[dict[str, Any]]:
        """Run every policy at one point and seed."""
        point, seed = cell
        try:
            return self.trials[point](seed).runs
        except CoflowlabError as error:
            raise type(error)(f"{_point_text(self.points[point])}{error}") from None

    def name_of(self, cell: tuple[int, int]) -> str:
        """A cell in words."""
        settings = [f"{key} = {value}" for key, value in self.points[cell[0]].items()]
        return f"the cell with {', '.join([*settings, f'seed {cell[1]}'])}"


def read_scenario(path: PathLike) -> Scenario:
    """Read and check a scenario. Paths in it are relative to its folder."""
    with at(str(path)):
        text, assumed = decode(read_bytes(path, Limits(bytes=2**22)))
        if assumed and not re.sub(r"#.*", "", text).isascii():
            warnings.warn(
                f"{path} is not UTF-8, so it was read as Windows-1252", InputWarning, stacklevel=2
            )
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise CoflowlabError(f"not valid TOML: {error}") from None
        return _Reader(content, Path(path).parent).scenario()


def _point_text(point: dict[str, Any]) -> str:
    return f"at {', '.join(f'{key} = {value}' for key, value in point.items())}: " if point else ""


def _name_from(folder: Path, path: Path) -> str:
    try:
        return os.path.relpath(path, folder)
    except ValueError:  # Windows has no relative path to another drive
        return str(path)


def _check_keys(keys: Iterable[str], known: Iterable[str], where: str) -> None:
    for key in keys:
        if key not in known:
            raise unknown(f"key {where}:", key, known)


class _Reader:
    def __init__(self, content: dict[str, Any], folder: Path) -> None:
        _check_keys(content, _TOP_KEYS, "at the top")
        for name in (*_TABLES, "limits"):
            if not isinstance(content.get(name, {}), dict):
                raise CoflowlabError(f"{name} must be a table, headed [{name}]")
        _check_keys(content.get("transforms", {}), attrs.fields_dict(Transforms), "in [transforms]")
        _check_keys(content.get("fabric", {}), _FABRIC_KEYS, "in [fabric]")
        if not isinstance(content.get("policies"), list) or not content["policies"]:
            raise CoflowlabError('it needs a list of policies, such as policies = ["fdls", "fifo"]')
        if not isinstance(content.get("online", False), bool):
            raise CoflowlabError(f"online must be true or false, not {quoted(content['online'])}")
        _check_keys([str(content.get("bound", "dual"))], BOUNDS, "for bound")
        self.content, self.folder = content, folder
        self.specs = [PolicySpec.parse(text, folder=folder) for text in content["policies"]]
        self.workloads: dict[str, Workload] = {}
        canonical = json.dumps(content, default=str).encode()
        self.fingerprint = {"the scenario": hashlib.sha256(canonical).hexdigest()}

    def scenario(self) -> Scenario:
        axes = {
            (table, key): self._axis(table, key, value)
            for table in _TABLES
            for key, value in self.content.get(table, {}).items()
        }
        seeds, cells = self.content.get("seeds", DEFAULT_SEEDS), math.prod(map(len, axes.values()))
        if cells * (seeds if isinstance(seeds, int) else 1) > _MOST_CELLS:
            raise CoflowlabError(f"the grid has more than {_MOST_CELLS:,} cells; split it")
        seeds, trials, points = seed_list(seeds), [], []
        for values in itertools.product(*axes.values()):
            chosen = dict(zip(axes, values, strict=True))
            points.append(
                {".".join(key): value for key, value in chosen.items() if len(axes[key]) > 1}
            )
            tables = [
                {key: v for (table, key), v in chosen.items() if table == name} for name in _TABLES
            ]
            try:
                trials.append(self._trial(seeds[0], *tables))
            except CoflowlabError as error:
                raise CoflowlabError(f"{_point_text(points[-1])}{error}") from None
        if not any(getattr(trial.make, "is_random", True) for trial in trials):
            seeds = seeds[:1]
        self._note_policy_files()
        return Scenario(trials, points, seeds, self.fingerprint)

    def _axis(self, table: str, key: str, value: Any) -> list[Any]:
        """A list is an axis of the grid. Speeds are a list already, so theirs is nested."""
        if value == []:
            raise CoflowlabError(f"{key} in [{table}] is an empty list")
        listed = isinstance(value, list) and (key != "speeds" or isinstance(value[0], list))
        return value if listed else [value]

    def _trial(self, seed: int, *tables: dict[str, Any]) -> Trial:
        workload, transforms, fabric, parameters = tables
        source = workload.pop("source", "paper")
        if not isinstance(source, str):
            raise CoflowlabError(f"source must be a generator or a file, not {quoted(source)}")
        if source not in GENERATORS and not os.path.isfile(self.folder / source):
            raise unknown("file or generator", source, GENERATORS)
        known = (
            [key for key in generator_options(source) if key != "seed"]
            if source in GENERATORS
            else _FILE_KEYS
        )
        _check_keys(workload, ["source", *known], f"in [workload] for {quoted(source)}")
        recipe = Recipe(
            origin=source
            if source in GENERATORS
            else self._read(source, workload, fabric.get("link_rate")),
            options=workload,
            transforms=Transforms(**transforms),
            limits=Limits.of(self.content.get("limits")),
            **fabric,
        )
        recipe(seed)  # A wrong value shows now, not hours into the sweep.
        specs = tuple(attrs.evolve(spec, parameters=parameters) for spec in self.specs)
        policies = [spec.build() for spec in specs]
        distinct_names(policies)
        check_parameters(parameters, policies)
        return Trial(
            recipe,
            specs,
            self.content.get("online", False),
            BOUNDS[self.content.get("bound", "dual")],
        )

    def _read(self, source: str, options: dict[str, Any], link_rate: Any) -> Workload:
        """A file is read once for all link rates, since each recipe sets its own."""
        path, key = self.folder / source, repr((source, options))
        if key not in self.workloads:
            given: dict[str, Any] = dict(options)
            given |= {name: str(options[name]) for name in _TEXT_KEYS if name in options}
            limits = self.content.get("limits")
            self.workloads[key] = read_workload(path, link_rate=link_rate, limits=limits, **given)
            self.fingerprint[source] = checksum(path)
        return self.workloads[key]

    def _note_policy_files(self) -> None:
        for spec in self.specs:
            for name, file in spec.files.items():
                self.fingerprint[name] = hashlib.sha256(file.text.encode()).hexdigest()
                for path in file.neighbours():
                    if path != Path(file.path):
                        self.fingerprint[_name_from(self.folder, path)] = checksum(path)
