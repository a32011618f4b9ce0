"""Reading a sweep's scenario from TOML, or from a dict with the same content."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from policies.names import BOUNDS
from scenarios.experiments.analysis.own_metric import MetricSpec, leading_name
from scenarios.experiments.compare import DEFAULT_SEEDS
from scenarios.experiments.sweeps.inputs import TEXT_KEYS, Inputs
from scenarios.experiments.sweeps.scenario import Point, Scenario, where
from scenarios.experiments.trial import (
    Trial,
    after_warm_up,
    distinct_names,
    seed_list,
    seeds_matter,
)
from scenarios.formats.common.decoding import InputWarning, at, decode
from scenarios.formats.common.input import Input
from scenarios.formats.common.json_fields import field, list_of
from scenarios.formats.names import READER_OPTIONS
from scenarios.generators import GENERATORS
from scenarios.jobs.models import MODELS
from scenarios.limits import Limits
from scenarios.specs.policy_spec import PolicySpec, check_parameters, parameters_taken
from scenarios.specs.recipe import Recipe, Transforms, generator_options
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted, unknown
from topology.fabric import PLAIN

TABLES = ("workload", "transforms", "fabric", "parameters")
_TOP_KEYS = (
    "labels",
    "policy_data",
    "policies",
    "seeds",
    "online",
    "bound",
    "metric",
    "warm_up",
    "limits",
    *TABLES,
)
_FILE_KEYS = (*TEXT_KEYS, "columns", *READER_OPTIONS)
_FABRIC_KEYS = ("cores", "speeds", "link_rate", *PLAIN)
_LISTS = ("speeds", "faults", "workloads")  # these are lists already, so their axes are nested
_MOST_CELLS = 1_000_000


def read_scenario(
    scenario: PathLike | Mapping[str, Any], own_metric: MetricSpec | None = None
) -> Scenario:
    """Read and check a scenario. Paths in it are relative to its folder, or to the current one.

    `own_metric` is measured in place of the one that it names, if any.
    """
    if isinstance(scenario, Mapping):
        return scenario_of(_as_toml(scenario, "scenario"), Path(), own_metric)
    if not isinstance(scenario, str | os.PathLike):
        raise CoflowlabError(
            f"a scenario is the path of a TOML file or a dict, not {quoted(scenario)}"
        )
    return _read_file(scenario, own_metric)


def _as_toml(value: Any, place: str) -> Any:
    """A copy in the types that TOML gives, which a sweep's folder can hold and compare."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item, f"{place}[{quoted(key)}]") for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml(item, place) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float):
        raise CoflowlabError(
            f"{place} holds {quoted(value)}, but a scenario has only text, numbers, booleans, "
            'lists and dicts; name your own policy or metric as in "mine.py:function", and give '
            "your own workload as a file"
        )
    return value


def _read_file(path: PathLike, own_metric: MetricSpec | None) -> Scenario:
    with at(str(path)):
        text, assumed = decode(Input(path, Limits(bytes=2**22)).read())
        if assumed and not re.sub(r"#.*", "", text).isascii():
            warnings.warn(
                f"{path} is not UTF-8, so it was read as Windows-1252", InputWarning, stacklevel=3
            )
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise CoflowlabError(f"not valid TOML: {error}") from None
        return scenario_of(content, Path(path).parent, own_metric)


def scenario_of(
    content: dict[str, Any], folder: Path, own_metric: MetricSpec | None = None
) -> Scenario:
    """The scenario with this content."""
    return _Reader(content, folder, own_metric).scenario()


def values_of(content: dict[str, Any]) -> dict[tuple[str, str], list[Any]]:
    """The values of each setting in the four tables. One with several is an axis of the grid."""
    found = {}
    for table in TABLES:
        for key, value in content.get(table, {}).items():
            if value == [] and key != "faults":
                raise CoflowlabError(f"{key} in [{table}] is an empty list")
            listed = isinstance(value, list) and (
                key not in _LISTS or any(isinstance(item, list) for item in value)
            )
            if key == "placement" and listed:  # one value may be a list of lists of ports
                listed = not all(
                    isinstance(own, list) and list not in map(type, own) for own in value
                )
            found[table, key] = value if listed else [value]
    return found


def digest(content: Any) -> str:
    """The same for equal settings, however they are ordered and their numbers spelled."""
    plain = json.loads(json.dumps(content, default=str), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:24]


