"""The base of every error that a user's input can cause, and how errors quote values."""

import difflib
from collections.abc import Iterable
from numbers import Real


class CoflowlabError(ValueError):
    """The input is at fault. The message names the place and the cause."""


def quoted(value: object) -> str:
    """A value as an error quotes it: escaped, and cut short if it is long."""
    plain = value.item() if isinstance(value, Real) and hasattr(value, "item") else value
    text = repr(plain)
    return text if len(text) <= 80 else text[:77] + "..."


def unknown(what: str, name: object, known: Iterable[str]) -> CoflowlabError:
    """The error for a name that is not among `known`; it suggests the nearest one."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    hint = f"; did you mean {quoted(nearest[0])}?" if nearest else ""
    choices = f" (choose from {', '.join(map(quoted, names))})" if 0 < len(names) <= 25 else ""
    return CoflowlabError(f"unknown {what} {quoted(name)}{hint}{choices}")
