"""Parameters of built-in policies and bounds: attrs fields that check themselves."""

from typing import Any

import attrs

from topology.errors import CoflowlabError, count, number, quoted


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


def renewal(default: str) -> Any:
    """A rate rule's field `renew`: whether the start or end of a coflow or a flow renews rates."""

    def check(_: object, field: object, value: object) -> None:
        if value not in ("coflow", "flow"):
            raise CoflowlabError(f"renew must be coflow or flow, not {quoted(value)}")

    return attrs.field(default=default, validator=check)
