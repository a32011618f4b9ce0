"""Telling whether a name stands for an ordering, an assignment or a sharing rule."""

import inspect
from collections.abc import Callable, Collection
from typing import Any

from policies.names import PARTS
from simcore import PolicyError
from topology.errors import quoted

# What the engine passes to each part.
ARGUMENTS = {
    "ordering": ("workload", "fabric"),
    "assignment": ("coflow", "fabric", "load"),
    "sharing": ("backlog",),
}


def role_of_name(name: str, usual: str) -> str:
    """A built-in part's role. `usual` is that of its place in the policy's name."""
    roles = [role for role, parts in PARTS.items() if name in parts]
    return usual if usual in roles or not roles else roles[0]


def role_of_function(name: str, function: Any, given: Collection[str], usual: str) -> str:
    """The role whose arguments a user's function or class takes, beside those that are `given`.

    If several fit, the name of its first parameter decides, and then its place.
    """
    if not callable(function):
        raise PolicyError(f"{quoted(name)} is not a function")
    if (signature := _signature(function)) is None:
        return usual
    fitting = [role for role, passed in ARGUMENTS.items() if _fits(signature, len(passed), given)]
    if not fitting:
        forms = ", ".join(f"{role} ({', '.join(names)})" for role, names in ARGUMENTS.items())
        raise PolicyError(
            f"{quoted(name)} takes ({', '.join(signature.parameters)}), which fits no part of a "
            f"policy: {forms}. Further parameters need a default, or a value as in {name}:NAME=2"
        )
    first = next(iter(signature.parameters))
    for role in fitting:
        if ARGUMENTS[role][0] == first:
            return role
    return usual if usual in fitting else min(fitting, key=lambda role: len(ARGUMENTS[role]))


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    """That of a call by the engine: for a class, of a call of its instances."""
    try:
        if inspect.isclass(function):
            return inspect.signature(function.__call__.__get__(object()))
        return inspect.signature(function)
    except (AttributeError, TypeError, ValueError):
        return None


def _fits(signature: inspect.Signature, passed: int, given: Collection[str]) -> bool:
    further = list(signature.parameters)[passed:]
    named = {name: None for name in further if name in given}
    if "context" in signature.parameters:
        named["context"] = None
    try:
        signature.bind(*[None] * passed, **named)
    except TypeError:
        return False
    return True
