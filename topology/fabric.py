"""Parallel switches, as the user states them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from topology.checks import count, number
from topology.errors import CoflowlabError, quoted
from topology.faults import Fault
from topology.links import Links

# Links are numbered with 32 bits.
_MOST_PORTS_ON_ALL_CORES = 2**29
# The settings that a plain fabric leaves as they are here.
PLAIN: Mapping[str, Any] = {
    "port_speeds": {},
    "rack_size": None,
    "oversubscription": 1,
    "latency": 0,
    "faults": (),
    "failover": None,
    "reconfiguration": 0,
}
WHOLE_CORES_ONLY = "a circuit joins two links at their full speed, so a core's links stay alike"


@attrs.frozen(init=False, repr=False)
class Fabric:
    """`cores` switches, each with one input link and one output link per port.

    `speeds` gives the speed of each core's links, 1 unless stated. It implies `cores`.
    `port_speeds` multiplies it for single ports. Each `rack_size` ports in a row share an uplink
    and a downlink, which carry as much as `rack_size` / `oversubscription` ports. A coflow with
    data waits for `latency` before it is ready. A flow leaves a link that `faults` have kept dead
    for the time `failover`, if another core can take it.

    A core with a `reconfiguration` above 0 is a circuit switch, which needs that long to join an
    input to an output. It is one time for all cores, or a list of one for each, and then implies
    `cores`.
    """

    ports: int
    speeds: tuple[float, ...]
    port_speeds: Mapping[int, float] = attrs.field(hash=False)
    rack_size: int | None
    oversubscription: float
    latency: float
    faults: tuple[Fault, ...]
    failover: float | None
    reconfiguration: float | tuple[float, ...]
    _present: NDArray[np.float64] | None = attrs.field(default=None, init=False, eq=False)

    def __init__(
        self,
        ports: int,
        cores: int | None = None,
        speeds: Iterable[float] | None = None,
        *,
        port_speeds: Mapping[int, float] | None = None,
        rack_size: int | None = None,
        oversubscription: float = 1,
        latency: float = 0,
        faults: Iterable[Fault | Mapping[str, Any]] = (),
        failover: float | None = None,
        reconfiguration: float | Iterable[float] = 0,
    ) -> None:
        ports = count(ports, "the number of ports")
        if isinstance(reconfiguration, Iterable) and not isinstance(reconfiguration, str):
            reconfiguration = tuple(reconfiguration)
            cores = len(reconfiguration) if cores is None and speeds is None else cores
        speeds = _core_speeds(ports, cores, speeds)
        self.__attrs_init__(
            ports,
            speeds,
            _port_speeds(port_speeds),
            None if rack_size is None else count(rack_size, "the rack size"),
            number(oversubscription, "the oversubscription", positive=True),
            number(latency, "the latency"),
            _faults(faults),
            None if failover is None else number(failover, "the failover time"),
            _reconfiguration(reconfiguration, len(speeds)),
        )
        if self.has_circuits:
            self._refuse_unequal_links()
        if self.oversubscription != 1 and rack_size is None:
            raise CoflowlabError(
                "oversubscription is that of racks' uplinks, but there are no racks; give "
                "--rack-size (rack_size= in Python and in a scenario)"
            )
        for port in self.port_speeds:
            self.check_place("a port speed is given", port=port)
        for fault in self.faults:
            self.check_place(f"a fault is given ({fault})", fault.core, fault.port, fault.rack)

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

    @property
    def has_circuits(self) -> bool:
        """Whether any core is a circuit switch."""
        return self.reconfiguration != 0

    @cached_property
    def setup_times(self) -> NDArray[np.float64]:
        """`reconfiguration` by core, as a read-only array."""
        times = np.zeros(self.cores) + self.reconfiguration
        times.flags.writeable = False
        return times

    def without_circuits(self) -> "Fabric":
        """The same fabric, with packet switches for its circuit switches."""
        return attrs.evolve(self, reconfiguration=0) if self.has_circuits else self

    @cached_property
    def links(self) -> Links:
        """The links of each core, and the routes over them."""
        shape = self.port_speeds, self.rack_size, self.oversubscription
        return Links(self.ports, self.speeds, *shape, present=self._present)

    @property
    def is_plain(self) -> bool:
        """Whether it has no more than ports and cores' speeds."""
        return not self._settings

    def as_json(self) -> dict[str, Any]:
        """The keyword arguments that are not at their defaults, as JSON and TOML hold them."""
        settings = self._settings
        if self.port_speeds:
            settings["port_speeds"] = {str(port): s for port, s in self.port_speeds.items()}
        if self.faults:
            settings["faults"] = [fault.as_json() for fault in self.faults]
        if isinstance(self.reconfiguration, tuple):
            settings["reconfiguration"] = list(self.reconfiguration)
        return settings

    def running_at(
        self, speeds: Iterable[float], link_speeds: NDArray[np.float64] | None = None
    ) -> "Fabric":
        """As policies and bounds see it: with these speeds, and with no faults to come.

        `link_speeds`, by core and link, is needed if some links are out of step with their core.
        """
        seen = attrs.evolve(self, speeds=speeds, faults=())
        object.__setattr__(seen, "_present", link_speeds)
        return seen

    def counted_from(self, origin: float) -> "Fabric":
        """The same fabric on a clock that starts at `origin`."""
        return attrs.evolve(self, faults=[fault.counted_from(origin) for fault in self.faults])

    def check_place(
        self, what: str, core: int | None = None, port: int | None = None, rack: int | None = None
    ) -> None:
        """Refuse a core, a port or a rack that does not exist."""
        if rack is not None and self.rack_size is None:
            raise CoflowlabError(
                f"{what}, but there are no racks; give --rack-size (rack_size= in Python and in a "
                "scenario)"
            )
        # Asking `links` here would fix its speeds before `running_at` has set them.
        racks = -(-self.ports // (self.rack_size or 1))
        sizes = {"core": self.cores, "port": self.ports, "rack": racks}
        for (kind, size), place in zip(sizes.items(), (core, port, rack), strict=True):
            if place is not None and count(place, f"a {kind}'s number", least=0) >= size:
                raise CoflowlabError(
                    f"{what}, but there is no {kind} {place}: the {kind}s are numbered 0 to "
                    f"{size - 1}"
                )

    def _refuse_unequal_links(self) -> None:
        given = {"racks": self.rack_size, "port speeds": self.port_speeds}
        given["a fault of one port"] = sum(not fault.is_of_whole_core for fault in self.faults)
        for what in (what for what, value in given.items() if value):
            raise CoflowlabError(
                f"a fabric with a reconfiguration time cannot have {what}: {WHOLE_CORES_ONLY}"
            )

    @property
    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PLAIN if getattr(self, name) != PLAIN[name]}

    def __repr__(self) -> str:
        fields = {"ports": self.ports, "speeds": self.speeds} | self._settings
        return f"Fabric({', '.join(f'{name}={value!r}' for name, value in fields.items())})"


