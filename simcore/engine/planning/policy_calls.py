"""Calling a part of a policy, so that an error says whose it is."""

from collections.abc import Callable
from typing import Any

from simcore.errors import PolicyError
from simcore.policy import Policy, name_of
from topology.errors import CoflowlabError, quoted


def refusal(policy: Policy, part: str, fault: str) -> PolicyError:
    """The error for a part of a policy that did wrong."""
    name = name_of(getattr(policy, part))
    return PolicyError(f"policy {quoted(policy.name)}: the {part} {quoted(name)} {fault}")


def call_part(policy: Policy, part: str, call: Callable[..., Any], *arguments: Any) -> Any:
    """Call a part of a policy. If it raises, the exception says whose it was."""
    try:
        return call(*arguments)
    except CoflowlabError:
        raise
    except Exception as error:
        subject = f" on coflow {quoted(arguments[0].id)}" if part == "assignment" else ""
        raise refusal(policy, part, f"raised {type(error).__name__}{subject}: {error}") from error
