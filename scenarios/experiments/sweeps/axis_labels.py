"""What tables and figures call the values of an axis."""

import json
import shlex
from typing import Any, Protocol, TypeVar

from scenarios.experiments.sweeps.scenario_file import digest
from scenarios.specs.recipe import parse_settings
from simcore.results.fabric.words import first_few
from topology import Fault
from topology.errors import CoflowlabError, quoted, unknown
from topology.fabric import PLAIN

_NONE = "none"


class _HasAxes(Protocol):
    @property
    def axes(self) -> dict[str, Any]: ...


_Point = TypeVar("_Point", bound=_HasAxes)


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
    """Whether the user means this value: by itself, by its label, or as in 10,10,0."""
    if isinstance(value, list) and given == ",".join(map(str, value)):
        return True
    label, other = label_of(axis, value), label_of(axis, given)
    # To Python, false is 0; but a failover of 0 is one.
    return label == other or (value == given and _NONE not in (label, other))


def axis_named(name: str, axes: list[str]) -> str:
    """An axis's full name, from that or from its setting alone."""
    fitting = [axis for axis in axes if name in (axis, axis.partition(".")[2])]
    if len(fitting) != 1:
        short = [axis.partition(".")[2] for axis in axes]
        raise unknown("axis", name, axes if fitting or "." in name else short)
    return fitting[0]


def with_value(points: list[_Point], axis: str, given: Any) -> list[_Point]:
    """The points at which an axis has the value that the user means."""
    if fitting := [point for point in points if is_named(axis, point.axes[axis], given)]:
        return fitting
    have = dict.fromkeys(str(label_of(axis, point.axes[axis])) for point in points)
    raise CoflowlabError(f"{axis} is never {quoted(given)}, only {', '.join(have)}")


def one_point_needed(axes: dict[str, Any]) -> CoflowlabError:
    """The error for axes that still vary. Their values serve as an example."""
    axis, value = next(iter(axes.items()))
    text = str(label_of(axis, value))
    text = text.replace(" ", "") if text.startswith(("[", "{")) else shlex.quote(text)
    return CoflowlabError(
        f"this needs one point of the sweep: choose a value for {' and '.join(axes)}, "
        f"as in --where {axis.partition('.')[2]}={text}"
    )


def where_arguments(axes: dict[str, Any]) -> list[str]:
    """The options that name a point on the command line."""
    words, settings = [], [axis.partition(".")[2] for axis in axes]
    for (axis, value), setting in zip(axes.items(), settings, strict=True):
        name, label = setting if settings.count(setting) == 1 else axis, label_of(axis, value)
        [read] = parse_settings([f"value={label}"]).values()
        words += [
            "--where",
            f"{name}={label if is_named(axis, value, read) else json.dumps(label)}",
        ]
    return words


def _listed(texts: list[str]) -> str:
    short = first_few(texts)
    return short if short == ", ".join(texts) else f"{short} ({digest(texts)[:6]})"
