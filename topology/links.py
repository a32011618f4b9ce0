"""A fabric's links: their numbers, names and speeds, and the route of a flow.

Every core has the same links under the same numbers. The outputs come first, since they win ties
in the paper's ordering; then the inputs, the downlinks and the uplinks. With racks there is one
more, of infinite speed, which fills up the routes that stay inside a rack.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The kinds of link, in the order in which a route lists them.
KINDS = ("input", "output", "uplink", "downlink")

# (ports,) or (ports, rack size, racks): all that a route depends on.
Shape = tuple[int, ...]


# These two take numbers or arrays, and kernels compile them as they stand.


def port_links(shape: Shape, src: Any, dst: Any) -> tuple[Any, Any]:
    """A flow's input and output."""
    return shape[0] + src, dst


def rack_links(shape: Shape, src: Any, dst: Any) -> tuple[Any, Any]:
    """A flow's uplink and downlink, or twice the filler."""
    ports, rack_size, racks = shape
    leaves, enters = src // rack_size, dst // rack_size
    filler, crosses = 2 * (ports + racks), leaves != enters
    return filler + crosses * (leaves - racks), filler + crosses * (enters - 2 * racks)


class Links:
    """`factors` has each link's speed on a core of speed 1. `count` includes the filler.

    `present` takes the place of the usual `speeds` while faults slow some links of a core.
    """

    def __init__(
        self,
        ports: int,
        core_speeds: tuple[float, ...],
        port_speeds: Mapping[int, float],
        rack_size: int | None,
        oversubscription: float,
        present: NDArray[np.float64] | None = None,
    ) -> None:
        self.ports, self.racks = ports, -(-ports // rack_size) if rack_size else 0
        self.shape: Shape = (ports, min(rack_size, ports), self.racks) if rack_size else (ports,)
        self.count = 2 * (ports + self.racks) + bool(rack_size)
        self.are_equal = not rack_size and not port_speeds and present is None
        self.outputs, self.inputs = slice(0, ports), slice(ports, 2 * ports)
        self.downlinks = slice(2 * ports, 2 * ports + self.racks)
        self.uplinks = slice(self.downlinks.stop, self.downlinks.stop + self.racks)
        self._core_speeds, self._port_speeds, self._present = core_speeds, port_speeds, present
        self._uplink_factor = (rack_size or 0) / oversubscription

    @cached_property
    def factors(self) -> NDArray[np.float64]:
        factors = np.full(self.count, np.inf)
        factors[: self.inputs.stop] = 1
        factors[self.downlinks.start : self.uplinks.stop] = self._uplink_factor
        for port, speed in self._port_speeds.items():
            factors[self.of(port=port)] = speed
        factors.flags.writeable = False
        return factors

    @cached_property
    def speeds(self) -> NDArray[np.float64]:
        """By core and link."""
        speeds = self._present
        if speeds is None:
            speeds = np.outer(self._core_speeds, self.factors)
        speeds.flags.writeable = False
        return speeds

    @cached_property
    def slowness(self) -> NDArray[np.float64]:
        """By core and link, how many times as long data takes there as on an ordinary link."""
        return np.array(self._core_speeds)[:, None] / self.speeds

    @cached_property
    def is_on_way_in(self) -> NDArray[np.bool_]:
        """By link, whether it is an output or a downlink."""
        found = np.zeros(self.count, bool)
        found[self.outputs] = found[self.downlinks] = True
        return found

    @property
    def real(self) -> slice:
        """All links but the filler."""
        return slice(0, self.uplinks.stop)

    @property
    def by_kind(self) -> dict[str, slice]:
        """The links of each kind that the fabric has. The k-th is that of port or rack k."""
        spans = self.inputs, self.outputs, self.uplinks, self.downlinks
        return dict(zip(KINDS, spans[: 4 if self.racks else 2], strict=False))

    def of(self, port: int | None = None, rack: int | None = None) -> list[int] | slice:
        """A port's input and output, a rack's uplink and downlink, or else all real links."""
        if port is not None:
            return [self.inputs.start + port, self.outputs.start + port]
        if rack is not None:
            return [self.uplinks.start + rack, self.downlinks.start + rack]
        return self.real

    @property
    def behind_ports(self) -> NDArray[np.int64]:
        """For each output its rack's downlink, and then for each input its rack's uplink."""
        rack = np.arange(self.ports) // self.shape[1]
        return np.concatenate([self.downlinks.start + rack, self.uplinks.start + rack])

    def place_of(self, link: int) -> tuple[str, int]:
        """A real link's kind, and the number of its port or rack."""
        for kind, span in self.by_kind.items():
            if span.start <= link < span.stop:
                return kind, int(link) - span.start
        raise IndexError(f"there is no link {link}")

    def name(self, link: int, core: int | None = None) -> str:
        """Such as "input 3", or "uplink 2 of core 0"."""
        kind, number = self.place_of(link)
        return f"{kind} {number}" + ("" if core is None else f" of core {core}")

    def routes(self, src: NDArray[Any], dst: NDArray[Any]) -> NDArray[np.int32]:
        """A row of links for each flow, with a column for each kind that the fabric has."""
        return np.stack(self.route_between(src, dst), axis=1, dtype=np.int32)

    def route_between(self, src: Any, dst: Any) -> tuple[Any, ...]:
        """Those columns, for numbers, arrays or polars' expressions."""
        ends = self.shape, src, dst
        return *port_links(*ends), *(rack_links(*ends) if self.racks else ())

    def loads(self, routes: NDArray[np.int32], amounts: NDArray[Any]) -> NDArray[np.float64]:
        """By link, the sum of the amounts of the flows that use it."""
        each = np.repeat(amounts, routes.shape[1])
        return np.bincount(routes.ravel(), each, self.count).astype(np.float64)
