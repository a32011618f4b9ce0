"""What a recipe must know of a generator before it calls it: its size, randomness and cores."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import attrs

from scenarios.clusters import USUAL_MODEL
from scenarios.generators import expected_flows
from scenarios.jobs import models
from scenarios.jobs.training import training_sizes
from topology.checks import count

Options = Mapping[str, Any]

# The generators whose option `workloads` lists others, and what each takes if it lists none.
OF_WORKLOADS = {"mix": "training", "cluster": USUAL_MODEL}


class Kind(Protocol):
    """Each method takes the options that the user gave."""

    def is_random(self, given: Options) -> bool:
        """Whether the seed matters."""

    def usual_cores(self, given: Options) -> int:
        """The number of cores unless told."""

    def sizes(self, given: Options, defaults: Options) -> Iterable[dict[str, int]]:
        """About how much it will make. Check each before you ask for the next."""


@attrs.frozen
class _Drawn:
    name: str

    def is_random(self, given: Options) -> bool:
        return True

    def usual_cores(self, given: Options) -> int:
        return 5

    def sizes(self, given: Options, defaults: Options) -> Iterable[dict[str, int]]:
        options = {**defaults, **given}
        ports, coflows = count(options["ports"], "ports"), 1
        for key in {"coflows", "jobs", "stages"} & options.keys():
            coflows *= count(options[key], key, least=0)
        return [{"ports": ports, "flows": expected_flows(self.name, coflows, ports)}]


@attrs.frozen
class _Training:
    fixed: Options

    def is_random(self, given: Options) -> bool:
        return bool(given.get("jitter"))

    def usual_cores(self, given: Options) -> int:
        return models.CORES if {**given, **self.fixed}.get("model") else 1

    def sizes(self, given: Options, defaults: Options) -> Iterable[dict[str, int]]:
        return training_sizes({**given, **self.fixed})


class _OfWorkloads:
    """Its members have the sizes, and it checks their sum itself."""

    def __init__(self, name: str) -> None:
        self._usual_member = OF_WORKLOADS[name]

    def is_random(self, given: Options) -> bool:
        return True

    def usual_cores(self, given: Options) -> int:
        if members := given.get("workloads"):
            return max(member.usual_cores for member in members)
        return kind_of(self._usual_member).usual_cores({})

    def sizes(self, given: Options, defaults: Options) -> Iterable[dict[str, int]]:
        return ()


_KINDS: dict[str, Kind] = {
    "training": _Training({}),
    **{name: _Training({"model": name}) for name in models.MODELS},
    **{name: _OfWorkloads(name) for name in OF_WORKLOADS},
}


def kind_of(generator: str) -> Kind:
    """A generator that is not listed draws coflows at random."""
    return _KINDS.get(generator) or _Drawn(generator)
