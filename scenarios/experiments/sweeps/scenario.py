"""A scenario, ready to run."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import attrs

from scenarios.experiments.trial import Outcome, Trial
from topology.errors import CoflowlabError


class Point(NamedTuple):
    """One setting of the grid. `axes` has the value of each axis there.

    `keys` has a digest for each policy, of all the settings that its runs here depend on. So a
    policy that takes no notice of an axis has one key all along it.
    """

    axes: dict[str, Any]
    trial: Trial
    keys: list[str]


class Cell(NamedTuple):
    """The places of a point and of the policies to run there, and a seed."""

    point: int
    seed: int
    policies: tuple[int, ...]


@attrs.frozen(eq=False)
class Scenario:
    """A grid of points, and the seeds at each.

    `files` has a digest of each file that results depend on, and `content` is the TOML's.
    """

    points: list[Point]
    seeds: list[int]
    files: dict[str, str]
    files_of: dict[str, list[str]]  # by key
    content: dict[str, Any]
    folder: Path
    has_plain_fabrics: bool
    metric: str | None  # the name of the one that it leads with, if it chooses one

    def __call__(self, cell: Cell) -> Outcome:
        """Run one cell."""
        axes, trial, _ = self.points[cell.point]
        chosen = tuple(trial.policies[place] for place in cell.policies)
        try:
            return attrs.evolve(trial, policies=chosen)(cell.seed)
        except CoflowlabError as error:
            raise type(error)(f"{where(axes)}{error}") from None

    def name_of(self, cell: Cell) -> str:
        """A cell in words."""
        settings = [f"{key} = {value}" for key, value in self.points[cell.point].axes.items()]
        return f"the cell with {', '.join([*settings, f'seed {cell.seed}'])}"


def where(axes: dict[str, Any]) -> str:
    """What an error about a point begins with."""
    return f"at {', '.join(f'{key} = {value}' for key, value in axes.items())}: " if axes else ""
