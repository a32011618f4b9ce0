"""What a run gives."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from simcore import bound, summary
from simcore.arrays import Floats
from simcore.bound import Bound, BoundFinder
from simcore.policy import Policy, name_of, parameters_of
from simcore.rounding import TIE
from simcore.sharing import greedy
from simcore.tables import Tables, coflow_table
from simcore.workload import Workload, objective
from topology import Fabric

if TYPE_CHECKING:
    import polars as pl

    from simcore.explanation import Explanation


@attrs.frozen
class PolicyRecord:
    """The names and parameters of the policy that made a result."""

    name: str
    ordering: str
    assignment: str
    sharing: str
    online: bool
    parameters: dict[str, Any]


@attrs.frozen(eq=False, repr=False)
class Result:
    """A finished run. Times are in ms if the workload has a link rate.

    `order` holds the ids by priority or, for an online run, by readiness. `dual_bound` is the
    ordering's own, if it has one. `speed_changes` holds (time, core, speed).
    """

    workload: Workload
    fabric: Fabric
    policy: PolicyRecord
    order: tuple[str, ...]
    dual_bound: float | None
    speed_changes: tuple[tuple[float, int, float], ...]
    _tables: Tables
    _find_bound: BoundFinder | None
    _find_guarantee: Callable[[], float | None] | None

    @classmethod
    def _of_run(
        cls,
        workload: Workload,
        fabric: Fabric,
        policy: Policy,
        order: list[int],
        tables: Tables,
        dual_bound: float | None,
        speed_changes: tuple[tuple[float, int, float], ...],
    ) -> Result:
        parts = policy.ordering, policy.assignment, policy.sharing
        ordering, assignment, sharing = map(name_of, parts)
        parameters = {name: value for part in parts for name, value in parameters_of(part).items()}
        record = PolicyRecord(policy.name, ordering, assignment, sharing, policy.online, parameters)
        guarantee = getattr(policy.ordering, "guarantee", None)
        proven = guarantee and policy.sharing == greedy and not policy.online
        return cls(
            workload,
            fabric,
            record,
            tuple(workload.coflows[place].id for place in order),
            dual_bound,
            speed_changes,
            tables,
            None,
            partial(guarantee, workload, fabric, policy.assignment)
            if guarantee and proven
            else None,
        )

    @cached_property
    def total_weighted_completion(self) -> float:
        """Σ weight × completion: over jobs if there are any, otherwise over coflows."""
        return objective(self.workload, self._tables.completion)

    @cached_property
    def completion(self) -> dict[str, float]:
        """When each coflow completed, by id."""
        return dict(zip(self.workload._index, self._tables.completion.tolist(), strict=True))

    @property
    def mean_cct(self) -> float:
        """The mean of completion minus release."""
        return float(self._cct.mean()) if len(self._cct) else 0.0

    @property
    def makespan(self) -> float:
        """When the last coflow completed."""
        return float(self._tables.completion.max(initial=0))

    @property
    def lower_bound(self) -> float:
        """No schedule of this workload on this fabric costs less."""
        return self._bound.value

    @property
    def bound_kind(self) -> str:
        """Where `lower_bound` comes from: "dual", "lp" or "chain"."""
        return self._bound.kind

    @property
    def ratio(self) -> float:
        """The objective over `lower_bound`; 1 if both are 0."""
        return self.total_weighted_completion / self.lower_bound if self.lower_bound else 1.0

    @cached_property
    def guarantee(self) -> float | None:
        """The paper's limit on the objective over the optimum, if its conditions are met."""
        return self._find_guarantee() if self._find_guarantee else None

    @property
    def log(self) -> str:
        """The detail of the event log: "full", "transitions" or "summary"."""
        return self._tables.detail

    @cached_property
    def coflows(self) -> pl.DataFrame:
        """A row per coflow."""
        return coflow_table(self.workload, self.order, self._tables, self.flows, self._alone)

    @cached_property
    def flows(self) -> pl.DataFrame:
        """A row per flow."""
        return self._tables.flows().collect()

    @cached_property
    def events(self) -> pl.DataFrame:
        """A row per event, in order of time."""
        return self._tables.events().collect()

    def verify(self) -> None:
        """Check the log against the model, without the engine. Raises `ScheduleError`."""
        from simcore.verification import verify

        self._tables.require_full_log("verify")
        verify(self, self.coflows, self.flows, self.events)

    def explain(self, coflow: str) -> Explanation:
        """Split a coflow's time from release to completion into its causes."""
        from simcore.explaining import explain

        self._tables.require_full_log("explain")
        return explain(self, coflow)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder that `load` reads. `overwrite` replaces a saved run, and nothing else."""
        from simcore.saving import save

        save(self, folder, overwrite=overwrite)

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> Result:
        """Read a saved run."""
        from simcore.saving import load

        return load(folder)

    def __repr__(self) -> str:
        return summary.as_text(self)

    @cached_property
    def _cct(self) -> Floats:
        return self._tables.completion - np.array([c.release for c in self.workload.coflows])

    @cached_property
    def _top_fabric(self) -> Fabric:
        """Each core at the highest speed that it had: what bounds may assume."""
        speeds = list(self.fabric.speeds)
        for _, core, speed in self.speed_changes:
            speeds[core] = max(speeds[core], speed)
        return Fabric(self.fabric.ports, speeds=speeds)

    @cached_property
    def _alone(self) -> Floats:
        if self._tables.alone is not None:
            return self._tables.alone
        return bound.time_alone(self.workload, self._top_fabric)

    @cached_property
    def _bound(self) -> Bound:
        found = (self._find_bound or bound.default_finder)(self.workload, self._top_fabric)
        cost = self.total_weighted_completion
        # A tight bound can pass the cost by rounding.
        return attrs.evolve(found, value=cost) if cost < found.value <= cost * (1 + TIE) else found
