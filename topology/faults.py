"""What makes links slower than usual: faults, and changes that are made to a live network."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import attrs

from topology.checks import count, number
from topology.errors import CoflowlabError, quoted, unknown


@attrs.frozen(init=False)
class Fault:
    """Multiplies capacities by `factor` from `start` until `end`, or for good.

    It hits the input and output of a `port`, the uplink and downlink of a `rack`, or else every
    link; on one `core`, or on all. Where faults overlap, the least factor holds.
    """

    start: float
    end: float | None
    core: int | None
    port: int | None
    rack: int | None
    factor: float

    def __init__(
        self,
        start: float,
        end: float | None = None,
        *,
        core: int | None = None,
        port: int | None = None,
        rack: int | None = None,
        factor: float = 0,
    ) -> None:
        start = number(start, "a fault's start")
        end = None if end is None or end == float("inf") else number(end, "a fault's end")
        if end is not None and end <= start:
            raise CoflowlabError(
                f"a fault's end, {end:.16g}, must be after its start, {start:.16g}"
            )
        if port is not None and rack is not None:
            raise CoflowlabError("a fault hits a port or a rack, not both; give two faults")
        factor = number(factor, "a fault's factor", positive=bool(factor))
        if factor > 1:
            raise CoflowlabError(f"a fault's factor must be at most 1, not {factor:g}")
        places = [
            None if place is None else count(place, f"a fault's {name}", least=0)
            for name, place in (("core", core), ("port", port), ("rack", rack))
        ]
        self.__attrs_init__(start, end, places[0], places[1], places[2], factor)

    @classmethod
    def of(cls, given: object) -> "Fault":
        """A fault itself, or its arguments by name as a file has them."""
        if isinstance(given, Fault):
            return given
        if not isinstance(given, Mapping):
            raise CoflowlabError(f"a fault must be a Fault or its settings, not {quoted(given)}")
        for name in given.keys() - attrs.fields_dict(cls).keys():
            raise unknown("setting of a fault", name, attrs.fields_dict(cls))
        if "start" not in given:
            raise CoflowlabError("a fault needs a start")
        return cls(**given)

    @property
    def is_of_whole_core(self) -> bool:
        """Whether it hits every link of its core or cores."""
        return self.port is None and self.rack is None

    def as_json(self) -> dict[str, Any]:
        """The arguments that are given."""
        return {name: value for name, value in attrs.asdict(self).items() if value is not None}

    def counted_from(self, origin: float) -> "Fault":
        """The same fault on a clock that starts at `origin`, on which its times may be below 0."""
        start, end = (
            None if time is None else float(Decimal(repr(time)) - Decimal(origin))
            for time in (self.start, self.end)
        )
        moved: Any = Fault.__new__(Fault)
        moved.__attrs_init__(start, end, self.core, self.port, self.rack, self.factor)
        return moved

    def __str__(self) -> str:
        state = f"at {100 * self.factor:.6g}%" if self.factor else "down"
        until = "for good" if self.end is None else f"to {self.end:.16g}"
        return (
            f"{place_name(self.core, self.port, self.rack)} {state} from {self.start:.16g} {until}"
        )


class SpeedChange(NamedTuple):
    """From `time` on, a core has this speed; or only its links of one port or rack do.

    Those follow later changes of the whole core in proportion.
    """

    time: float
    core: int
    speed: float
    port: int | None = None
    rack: int | None = None

    @property
    def is_of_whole_core(self) -> bool:
        return self.port is None and self.rack is None


def place_name(core: int | None, port: int | None, rack: int | None) -> str:
    """Such as "core 0", "port 3", or "rack 1 of core 0"."""
    given = (("port", port), ("rack", rack), ("core", core))
    named = [f"{kind} {place}" for kind, place in given if place is not None]
    return " of ".join(named) or "every core"
