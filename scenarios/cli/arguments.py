"""Writing options out again, for a command that the user can paste."""

import dataclasses
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scenarios.cli.options import PolicyOptions, WorkloadOptions

if TYPE_CHECKING:
    from scenarios.specs.policy_spec import PolicySpec


def as_arguments(options: Any, kind: Any) -> list[str]:
    """Those options of the dataclass `kind` that are not at their defaults."""
    words = []
    for field in dataclasses.fields(kind):
        name, value = f"--{field.name.replace('_', '-')}", getattr(options, field.name)
        if value is True:
            words.append(name)
        elif value is not None and value != field.default:
            for item in value if isinstance(value, list) else [value]:
                words += [name, str(item)]
    return words


def policy_arguments(specs: Sequence["PolicySpec"], setup: PolicyOptions) -> list[str]:
    """These policies and their fabric. A parameter that none of them takes is left out."""
    from scenarios.specs.policy_spec import parameters_taken
    from scenarios.specs.recipe import parse_pairs

    taken = {name for spec in specs for name in parameters_taken(spec.build())}
    kept = [text for text in setup.param or () if parse_pairs([text]).keys() <= taken]
    options = as_arguments(dataclasses.replace(setup, param=kept), PolicyOptions)
    return ["--policies", ",".join(spec.text for spec in specs), *options]


def workload_arguments(workload: str, source: WorkloadOptions) -> list[str]:
    """The workload and its options, less the seed."""
    from scenarios.generators import GENERATORS
    from scenarios.specs.generator_kinds import OF_WORKLOADS

    name, _, options = workload.partition(":")
    if name in GENERATORS:
        items = re.split("," if name in OF_WORKLOADS else "[,:]", options)
        kept = [item for item in items if item and item.partition("=")[0].strip() != "seed"]
        workload = f"{name}:{','.join(kept)}" if kept else name
    return [workload, *as_arguments(dataclasses.replace(source, seed=None), WorkloadOptions)]
