"""A user's own metric: a function of a result.

Its runs have a column with its values, and two that say what it is. So whatever stores or reads
runs needs to know nothing more about it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from scenarios.specs.policy_file import PolicyFile, take, user_traceback
from simcore import Result
from simcore.errors import NoLogError
from simcore.policy import name_of
from simcore.results.metrics import METRICS, Metric, metric_named
from topology.errors import CoflowlabError, quoted

# As users give it: a name, `file.py:function`, or the function.
MetricChoice = str | Callable[[Result], float]

SOURCE, HIGHER_IS_BETTER = "own_metric", "own_metric_higher_is_better"
_IN_A_FILE = re.compile(r"(.+\.py):(\w+)")
# The other columns of the tables that it joins.
_TAKEN = {
    *METRICS,
    *("policy", "seed", "name", "metric", "total_weighted_completion", "offered_load"),
    *("lower_bound", "bound_kind", "ratio", "weighted_cct_bound", "weighted_cct_bound_kind"),
    *("weighted_cct_ratio", "change", "change_low", "change_high", "changes"),
    *("wins", "ties", "losses", SOURCE, HIGHER_IS_BETTER),
}


def is_in_a_file(source: str) -> bool:
    """Whether text has the form `file.py:function`."""
    return bool(_IN_A_FILE.fullmatch(source))


def column_for(source: str) -> str:
    """What tables call the metric from this source."""
    name = source.rpartition(":")[2]
    if not name.isidentifier():
        return "custom"
    return f"own_{name}" if name in _TAKEN else name


def own_metric_in(runs: pl.DataFrame) -> dict[str, Metric]:
    """The user's metric that these runs have, by its name; empty if they have none."""
    if SOURCE not in runs.columns or runs[SOURCE].has_nulls():
        return {}
    name = column_for(runs[SOURCE][0])
    return {name: _described(name, runs[HIGHER_IS_BETTER][0])}


def _described(name: str, higher_is_better: bool) -> Metric:
    return Metric(name, lambda _: None, is_time=False, higher_is_better=higher_is_better)


@attrs.frozen
class MetricSpec:
    """Where an own metric comes from. A file travels to workers as text."""

    source: str
    origin: PolicyFile | Callable[[Result], float]

    @classmethod
    def of(cls, choice: MetricChoice | None, folder: Path = Path()) -> MetricSpec | None:
        """None for no choice, and for a built-in metric. A file is relative to `folder`."""
        if choice is None:
            return None
        if callable(choice):
            return cls(name_of(choice), choice)
        if found := _IN_A_FILE.fullmatch(str(choice)):
            path = folder / Path(found[1]).expanduser()
            return cls(f"{path}:{found[2]}", PolicyFile.read(path, "metric"))
        if (file := str(choice).removesuffix(":")).endswith(".py"):
            raise PolicyFile.read(folder / Path(file).expanduser(), "metric").which_function(file)
        metric_named(choice)
        return None

    def build(self) -> OwnMetric:
        """The metric. A file runs afresh."""
        if not isinstance(self.origin, PolicyFile):
            return OwnMetric(self.source, self.origin)
        function = take(self.origin.run(), self.source.rpartition(":")[2])
        if not callable(function):
            raise CoflowlabError(f"the metric {quoted(self.source)} is not a function")
        return OwnMetric(self.source, function)


def leading_name(choice: MetricChoice | None, own: MetricSpec | None) -> str | None:
    """The name of the metric that was chosen, given what `MetricSpec.of` made of the choice."""
    if own:
        return column_for(own.source)
    return None if choice is None else metric_named(choice)


class OwnMetric:
    """Lower is better, unless the function has the attribute `higher_is_better`."""

    def __init__(self, source: str, function: Callable[[Result], float]) -> None:
        self._source, self._function, self._needs_log = source, function, False
        self.name = column_for(source)
        self.described = _described(self.name, bool(getattr(function, "higher_is_better", False)))

    def measured(self, run: Callable[[bool], Result]) -> tuple[Result, float]:
        """A run and its value. `run` is told whether to log, which most metrics can do without."""
        result = run(self._needs_log)
        try:
            return result, self.of(result)
        except NoLogError:
            if self._needs_log:
                raise
        self._needs_log = True
        return self.measured(run)

    def of(self, result: Result) -> float:
        """Its value for a run."""
        what = f"the metric {quoted(self._source)}"
        try:
            value = self._function(result)
        except NoLogError:
            raise
        except Exception as error:
            raise CoflowlabError(f"{what} failed\n{user_traceback(error)}") from None
        if not isinstance(value, Real) or not math.isfinite(value):
            raise CoflowlabError(f"{what} must return a finite number, not {quoted(value)}")
        if value < 0:
            raise CoflowlabError(
                f"{what} returned {quoted(value)}, but changes are ratios, so it must be at least "
                "0. If more is better, set the function's attribute higher_is_better = True"
            )
        return float(value)

    def columns(self, value: float) -> dict[str, Any]:
        """What a run's row says of it."""
        higher_is_better = self.described.higher_is_better
        return {self.name: value, SOURCE: self._source, HIGHER_IS_BETTER: higher_is_better}