def _without(settings: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Those that differ from their defaults. A recipe sets `total_speed` by the fabric."""
    return {
        key: value
        for key, value in settings.items()
        if key == "total_speed" or value != defaults.get(key)
    }


def _check_keys(keys: Iterable[str], known: Iterable[str], where: str) -> None:
    for key in keys:
        if key not in known:
            raise unknown(f"key {where}:", key, known)


class _Reader:
    def __init__(
        self, content: dict[str, Any], folder: Path, own_metric: MetricSpec | None
    ) -> None:
        _check_keys(content, _TOP_KEYS, "at the top")
        for name in (*TABLES, "limits", "labels"):
            if not isinstance(content.get(name, {}), dict):
                raise CoflowlabError(f"{name} must be a table, headed [{name}]")
        _check_keys(content.get("transforms", {}), attrs.fields_dict(Transforms), "in [transforms]")
        _check_keys(content.get("fabric", {}), _FABRIC_KEYS, "in [fabric]")
        if not isinstance(content.get("policies"), list) or not content["policies"]:
            raise CoflowlabError('it needs a list of policies, such as policies = ["fdls", "fifo"]')
        if not isinstance(content.get("online", False), bool):
            raise CoflowlabError(f"online must be true or false, not {quoted(content['online'])}")
        _check_keys([str(content.get("bound", "dual"))], BOUNDS, "for bound")
        named = MetricSpec.of(content.get("metric"), folder)
        self.metric, self.own_metric = (
            leading_name(content.get("metric"), named),
            own_metric or named,
        )
        labels = content.get("labels", {})
        _check_keys(labels, list(map(str, content["policies"])), "in [labels]")
        shown = [field(labels, text, str, text) for text in list_of(content, "policies", str)]
        if labels and len(set(shown)) < len(shown):
            raise CoflowlabError("two policies have the same label")
        self.content, self.folder = content, folder
        self.limits = Limits.of(content.get("limits"))
        self.specs = [PolicySpec.parse(text, folder=folder) for text in content["policies"]]
        self.inputs = Inputs(content, folder)
        self.files_of: dict[str, list[str]] = {}
        self.are_plain = True
        self.metric_key, self.metric_files = self.inputs.of_metric(self.own_metric)

    def scenario(self) -> Scenario:
        axes = values_of(self.content)
        seeds = seed_list(self.content.get("seeds", DEFAULT_SEEDS), self.limits)
        most_cells = max(_MOST_CELLS, self.limits.seeds)
        if math.prod(map(len, axes.values())) * len(seeds) > most_cells:
            raise CoflowlabError(f"the grid has more than {most_cells:,} cells; split it")
        points = []
        for values in itertools.product(*axes.values()):
            chosen = dict(zip(axes, values, strict=True))
            varied = {".".join(key): value for key, value in chosen.items() if len(axes[key]) > 1}
            if varied.get("fabric.rack_size") is False:  # it is for the points that have racks
                chosen.pop(("fabric", "oversubscription"), None)
            tables = [
                {key: v for (table, key), v in chosen.items() if table == name} for name in TABLES
            ]
            try:
                points.append(Point(varied, *self._trial(seeds[0], *tables)))
            except CoflowlabError as error:
                raise CoflowlabError(f"{where(varied)}{error}") from None
        if not any(
            getattr(trial.make, "is_random", True)
            or seeds_matter(trial.policies, "seeds" in self.content)
            for _, trial, _ in points
        ):
            seeds = seeds[:1]
        files = self.inputs.checksums, self.files_of
        return Scenario(
            points, seeds, *files, self.content, self.folder, self.are_plain, self.metric
        )

    def _trial(self, seed: int, *tables: dict[str, Any]) -> tuple[Trial, list[str]]:
        """The trial at one point, and its policies' keys."""
        workload, transforms, fabric, parameters = tables
        source = workload.pop("source", "paper")
        if not isinstance(source, str):
            raise CoflowlabError(f"source must be a generator or a file, not {quoted(source)}")
        if source not in GENERATORS and not os.path.exists(self.folder / source):
            raise unknown("file or generator", source, GENERATORS)
        known = (
            [key for key in generator_options(source) if key != "seed"]
            if source in GENERATORS
            else _FILE_KEYS
        )
        _check_keys(workload, ["source", *known], f"in [workload] for {quoted(source)}")
        origin, settings, files, revision = self.inputs.source(
            source, workload, fabric.get("link_rate")
        )
        recipe = Recipe(
            origin=origin,
            options=settings,
            transforms=Transforms(**transforms),
            limits=self.limits,
            fabric_settings={key: value for key, value in fabric.items() if key in PLAIN},
            **{key: value for key, value in fabric.items() if key not in PLAIN},
        )
        made, shape = recipe(seed)  # A wrong value shows now, not hours into the sweep.
        online, warm_up = self.content.get("online", False), self.content.get("warm_up", 0)
        after_warm_up(made, warm_up)
        specs = tuple(attrs.evolve(spec, parameters=parameters) for spec in self.specs)
        policies = [spec.build() for spec in specs]
        distinct_names(policies)
        check_parameters(parameters, policies)
        bound = self.content.get("bound", "dual")
        # A default counts as absent, so that stating one runs nothing again.
        defaults = generator_options(source) if source in GENERATORS else {}
        if source in MODELS or "model" in workload:  # its defaults follow the other options
            defaults = {}
        options = _without(workload, defaults)
        changes = _without(transforms, attrs.asdict(Transforms()))
        setting = [source, options, changes, shape.speeds, made.link_rate, online, bound, warm_up]
        if files not in ([], [source]):  # a folder may gain files
            setting.append(sorted(files))
        if revision:
            setting.append({"revision": revision})
        if not shape.is_plain:
            setting.append({"fabric": shape.as_json()})
            self.are_plain = False
        if self.own_metric:
            setting.append({"metric": self.metric_key})
        keys = []
        for spec, policy in zip(specs, policies, strict=True):
            taken = parameters.keys() & parameters_taken(policy)
            if len(spec.names) == 1:
                taken -= spec.own_parameters.keys()
            own = [spec.text, {name: parameters[name] for name in taken}]
            data = self.content.get("policy_data", []) if spec.files else []
            keys.append(digest([setting, *own, *data]))
            self.files_of[keys[-1]] = [*files, *self.inputs.of_policy(spec), *self.metric_files]
        return Trial(recipe, specs, online, BOUNDS[bound], warm_up, self.own_metric), keys
