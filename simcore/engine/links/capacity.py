"""What links can carry, in the workload's units."""

from typing import NamedTuple

from simcore.numerics.arrays import Floats
from topology import Fabric


class Capacity(NamedTuple):
    """`links` is by core and link. `cores` has what an ordinary link of each core carries.

    The engine's parts share these arrays, which are changed in place.
    """

    cores: Floats
    links: Floats

    @classmethod
    def of(cls, fabric: Fabric, unit_rate: float) -> "Capacity":
        return cls(fabric.speed_array * unit_rate, fabric.links.speeds * unit_rate)
