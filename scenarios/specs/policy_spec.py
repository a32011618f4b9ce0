"""Policies as the command line and scenario files name them."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import attrs

from policies.names import FDLS, PARTS, POLICIES
from scenarios.specs.policy_file import PolicyFile, keywords_of, labelled, take, user_traceback
from scenarios.specs.policy_text import NamedPart, split_outside_paths, take_flags
from scenarios.specs.roles import ARGUMENTS, role_of_function, role_of_name
from simcore import Policy, PolicyError
from simcore.policy import ROLES, as_policy, name_of, parameters_of, planned
from topology.errors import CoflowlabError, quoted, unknown

Named = TypeVar("Named")

_OF_ANY_POLICY = ("blind", "error")
_FUNCTION = re.compile(r"(.+\.py):(\w+)")


@attrs.frozen
class PolicySpec:
    """A name such as `fdls`, `sebf+least-load`, `fdls+mine.py:f`, `aalo:queues=2` or `fdls@online`.

    The parts in a name replace those of the policy that it begins with, or else those of `fdls`.
    The first part's parameters also go to the parts that stay, as in `sebf:preempt=none+weaver`.
    `swaps` replaces parts by role. `parameters` go to each part that takes them, unless the name
    has its own.
    """

    text: str
    names: tuple[NamedPart, ...]
    flags: frozenset[str]
    swaps: Mapping[str, NamedPart]
    parameters: Mapping[str, Any]
    files: Mapping[str, PolicyFile]

    @classmethod
    def parse(
        cls,
        text: str,
        swaps: Mapping[str, str] | None = None,
        parameters: Mapping[str, Any] | None = None,
        folder: Path = Path(),
    ) -> PolicySpec:
        """Read the files that the name mentions; their paths are relative to `folder`."""
        plain, flags = take_flags(text.strip())
        names = tuple(map(NamedPart.parse, split_outside_paths(plain, "+", folder)))
        if len(names) > len(ROLES):
            raise CoflowlabError(f"{quoted(text)} has more parts than ordering+assignment+sharing")
        swapped = {role: NamedPart.parse(name) for role, name in (swaps or {}).items()}
        files = {}
        for name, _ in (*names, *swapped.values()):
            if name.removesuffix(":").endswith(".py"):
                file = PolicyFile.read(folder / Path(name.removesuffix(":")).expanduser())
                raise file.which_function(name.removesuffix(":"))
            if found := _FUNCTION.fullmatch(name):
                files[found[1]] = PolicyFile.read(folder / Path(found[1]).expanduser())
        return cls(text.strip(), names, flags, swapped, parameters or {}, files)

    @property
    def own_parameters(self) -> dict[str, Any]:
        """Those that stand in the name."""
        parts = (*self.names, *self.swaps.values())
        return {key: value for part in parts for key, value in part.parameters.items()}

    def build(self) -> Policy:
        """The policy. Users' files run afresh each time."""
        modules = {path: file.run() for path, file in self.files.items()}

        def find(name: str) -> Any:
            found = _FUNCTION.fullmatch(name)
            return take(modules[found[1]], found[2]) if found else None

        (first, of_first), alone = self.names[0], len(self.names) == 1
        whole = POLICIES.get(first) or find(first)
        if alone and whole is None and first not in PARTS["ordering"]:
            raise unknown("policy", first, dict.fromkeys([*POLICIES, *PARTS["ordering"]]))
        base = whole if isinstance(whole, Policy) else FDLS
        chosen = self._by_role(find, skip_first=base is whole) | dict(self.swaps)
        shared = {**self.parameters, **(of_first if alone else {})}
        parts = {role: _tuned(getattr(base, role), role, shared | of_first) for role in ROLES}
        kept = [name for r in ROLES if r not in chosen for name in _takes(parts[r], r)]
        if base is whole and not alone:
            _refuse_unknown(of_first, [*kept, *_OF_ANY_POLICY], quoted(first))
        for role, (name, own) in chosen.items():
            parts[role] = _part(role, name, find(name), shared | own)
            if not alone or role in self.swaps:
                passed_on = kept if own is of_first else []
                known = [*_takes(parts[role], role), *passed_on, *_OF_ANY_POLICY]
                _refuse_unknown(own, known, quoted(name))
        if "assignment" not in chosen and "ordering" in chosen:
            plans = getattr(parts["ordering"], "chooses_cores", False)
            if plans or parts["assignment"] is planned:
                parts["assignment"] = planned if plans else FDLS.assignment
        knowledge: dict[str, Any] = {
            "blind": base.blind or "blind" in self.flags,
            "error": base.error,
        }
        of_parts = {name for role, part in parts.items() for name in _takes(part, role)}
        given = {**self.parameters, **self.own_parameters}
        knowledge |= {name: given[name] for name in given.keys() & knowledge.keys() - of_parts}
        policy = Policy(**parts, **knowledge, online=base.online or "online" in self.flags)
        _refuse_unknown(self.own_parameters, parameters_taken(policy), quoted(first))
        return policy if self.swaps else attrs.evolve(policy, name=self.text)

    def _by_role(self, find: Callable[[str], Any], skip_first: bool) -> dict[str, NamedPart]:
        """The parts that stand in the name. `find` gives a user's function, or None."""
        chosen: dict[str, NamedPart] = {}
        for usual, part in list(zip(ROLES, self.names, strict=False))[skip_first:]:
            if (function := find(part.name)) is None:
                role = role_of_name(part.name, usual)
            else:
                given = {*self.parameters, *part.parameters}
                role = role_of_function(part.name, function, given, usual)
            if role in chosen:
                raise CoflowlabError(
                    f"{quoted(self.text)} gives the {role} twice: as {quoted(chosen[role].name)} "
                    f"and as {quoted(part.name)}"
                )
            chosen[role] = part
        return chosen


