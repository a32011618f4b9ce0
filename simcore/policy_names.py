"""Taking a policy, or one of its parts, by its name.

The names belong to the packages above this one. The distribution connects them through entry
points, so nothing here depends on what has been imported.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from simcore.errors import PolicyError
from topology.errors import quoted


def look_up(entry_point: str, name: str, *arguments: str) -> Any:
    """What the function at one of coflowlab's entry points makes of a name."""
    if function := _function_at(entry_point):
        return function(name, *arguments)
    raise PolicyError(f"to take the name {quoted(name)}, install coflowlab (again) with pip")


@cache
def _function_at(entry_point: str) -> Callable[..., Any] | None:
    """Finding it reads a file of every installed package."""
    from importlib import metadata

    entries = metadata.entry_points(group="coflowlab", name=entry_point)
    return next((entry.load() for entry in entries), None)
