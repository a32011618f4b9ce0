"""What tables and figures call the values of an axis."""

import json
from typing import Any

from scenarios.experiments.sweeps.scenario_file import digest
from simcore.results.fabric.words import first_few
from topology import Fault
from topology.fabric import PLAIN

_NONE = "none"


def label_of(axis: str, value: Any) -> Any:
    """Numbers and text stay as they are. Different values have different labels."""
    table, _, setting = axis.partition(".")
    if table == "fabric" and setting in PLAIN:
        if value is None or value is False or value in ([], {}):
            return _NONE
        if setting == "faults" and isinstance(value, list):
            return _listed([str(Fault.of(fault)) for fault in value])
        if setting == "port_speeds" and isinstance(value, dict):
            return _listed([f"port {port} at {speed}" for port, speed in value.items()])
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)


def is_named(axis: str, value: Any, given: Any) -> bool:
    """Whether the user means this value: by itself, or by its label."""
    label, other = label_of(axis, value), label_of(axis, given)
    # To Python, false is 0; but a failover of 0 is one.
    return label == other or (value == given and _NONE not in (label, other))


def _listed(texts: list[str]) -> str:
    short = first_few(texts)
    return short if short == ", ".join(texts) else f"{short} ({digest(texts)[:6]})"
