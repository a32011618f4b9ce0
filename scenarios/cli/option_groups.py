"""Letting a command take a dataclass of options as one parameter."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Make each field of a command's dataclass parameters an option of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: item.annotation
        for name, item in own.items()
        if dataclasses.is_dataclass(item.annotation)
    }
    parameters = [
        field.replace(kind=field.KEYWORD_ONLY)
        for name, item in own.items()
        for field in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [item]
        )
    ]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        grouped = {
            name: group(
                **{field.name: given.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        command(**given, **grouped)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {item.name: item.annotation for item in parameters}
    return wrapper
