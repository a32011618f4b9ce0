"""The options that state a fabric."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from simcore import Result
    from topology import Fabric, Fault

# As the value of an option, it takes away what a saved run had.
_NONE = "none"


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="Fabric")


@dataclasses.dataclass
class FabricOptions:
    """The cores, their links, and what goes wrong with them."""

    cores: Annotated[
        int | None, _option("M", "Unless given, 5 for the random generators, and otherwise 1.")
    ] = None
    speeds: Annotated[str | None, _option("S,S", "A speed per core, such as 0.2,0.8.")] = None
    port_speed: Annotated[
        list[str] | None,
        _option("PORT=X", "Multiply a port's speed, as in 3=0.5. Repeatable."),
    ] = None
    rack_size: Annotated[
        str | None, _option("N", "Each N ports in a row share an uplink and a downlink.")
    ] = None
    oversubscription: Annotated[
        str | None, _option("X", "An uplink carries 1/X of what its rack's ports can: 2, or 2:1.")
    ] = None
    latency: Annotated[
        str | None, _option("TIME", "What each coflow with data waits; in ms with a link rate.")
    ] = None
    fault: Annotated[
        list[str] | None,
        _option(
            "SETTINGS",
            "Such as start=100,end=200,core=0; also port= or rack=, and factor= for links that "
            "only slow down. Repeatable.",
        ),
    ] = None
    failover: Annotated[
        str | None, _option("TIME", "Move flows to another core once a link is dead this long.")
    ] = None
    reconfiguration: Annotated[
        str | None,
        _option(
            "TIME",
            "Make the cores circuit switches that need this long for a set-up; or a time per "
            "core, such as 10,10,0. With a link rate, times are in ms.",
        ),
    ] = None

    def fabric(self, saved: "Fabric | None" = None) -> dict[str, Any]:
        """The arguments of a recipe that describe the fabric. What is not given is as `saved`."""
        given = self._settings()
        arguments: dict[str, Any] = {"cores": self.cores, "speeds": self._speeds()}
        if saved and self.cores is None and self.speeds is None:
            arguments["speeds"] = saved.speeds
        if saved and not saved.is_plain:
            kept = saved.as_json()
            if given.get("rack_size") is False:
                kept.pop("oversubscription", None)
            arguments["least_ports"], given = saved.ports, kept | given
        return arguments | {"fabric_settings": given}

    def fabric_for(self, saved: "Result | None") -> dict[str, Any]:
        """The same, for a command that takes the workload of a saved run, if it is given one.

        Earlier releases left the cores behind. So a plain fabric still is, with a warning.
        """
        if saved is None or not saved.fabric.is_plain:
            return self.fabric(saved.fabric if saved else None)
        if saved.fabric.speeds != (1,) and self.cores is None and self.speeds is None:
            speeds = ",".join(f"{speed:g}" for speed in saved.fabric.speeds)
            warnings.warn(
                f"this takes the saved run's workload on one core; add --speeds {speeds} for its "
                "fabric",
                stacklevel=1,
            )
        return self.fabric()

    def _speeds(self) -> list[float] | None:
        return None if self.speeds is None else _parsed("--speeds", self.speeds)

    def _settings(self) -> dict[str, Any]:
        """Those that are given, as a scenario has them."""
        from topology.errors import CoflowlabError

        settings: dict[str, Any] = {}
        for name in ("rack_size", "oversubscription", "latency", "failover", "reconfiguration"):
            if (text := getattr(self, name)) is not None:
                option = f"--{name.replace('_', '-')}"
                settings[name] = False if text == _NONE else _parsed(option, text)
        if self.fault:
            settings["faults"] = [_fault(text) for text in self.fault if text != _NONE]
        if self.port_speed:
            speeds = settings["port_speeds"] = {}
            for text in filter(_NONE.__ne__, ",".join(self.port_speed).split(",")):
                port, speed = _parsed("--port-speed", text)
                if port in speeds:
                    raise CoflowlabError(f"--port-speed gives port {port} two speeds")
                speeds[port] = speed
        return settings


def _port_speed(text: str) -> tuple[int, float]:
    port, speed = text.split("=")
    return int(port), float(speed)


def _one_or_each(text: str) -> float | list[float]:
    return list(map(float, text.split(","))) if "," in text else float(text)


# By option: how its text is read, and what it takes.
_FORMS: dict[str, tuple[Callable[[str], Any], str]] = {
    "--speeds": (lambda text: list(map(float, text.split(","))), "numbers such as 0.2,0.8"),
    "--port-speed": (_port_speed, "a port and a speed, such as 3=0.5"),
    "--rack-size": (int, "a whole number of ports"),
    "--oversubscription": (lambda text: float(text.removesuffix(":1")), "a ratio such as 2 or 2:1"),
    "--latency": (float, "a time with no unit, such as 0.02"),
    "--failover": (float, "a time with no unit, such as 50"),
    "--reconfiguration": (_one_or_each, "a time with no unit, or one per core, such as 10,10,0"),
}


def _parsed(option: str, text: str) -> Any:
    from topology.errors import CoflowlabError, quoted

    parse, form = _FORMS[option]
    try:
        return parse(text)
    except ValueError:
        raise CoflowlabError(f"{option} takes {form}, not {quoted(text)}") from None


def _fault(text: str) -> "Fault":
    from scenarios.specs.recipe import parse_settings
    from topology import CoflowlabError, Fault
    from topology.errors import quoted

    try:
        if len(settings := parse_settings(text.split(","))) <= text.count(","):
            raise CoflowlabError("a setting is given twice; give --fault once for each fault")
        return Fault.of(settings)
    except CoflowlabError as error:
        raise CoflowlabError(f"--fault {quoted(text)}: {error}") from None
