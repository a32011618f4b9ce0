"""Parameters of built-in policies and bounds: attrs fields that check themselves."""

from typing import Any

import attrs

from topology.checks import count, number
from topology.errors import CoflowlabError, quoted

_QUIET = "quiet"


def setting(default: float, *, positive: bool = False) -> Any:
    """A field for a finite number of at least 0."""
    return attrs.field(
        default=default,
        validator=lambda _, field, value: number(value, field.name, positive=positive),
    )


def whole_setting(default: int, *, least: int = 1) -> Any:
    """A field for a whole number."""
    return attrs.field(
        default=default, validator=lambda _, field, value: count(value, field.name, least=least)
    )


def choice(values: tuple[str, ...], default: str | None = None, *, is_quiet: bool = False) -> Any:
    """A field for one of these words; by default the first. A quiet one's default goes unsaid."""

    def check(_: object, field: "attrs.Attribute[str]", value: object) -> None:
        if value not in values:
            listed = f"{', '.join(values[:-1])} or {values[-1]}"
            raise CoflowlabError(f"{field.name} must be {listed}, not {quoted(value)}")

    return attrs.field(default=default or values[0], validator=check, metadata={_QUIET: is_quiet})


def renewal(default: str) -> Any:
    """A rate rule's field `renew`: whether the start or end of a coflow or a flow renews rates."""
    return choice(("coflow", "flow"), default)


def unsaid(part: Any) -> set[str]:
    """The parameters of a part that are quiet, and at their defaults."""
    fields = attrs.fields(type(part)) if attrs.has(type(part)) else ()
    return {f.name for f in fields if f.metadata.get(_QUIET) and getattr(part, f.name) == f.default}
