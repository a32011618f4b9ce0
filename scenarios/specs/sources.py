"""Generators, and the members of a mix or a cluster, as commands and scenarios name them."""

import difflib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.generators import GENERATORS
from scenarios.limits import Limits
from scenarios.specs.generator_kinds import OF_WORKLOADS
from scenarios.specs.policy_text import split_parameters
from scenarios.specs.recipe import Recipe, parse_settings
from topology.errors import CoflowlabError, quoted, unknown

if TYPE_CHECKING:
    from scenarios.formats.reading import Provenance

_OPTION = re.compile(r"\s*[\w-]+\s*=")


def parse_generator(text: str) -> tuple[str, dict[str, Any]] | None:
    """The name and options in such as `paper:coflows=50,seed=3`, or None if it names a file.

    In `mix:a.gz,training:data=4,jobs=9`, what is no option is one of its workloads.
    """
    name, _, options = text.partition(":")
    items = list(filter(None, options.split(",")))
    if name in OF_WORKLOADS:
        settings = parse_settings(filter(_OPTION.match, items))
        members = [item for item in items if not _OPTION.match(item)]
        if "workloads" in settings:
            members += str(settings["workloads"]).split("+")
        return name, settings | {"workloads": members}
    if name in GENERATORS:
        # Colons too, as they stand between its options in a mix or a cluster.
        items = [part for item in items for part in item.split(":")]
        if any(item.count("=") > 1 for item in items):
            raise CoflowlabError(f"a generator's options have commas between them: {quoted(text)}")
        return name, parse_settings(items)
    is_word = name.replace("-", "").isalpha() and len(name) > 1
    is_word |= bool(
        re.fullmatch(r"[a-z0-9.-]+-[0-9x]+b", name, re.IGNORECASE)
    )  # as models are named
    if is_word and not os.path.lexists(text):
        raise unknown("file or generator", name, GENERATORS)
    return None


def with_members(
    options: dict[str, Any],
    folder: Path,
    link_rate: str | float | None,
    limits: Mapping[str, object] | None,
) -> tuple[dict[str, Any], "Provenance"]:
    """A mix's or a cluster's options with a recipe for each of its workloads, and what was read.

    A workload is a generator or a file, with its options after colons: `trace.0.et:ranks=8`.
    """
    from scenarios.formats.reading import Provenance, read_with_files

    texts, recipes, files, revision = options.get("workloads", []), [], [], 0
    for text in texts if isinstance(texts, list) else [texts]:
        if not isinstance(text, str):
            raise CoflowlabError(
                f"a workload in a list is a file or a generator, not {quoted(text)}"
            )
        name, own = split_parameters(text)
        shared: dict[str, Any] = {"link_rate": link_rate, "limits": Limits.of(limits)}
        if name in GENERATORS and name not in OF_WORKLOADS:
            recipes.append(Recipe(origin=name, options=own, **shared))
        else:
            path = folder / Path(name).expanduser()
            if not os.path.lexists(path) and difflib.get_close_matches(
                name, GENERATORS, cutoff=0.7
            ):
                raise unknown("file or generator", name, GENERATORS)
            workload, read = read_with_files(
                path, **{"link_rate": link_rate, "limits": limits} | own
            )
            recipes.append(Recipe(origin=workload, **shared))
            files += read.files
            revision += read.revision
    return options | {"workloads": recipes}, Provenance(files, revision)