def _core_speeds(
    ports: int, cores: int | None, speeds: Iterable[float] | None
) -> tuple[float, ...]:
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
    return checked


def _reconfiguration(given: float | tuple[float, ...], cores: int) -> float | tuple[float, ...]:
    """One number if all cores have the same."""
    if not isinstance(given, tuple):
        return number(given, "the reconfiguration time")
    if len(given) != cores:
        raise CoflowlabError(
            f"give one reconfiguration time for all cores, or one for each of the {cores}, not "
            f"{len(given)}"
        )
    times = tuple(number(x, f"the reconfiguration time of core {k}") for k, x in enumerate(given))
    return times if len(set(times)) > 1 else times[0]


def _port_speeds(given: Mapping[Any, float] | None) -> dict[int, float]:
    """JSON and TOML have ports as text."""
    if given is not None and not isinstance(given, Mapping):
        raise CoflowlabError(
            f"port_speeds must map ports to speeds, as in {{3: 0.5}}, not {quoted(given)}"
        )
    speeds = {}
    for key, speed in (given or {}).items():
        is_text = isinstance(key, str) and key.isdecimal() and len(key) < 20
        port = count(int(key) if is_text else key, "a port in port_speeds", least=0)
        if port in speeds:
            raise CoflowlabError(f"port {port} is given two speeds")
        speeds[port] = number(speed, f"the speed of port {port}", positive=True)
    return dict(sorted(speeds.items()))


def _faults(given: object) -> tuple[Fault, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise CoflowlabError(f"faults must be a list of faults, not {quoted(given)}")
    faults = []
    for fault in given:
        try:
            faults.append(Fault.of(fault))
        except CoflowlabError as error:
            raise CoflowlabError(f"faults[{len(faults)}]: {error}") from None
    return tuple(faults)


def _check_size(ports: int, cores: int) -> None:
    if ports * cores > _MOST_PORTS_ON_ALL_CORES:
        raise CoflowlabError(
            f"{ports:,} ports on {cores:,} cores is too large a fabric: "
            f"ports × cores can be at most {_MOST_PORTS_ON_ALL_CORES:,}"
        )
