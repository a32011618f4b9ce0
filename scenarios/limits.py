"""How large an input may be. The limits keep a wrong file from filling memory."""

from collections.abc import Mapping

import attrs

from topology.checks import count
from topology.errors import CoflowlabError, unknown

_NOUNS = {
    "ports": "ports",
    "cores": "cores",
    "links": "links (2 × (ports + racks) × cores)",
    "faults": "faults",
    "flows": "flows",
    "coflows": "coflows and compute steps",
    "bytes": "bytes of input",
    "nesting": "levels of JSON nesting",
    "seeds": "seeds",
}


@attrs.frozen
class Limits:
    """Each is well above real use."""

    ports: int = 1_000_000
    cores: int = 10_000
    links: int = 20_000_000
    flows: int = 50_000_000
    coflows: int = 5_000_000
    bytes: int = 2**30
    nesting: int = 32
    seeds: int = 1_000_000
    faults: int = 10_000

    @classmethod
    def of(cls, changes: Mapping[str, object] | None) -> "Limits":
        """The defaults, but for `changes`."""
        values = {}
        for name, value in (changes or {}).items():
            if name not in _NOUNS:
                raise unknown("limit", name, _NOUNS)
            whole = int(value) if isinstance(value, float) and value.is_integer() else value
            values[name] = count(whole, f"the limit on {name}")
        return cls(**values)

    def check(self, name: str, amount: int, qualifier: str = "") -> None:
        """Refuse an amount that is past its limit."""
        if amount > getattr(self, name):
            raise CoflowlabError(
                f"{qualifier}{amount:,} {_NOUNS[name]} is past the limit of "
                f"{getattr(self, name):,}; raise it with --limit {name}=N (limits= in Python, "
                "[limits] in a scenario)"
            )
