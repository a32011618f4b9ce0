"""A workload and a fabric as the command line or a scenario file describes them."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from scenarios import transforms
from scenarios.formats.common.link_rate import with_link_rate
from scenarios.generators import GENERATORS
from scenarios.limits import Limits
from scenarios.specs.generator_kinds import OF_WORKLOADS, kind_of
from simcore import Workload
from topology import Fabric
from topology.checks import count
from topology.errors import CoflowlabError, quoted, unknown

_SET_ELSEWHERE = ("link_rate", "limits")


def parse_pairs(texts: Iterable[str]) -> dict[str, str]:
    """`name=value` pairs, as text."""
    pairs = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not name:
            raise CoflowlabError(f"a setting must be name=value, not {quoted(text)}")
        pairs[name.replace("-", "_")] = value
    return pairs


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """`name=value` pairs. A value is a number or true or false if it can be, or else text."""
    settings = {}
    for name, value in parse_pairs(texts).items():
        as_toml = f"0{value}" if value.startswith(".") else value
        try:
            settings[name] = tomllib.loads(f"value = {as_toml}")["value"]
        except tomllib.TOMLDecodeError:
            settings[name] = value
    return settings


def generator_options(name: str) -> dict[str, Any]:
    """A generator's options, with their defaults."""
    parameters = inspect.signature(GENERATORS[name]).parameters
    return {key: item.default for key, item in parameters.items() if key not in _SET_ELSEWHERE}


def _flag(_: object, field: attrs.Attribute[Any], value: object) -> None:
    if not isinstance(value, bool):
        raise CoflowlabError(f"{field.name} must be true or false, not {quoted(value)}")


@attrs.frozen(kw_only=True)
class Transforms:
    """Which transforms to apply. They apply in the order in which they stand here."""

    drop_same_port: bool = attrs.field(default=False, validator=_flag)
    min_flows: int | None = None
    first: int | None = None
    random_dag: bool = attrs.field(default=False, validator=_flag)
    dag_degree: float = 3
    dag_parallelism: float = 1
    random_weights: bool = attrs.field(default=False, validator=_flag)
    scale_arrivals: float | None = None
    offline: bool = attrs.field(default=False, validator=_flag)
    split_flows: int | None = None
    random_deadlines: float | None = None

    @property
    def is_random(self) -> bool:
        return self.random_dag or self.random_weights or self.random_deadlines is not None

    def apply(self, workload: Workload, fabric: Fabric, seed: int) -> Workload:
        """The transformed workload, whose `source` names what was done."""
        if self.drop_same_port:
            workload = transforms.drop_same_port(workload)
        if self.min_flows is not None:
            workload = transforms.keep_min_flows(workload, self.min_flows)
        if self.first is not None:
            workload = transforms.keep_first(workload, self.first)
        if self.random_dag:
            shape = {"degree": self.dag_degree, "parallelism": self.dag_parallelism}
            workload = transforms.add_random_dag(workload, **shape, seed=seed)
        elif (self.dag_degree, self.dag_parallelism) != (3, 1):
            raise CoflowlabError("the DAG's degree and parallelism apply only with a random DAG")
        if self.random_weights:
            workload = transforms.add_random_weights(workload, seed=seed)
        if self.scale_arrivals is not None:
            workload = transforms.scale_arrivals(workload, self.scale_arrivals)
        if self.offline:
            workload = transforms.scale_arrivals(workload, 0)
        if self.split_flows is not None:
            workload = transforms.split_flows(workload, self.split_flows)
        if (slack := self.random_deadlines) is not None:
            workload = transforms.add_random_deadlines(workload, fabric, slack=slack, seed=seed)
        done = []
        for field in attrs.fields(Transforms):
            name, value = field.name.replace("_", " "), getattr(self, field.name)
            if value != field.default:
                done.append(name if value is True else f"{name} {value:g}")
        if self.is_random:
            done.append(f"seed {seed}")
        return workload.with_source(", ".join(filter(None, [workload.source, *done])))


