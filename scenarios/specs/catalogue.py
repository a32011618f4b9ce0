"""All the names that a user can give, each with a line about it."""

import inspect
import textwrap
from typing import Any

from policies.names import PARTS, POLICIES
from scenarios.generators import GENERATORS
from scenarios.specs.recipe import generator_options
from simcore.policy import name_of, parameters_of
from simcore.printing.terminal import columns, fitted, paragraph
from simcore.printing.text import table

_HOW_TO_NAME = (
    "A policy is a name above, or parts joined by +, which replace those of the policy before them "
    "or of fdls: sebf+weaver, varys+ecmp, mine.py:function. Parameters follow a name, as in "
    "aalo:queues=2 or sebf:error=0.5, and @online or @blind comes last. "
    "primal-dual is Sincronia's order."
)


def entries() -> dict[str, dict[str, dict[str, Any]]]:
    """By kind and name."""

    def entry(thing: Any, parameters: dict[str, Any]) -> dict[str, Any]:
        return {"about": (inspect.getdoc(thing) or "").partition("\n")[0], "parameters": parameters}

    found = {
        "policies": {
            name: {role: name_of(getattr(policy, role)) for role in PARTS}
            for name, policy in POLICIES.items()
        }
    }
    for role, parts in PARTS.items():
        found[role] = {name: entry(part, parameters_of(part)) for name, part in parts.items()}
    found["generators"] = {
        name: entry(make, generator_options(name)) for name, make in GENERATORS.items()
    }
    return found


def as_text() -> str:
    """`entries` for a terminal."""
    found, room = entries(), columns() - 22
    named = [[name, *parts.values()] for name, parts in found.pop("policies").items()]
    blocks = [fitted([["--policy", *PARTS], *named], "<")]
    for kind, things in found.items():
        rows = []
        for name, thing in things.items():
            settings = " ".join(
                f"{key}={str(value).lower()}"
                for key, value in thing["parameters"].items()
                if value != ()
            )
            lines = textwrap.wrap(thing["about"], room) + textwrap.wrap(settings, room)
            rows += [
                [f"  {name if place == 0 else '':18}", line] for place, line in enumerate(lines)
            ]
        blocks.append(f"{f'--{kind}' if kind in PARTS else 'Generators'}\n{table(rows, '<')}")
    blocks.append(paragraph(_HOW_TO_NAME))
    return "\n\n".join(blocks)