def policy_named(text: str) -> Policy:
    """The policy with this name, for `simulate` and `Network`."""
    return PolicySpec.parse(text).build()


def specs_of(policies: Iterable[Policy | str] | Policy) -> tuple[Policy | PolicySpec, ...]:
    """Policies as a function takes them: objects or names, or names with commas between."""
    if isinstance(policies, Policy):
        return (policies,)
    if not isinstance(policies, Iterable):
        raise CoflowlabError(f"policies must be a list of policies, not {quoted(policies)}")
    listed = split_outside_paths(policies, ",") if isinstance(policies, str) else policies
    return tuple(
        PolicySpec.parse(item) if isinstance(item, str) else as_policy(item) for item in listed
    )


def two(policies: tuple[Named, ...]) -> tuple[Named, ...]:
    """The policies, if there are two."""
    if len(policies) != 2:
        raise CoflowlabError(
            f"this takes two policies, the baseline first, as in fdls,fifo; not {len(policies)}"
        )
    return policies


def checked_specs(text: str, parameters: Mapping[str, Any]) -> tuple[PolicySpec, ...]:
    """Policies as a command takes them, with the parameters that hold for all."""
    names = split_outside_paths(text, ",")
    specs = tuple(PolicySpec.parse(name, parameters=parameters) for name in names)
    check_parameters(parameters, [spec.build() for spec in specs])
    return specs


def _part(role: str, name: str, function: Any, parameters: Mapping[str, Any]) -> Any:
    if inspect.isclass(function):
        defaults = {
            key: item.default for key, item in inspect.signature(function).parameters.items()
        }
        given = {key: value for key, value in parameters.items() if key in defaults}
        try:
            part = labelled(function(**given), name, {})
        except Exception as error:
            raise PolicyError(f"cannot make a {quoted(name)}\n{user_traceback(error)}") from None
        part.made_with = defaults | given
        return part
    if function is not None:
        taken = keywords_of(function, len(ARGUMENTS[role]))
        return labelled(function, name, {k: v for k, v in parameters.items() if k in taken})
    if name not in PARTS[role]:
        raise unknown(f"{role} (a name, or file.py:function)", name, PARTS[role])
    return _tuned(PARTS[role][name], role, parameters)


def _tuned(part: Any, role: str, parameters: Mapping[str, Any]) -> Any:
    own = {key: value for key, value in parameters.items() if key in _takes(part, role)}
    if not own:
        return part
    if attrs.has(type(part)) and own.keys() <= parameters_of(part).keys():
        return attrs.evolve(part, **own)
    return labelled(part, name_of(part), own)


def _takes(part: Any, role: str) -> list[str]:
    keywords = [] if name_of(part) in PARTS[role] else keywords_of(part, len(ARGUMENTS[role]))
    return list(dict.fromkeys([*parameters_of(part), *keywords]))


def parameters_taken(policy: Policy) -> list[str]:
    """The names of the parameters that a policy and its parts have."""
    of_parts = [name for role in ROLES for name in _takes(getattr(policy, role), role)]
    return [*of_parts, *_OF_ANY_POLICY]


def check_parameters(parameters: Iterable[str], policies: Iterable[Policy]) -> None:
    """Refuse a parameter that no policy took."""
    known = [name for policy in policies for name in parameters_taken(policy)]
    _refuse_unknown(parameters, known, "these policies")


def _refuse_unknown(parameters: Iterable[str], known: list[str], owner: str) -> None:
    for name in parameters:
        if name not in known:
            raise unknown(f"parameter of {owner}", name, dict.fromkeys(known))