@attrs.frozen(kw_only=True, eq=False)
class Recipe:
    """Makes a workload and its fabric from a seed.

    `origin` is a generator's name, or the workload of a file. `link_rate` is as for
    `read_workload`. The option `workloads` holds recipes. `fabric_settings` are further
    arguments of `Fabric`, of which one that is false is left out.
    """

    origin: str | Workload
    options: Mapping[str, Any] = attrs.field(factory=dict)
    transforms: Transforms = attrs.field(factory=Transforms)
    cores: int | None = None
    speeds: Iterable[float] | None = None
    fabric_settings: Mapping[str, Any] = attrs.field(factory=dict)
    least_ports: int = 1
    link_rate: str | float | None = None
    limits: Limits = attrs.field(factory=Limits)

    @property
    def is_random(self) -> bool:
        """Whether the seed matters."""
        is_drawn = isinstance(self.origin, str) and kind_of(self.origin).is_random(self.options)
        return is_drawn or self.transforms.is_random

    @property
    def usual_cores(self) -> int:
        """The number of cores unless told. A file gets one."""
        if isinstance(self.origin, Workload):
            return 1
        return kind_of(self.origin).usual_cores(self.options)

    def __call__(self, seed: int) -> tuple[Workload, Fabric]:
        workload = (
            self.origin if isinstance(self.origin, Workload) else self._generate(self.origin, seed)
        )
        if self.link_rate is not None:
            workload = with_link_rate(workload, self.link_rate)
        if (parts := self.transforms.split_flows) is not None:
            self.limits.check("flows", workload.flow_count * count(parts, "split_flows"))
        fabric = self._fabric(max(workload.ports, self.least_ports))
        return self.transforms.apply(workload, fabric, seed), fabric

    def _fabric(self, ports: int) -> Fabric:
        settings = {key: value for key, value in self.fabric_settings.items() if value is not False}
        fabric = Fabric(ports, speeds=self._cores().speeds, **settings)
        self.limits.check("links", fabric.links.real.stop * fabric.cores)
        self.limits.check("faults", len(fabric.faults))
        return fabric

    def _cores(self) -> Fabric:
        """The cores alone, with one port."""
        cores = self.cores
        if cores is None and self.speeds is None:
            times = self.fabric_settings.get("reconfiguration")
            cores = len(times) if isinstance(times, list) else self.usual_cores
        if cores is not None:
            self.limits.check("cores", count(cores, "the number of cores"))
        fabric = Fabric(1, cores, self.speeds)
        self.limits.check("cores", fabric.cores)
        return fabric

    def _generate(self, name: str, seed: int) -> Workload:
        options = generator_options(name)
        for key, value in self.options.items():
            if key not in options:
                error = unknown(f"option of the generator {quoted(name)}", key, options)
                hint = "; a workload's own follow it after colons" if name in OF_WORKLOADS else ""
                raise CoflowlabError(f"{error}{hint}")
            if isinstance(options[key], bool) != isinstance(value, bool):
                need = "true or false" if isinstance(options[key], bool) else "a number"
                raise CoflowlabError(f"{key} must be {need}, not {quoted(value)}")
        given = {**self.options, "seed": seed}
        if name in OF_WORKLOADS:
            return self._of_workloads(name, given, seed)
        if "total_speed" in options.keys() - self.options:
            given["total_speed"] = self._total_speed(Workload([]))
        sizes = kind_of(name).sizes(self.options, options)
        for what, amount in (item for size in sizes for item in size.items()):
            self.limits.check(what, amount, "" if what == "ports" else "about ")
        workload = GENERATORS[name](**given)
        named = [f"{key}={value}" for key, value in self.options.items()]
        return workload.with_source(", ".join([workload.source, *named]))

    def _of_workloads(self, name: str, given: dict[str, Any], seed: int) -> Workload:
        usual = Recipe(origin=OF_WORKLOADS[name], link_rate=self.link_rate)
        recipes = self.options.get("workloads") or [usual]
        members = given["workloads"] = [recipe(seed)[0] for recipe in recipes]
        if "total_speed" in generator_options(name) and given.get("total_speed") is None:
            given["total_speed"] = self._total_speed(members[0])
        return GENERATORS[name](**given, limits=attrs.asdict(self.limits))

    def _total_speed(self, workload: Workload) -> float:
        return float(with_link_rate(workload, self.link_rate).rates(self._cores()).sum())


def from_seed(make: Callable[..., Workload], seed: int) -> Workload:
    """Call a user's function of a seed, which may be a generator with other parameters first."""
    return make(seed=seed) if "seed" in inspect.signature(make).parameters else make(seed)
