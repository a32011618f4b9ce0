"""Parallel non-blocking switches."""

from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from topology.errors import CoflowlabError, count, number, quoted

# Links are numbered with 32 bits.
_MOST_PORTS_ON_ALL_CORES = 2**29


@attrs.frozen(init=False)
class Fabric:
    """`cores` switches, each with one input link and one output link per port.

    `speeds` gives the speed of each core's links, 1 unless stated. It implies `cores`.
    """

    ports: int
    speeds: tuple[float, ...]

    def __init__(
        self, ports: int, cores: int | None = None, speeds: Iterable[float] | None = None
    ) -> None:
        ports = count(ports, "the number of ports")
        if speeds is None:
            cores = count(1 if cores is None else cores, "the number of cores")
            _check_size(ports, cores)
            speeds = (1.0,) * cores
        elif not isinstance(speeds, Iterable):
            raise CoflowlabError(f"speeds must list one speed per core, not {quoted(speeds)}")
        checked = tuple(
            number(speed, f"the speed of core {core}", positive=True)
            for core, speed in enumerate(speeds)
        )
        if cores is not None and count(cores, "the number of cores") != len(checked):
            raise CoflowlabError(f"{cores} cores need {cores} speeds, not {len(checked)}")
        _check_size(ports, count(len(checked), "the number of cores"))
        self.__attrs_init__(ports, checked)

    @property
    def cores(self) -> int:
        """The number of switches (m)."""
        return len(self.speeds)

    @cached_property
    def speed_array(self) -> NDArray[np.float64]:
        """`speeds` as a read-only array."""
        speeds = np.array(self.speeds)
        speeds.flags.writeable = False
        return speeds


def _check_size(ports: int, cores: int) -> None:
    if ports * cores > _MOST_PORTS_ON_ALL_CORES:
        raise CoflowlabError(
            f"{ports:,} ports on {cores:,} cores is too large a fabric: "
            f"ports × cores can be at most {_MOST_PORTS_ON_ALL_CORES:,}"
        )
