"""Taking a policy by its name.

The names belong to the packages above this one. The distribution connects them through an entry
point, so nothing here depends on what has been imported.
"""

from simcore.errors import PolicyError
from simcore.policy import Policy
from topology.errors import quoted


def as_policy(policy: Policy | str) -> Policy:
    """The policy itself, or the one with this name as on the command line."""
    if isinstance(policy, Policy):
        return policy
    if not isinstance(policy, str):
        hint = "; make one of an ordering with Policy(ordering, least_load)"
        raise PolicyError(
            f"the policy must be a Policy or a name, not {quoted(policy)}"
            f"{hint if callable(policy) else ''}"
        )
    from importlib import metadata

    for entry in metadata.entry_points(group="coflowlab", name="policy_named"):
        return entry.load()(policy)
    raise PolicyError(f"to take the name {quoted(policy)}, install coflowlab (again) with pip")
