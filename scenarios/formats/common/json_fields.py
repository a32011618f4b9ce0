"""Taking checked values out of other programs' JSON."""

from typing import Any

from topology.checks import number
from topology.errors import CoflowlabError, quoted

_WORDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}
_REQUIRED: Any = object()


def field(owner: Any, key: str, kind: type, default: Any = _REQUIRED) -> Any:
    """`owner[key]`, which must be of this kind. A `float` is any number of at least 0."""
    if not isinstance(owner, dict):
        raise CoflowlabError(f'{quoted(owner)} should be an object with "{key}"')
    if (value := owner.get(key)) is None:
        if default is _REQUIRED:
            raise CoflowlabError(f'"{key}" is missing')
        return default
    if kind is float:
        return number(value, f'"{key}"')
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not kind:
        raise CoflowlabError(f'"{key}" must be {_WORDS[kind]}, not {quoted(value)}')
    return value


def list_of(owner: Any, key: str, kind: type) -> list[Any]:
    """A list of values of one kind; empty if it is absent."""
    return [field({key: item}, key, kind) for item in field(owner, key, list, [])]
