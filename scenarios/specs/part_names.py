"""One part of a policy by its name, as `--ordering`, `--assignment` and `--sharing` take it."""

from typing import Any

from scenarios.specs.policy_spec import PolicySpec
from simcore import PolicyError
from topology.errors import CoflowlabError, quoted


def part_named(text: str, role: str) -> Any:
    """The built-in part with this name and these parameters, for `Policy`."""
    try:
        spec = PolicySpec.parse("fdls", {role: text})
        if spec.files:  # workers could not unpickle a function that was read from one
            raise CoflowlabError(
                f"Policy takes the names of built-in parts, not {quoted(text)}; import your "
                "function and pass that"
            )
        policy = spec.build()
    except CoflowlabError as error:
        raise PolicyError(str(error)) from None
    if policy.blind or policy.error:
        raise PolicyError(
            f"blind and error belong to the whole policy, not to its {role} {quoted(text)}; "
            "give them as in Policy(..., error=0.5)"
        )
    return getattr(policy, role)
