"""`topology.links`' rule for routes, for kernels."""

from typing import Any

from simcore.numerics.jit import by_type, step
from topology import links

_port_links, _rack_links = step(links.port_links), step(links.rack_links)


@step
def _without_racks(shape: links.Shape, src: int, dst: int) -> tuple[int, ...]:
    input, output = _port_links(shape, src, dst)
    return int(input) & 0x7FFF_FFFF, int(output) & 0x7FFF_FFFF


@step
def _with_racks(shape: links.Shape, src: int, dst: int) -> tuple[int, ...]:
    uplink, downlink = _rack_links(shape, src, dst)
    return (*_without_racks(shape, src, dst), uplink & 0x7FFF_FFFF, downlink & 0x7FFF_FFFF)


def _for_shape(shape: Any) -> Any:
    return _without_racks if len(shape) == 1 else _with_racks


# route(shape, src, dst) is a flow's links. Their number is known when a kernel is compiled, so
# loops over them cost nothing. The mask shows the compiler that they are not negative.
route = by_type(_for_shape)
