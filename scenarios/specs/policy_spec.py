"""Policies as the command line and scenario files name them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from policies.names import PARTS, POLICIES
from scenarios.specs.policy_file import PolicyFile, keywords_of, labelled, take
from scenarios.specs.policy_text import split_outside_paths
from simcore import Policy
from simcore.policy import name_of, parameters_of, planned
from topology.errors import CoflowlabError, quoted, unknown

ONLINE = "@online"

_ARGUMENTS = {"ordering": 2, "assignment": 3, "sharing": 1}
_FUNCTION = re.compile(r"(.+\.py):(\w+)")


@attrs.frozen
class PolicySpec:
    """A name such as `fdls`, `sebf+least-load`, `mine.py:order` or `fdls@online`.

    `swaps` replaces parts by role, and `parameters` go to each part that takes them.
    """

    text: str
    names: tuple[str, ...]
    swaps: Mapping[str, str]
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
        if not isinstance(text, str):
            raise CoflowlabError(f"a policy must be a Policy or a name, not {quoted(text)}")
        names = tuple(split_outside_paths(text.strip().removesuffix(ONLINE), "+", folder))
        files = {}
        for name in (*names, *(swaps or {}).values()):
            if name.removesuffix(":").endswith(".py"):
                file = PolicyFile.read(folder / Path(name.removesuffix(":")).expanduser())
                raise file.which_function(name.removesuffix(":"))
            if found := _FUNCTION.fullmatch(name.strip()):
                files[found[1]] = PolicyFile.read(folder / Path(found[1]).expanduser())
        return cls(text.strip(), names, swaps or {}, parameters or {}, files)

    def build(self) -> Policy:
        """The policy. Users' files run afresh each time."""
        modules = {path: file.run() for path, file in self.files.items()}

        def find(name: str) -> Any:
            found = _FUNCTION.fullmatch(name)
            return take(modules[found[1]], found[2]) if found else None

        text, names = self.text.removesuffix(ONLINE), self.names
        whole = (POLICIES.get(text) or find(text)) if len(names) == 1 else None
        if len(names) > len(_ARGUMENTS):
            raise CoflowlabError(f"{quoted(text)} has more parts than ordering+assignment+sharing")
        if len(names) == 1 and whole is None and text not in PARTS["ordering"]:
            raise unknown("policy", text, dict.fromkeys([*POLICIES, *PARTS["ordering"]]))
        base = whole if isinstance(whole, Policy) else POLICIES["fifo"]
        chosen = {} if base is whole else dict(zip(_ARGUMENTS, names, strict=False))
        chosen |= self.swaps
        parts = {role: self._tuned(getattr(base, role)) for role in _ARGUMENTS}
        parts |= {role: self._part(role, name, find(name)) for role, name in chosen.items()}
        if "assignment" not in chosen and "ordering" in chosen:
            plans = getattr(parts["ordering"], "chooses_cores", False)
            if plans or parts["assignment"] is planned:
                parts["assignment"] = planned if plans else POLICIES["fifo"].assignment
        policy = Policy(**parts, online=base.online or text != self.text)
        return policy if self.swaps else attrs.evolve(policy, name=self.text)

    def _part(self, role: str, name: str, function: Any) -> Any:
        if function is not None:
            taken = keywords_of(function, _ARGUMENTS[role])
            return labelled(
                function, name, {k: v for k, v in self.parameters.items() if k in taken}
            )
        if name not in PARTS[role]:
            raise unknown(f"{role} (a name, or file.py:function)", name, PARTS[role])
        return self._tuned(PARTS[role][name])

    def _tuned(self, part: Any) -> Any:
        if not attrs.has(type(part)):
            return part
        own = {key: value for key, value in self.parameters.items() if key in parameters_of(part)}
        return attrs.evolve(part, **own) if own else part


def check_parameters(parameters: Iterable[str], policies: Iterable[Policy]) -> None:
    """Refuse a parameter that no policy took."""
    known: dict[str, None] = {}
    for policy in policies:
        for role, positional in _ARGUMENTS.items():
            part = getattr(policy, role)
            known |= dict.fromkeys(parameters_of(part))
            if name_of(part) not in PARTS[role]:
                known |= dict.fromkeys(keywords_of(part, positional))
    for name in parameters:
        if name not in known:
            raise unknown("parameter of these policies", name, known)
