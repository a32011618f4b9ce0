"""A fabric in words."""

from collections.abc import Mapping, Sequence

from simcore.printing.text import counted, figure
from topology import Fabric

_MOST_NAMED = 3


def fabric_text(fabric: Fabric) -> str:
    """Such as "10 ports, 2 cores of speeds 0.2, 0.8"."""
    text = f"{counted(fabric.ports, 'port')}, {counted(fabric.cores, 'core')}"
    if len(set(fabric.speeds)) > 1:
        return f"{text} of speeds {', '.join(map(figure, fabric.speeds))}"
    return text if fabric.speeds[0] == 1 else f"{text} of speed {figure(fabric.speeds[0])}"


def fabric_rows(fabric: Fabric, unit: str) -> list[tuple[str, str]]:
    """A row for the fabric, and one for each further setting that it has. `unit` follows times."""
    rows = [("Fabric", fabric_text(fabric))]
    if fabric.rack_size:
        racks = f"{fabric.links.racks:,}, each of {counted(fabric.rack_size, 'port')}"
        if rest := fabric.ports % fabric.rack_size:
            racks += f" (the last has {rest:,})" if fabric.links.racks > 1 else f" ({rest:,} used)"
        rows += [
            ("Racks", racks),
            ("Uplinks", f"oversubscription {figure(fabric.oversubscription)}:1"),
        ]
    if fabric.port_speeds:
        rows.append(("Port speeds", _port_speeds_text(fabric.port_speeds)))
    if fabric.has_circuits:
        rows.append(("Circuits", _circuits_text(fabric, unit)))
    if fabric.latency:
        rows.append(("Latency", f"{figure(fabric.latency)}{unit} per coflow"))
    if fabric.faults:
        faults = [
            str(fault) + (unit if fault.end is not None else "")
            for fault in sorted(fabric.faults, key=lambda fault: fault.start)
        ]
        rows.append(("Faults", first_few(faults)))
    if fabric.failover is not None:
        rows.append(("Failover", f"after {figure(fabric.failover)}{unit}"))
    elif any(fault.factor == 0 for fault in fabric.faults):
        rows.append(("Failover", "none: flows wait for dead links"))
    return rows


def first_few(texts: Sequence[str]) -> str:
    """A list that is short however many there are."""
    if len(texts) <= _MOST_NAMED:
        return ", ".join(texts)
    return f"{', '.join(texts[: _MOST_NAMED - 1])}, and {len(texts) - _MOST_NAMED + 1:,} more"


def _circuits_text(fabric: Fabric, unit: str) -> str:
    if not isinstance(fabric.reconfiguration, tuple):
        return f"a set-up takes {figure(fabric.reconfiguration)}{unit}"
    text = f"by core, a set-up takes {', '.join(map(figure, fabric.reconfiguration))}{unit}"
    return text if all(fabric.reconfiguration) else f"{text} (0: a packet switch)"


def _port_speeds_text(port_speeds: Mapping[int, float]) -> str:
    if len(port_speeds) <= _MOST_NAMED:
        return ", ".join(f"port {port} × {figure(speed)}" for port, speed in port_speeds.items())
    span = dict.fromkeys(figure(end(port_speeds.values())) for end in (min, max))
    return f"{counted(len(port_speeds), 'port')} × {' to '.join(span)}"
