"""The record of a run: what went in, when all completed, and the figures that follow."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from simcore.bounds.bound import Bound, BoundFinder
from simcore.bounds.chain import earliest_ready, time_alone
from simcore.model.setups import Setups
from simcore.model.workload import Workload, objective, term_ends
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.parameters import unsaid
from simcore.policy import Policy, name_of, parameters_of
from simcore.results.tables import Tables, coflow_table
from topology import Fabric
from topology.faults import SpeedChange
from topology.link_speeds import SpeedHistory

if TYPE_CHECKING:
    import polars as pl


@attrs.frozen
class PolicyRecord:
    """The names and parameters of the policy that made a result.

    `seed` is the run's, if anything was drawn from it.
    """

    name: str
    ordering: str
    assignment: str
    sharing: str
    online: bool
    parameters: dict[str, Any]
    blind: bool = False
    error: float = 0
    seed: int | None = None

    @classmethod
    def of(cls, policy: Policy, seed: int | None) -> PolicyRecord:
        """The record of a policy."""
        parts = policy.ordering, policy.assignment, policy.sharing
        ordering, assignment, sharing = map(name_of, parts)
        parameters = {
            name: value
            for part in parts
            for name, value in parameters_of(part).items()
            if name not in unsaid(part)
        }
        names = policy.name, ordering, assignment, sharing
        return cls(*names, policy.online, parameters, policy.blind, policy.error, seed)

    def as_json(self) -> dict[str, Any]:
        """Its fields, but for those at their defaults, which format version 1 lacks."""
        return attrs.asdict(self, filter=lambda field, value: value != field.default)


@attrs.frozen(eq=False, repr=False)
class _RunFields:
    workload: Workload
    fabric: Fabric
    policy: PolicyRecord
    order: tuple[str, ...]
    dual_bound: float | None
    speed_changes: tuple[tuple[float, int, float], ...]
    tables: Tables
    _find_bound: BoundFinder | None
    _find_guarantee: Callable[[], float | None] | None
    admitted: tuple[str, ...] | None = None
    link_changes: tuple[SpeedChange, ...] = ()
    setups: Setups | None = None


# Not an attrs class itself, whose slots would hide cached properties' docstrings from help().
class RunRecord(_RunFields):
    """A finished run. Times are in ms if the workload has a link rate.

    `order` holds the ids by priority or, for an online run, by readiness. `dual_bound` is the
    ordering's own, if it has one. `speed_changes` holds (time, core, speed), and `link_changes`
    those of a single port or rack. `tables` is where the numbers lie. `admitted` has the ids that
    admission control let in, if there was any. `setups` is None unless the fabric has circuits.
    """

    @cached_property
    def total_weighted_completion(self) -> float:
        """Σ weight × completion: over jobs if there are any, otherwise over coflows."""
        return objective(self.workload, self.tables.completion)

    @cached_property
    def completion(self) -> dict[str, float]:
        """When each coflow completed, by id."""
        return dict(zip(self.workload.index, self.tables.completion.tolist(), strict=True))

    @property
    def mean_cct(self) -> float:
        """The mean of completion minus release, over all coflows but compute steps."""
        ccts = self.ccts[~self.workload.compute_steps]
        return float(ccts.mean()) if len(ccts) else 0.0

    @property
    def makespan(self) -> float:
        """When the last coflow completed."""
        return float(self.tables.completion.max(initial=0))

    @property
    def lower_bound(self) -> float:
        """No schedule of this workload on this fabric costs less."""
        return self.bound.value

    @property
    def bound_kind(self) -> str:
        """Where `lower_bound` comes from: "dual", "chain", "lp" or "one-port"."""
        return self.bound.kind

    @property
    def ratio(self) -> float:
        """The objective over `lower_bound`; 1 if both are 0."""
        return self.bound.ratio_of(self.total_weighted_completion)

    @cached_property
    def guarantee(self) -> float | None:
        """The paper's limit on the objective over the optimum, if its conditions are met."""
        return self._find_guarantee() if self._find_guarantee else None

    @property
    def log(self) -> str:
        """The detail of the event log: "full", "transitions" or "summary".

        "transitions" lacks the `rate` events, and "summary" has no events. Under `fair`, one
        completion can change every rate, so the full log of a large run may pass `max_events`,
        which stops the run with an error. By default that limit is one event per 250 bytes of
        memory.
        """
        return self.tables.detail

    @cached_property
    def coflows(self) -> pl.DataFrame:
        """A row per coflow. With a link rate, times are in ms and sizes in MB.

        - `id`, `job`, `weight`, `after`, `compute`, `release` and `deadline` are as given.
        - `position` is its place in the order, from 0; online, in the order of readiness.
        - `flows` is the number of its flows. `size` and `largest_flow` are the sum and the maximum
          of their sizes.
        - `ready` is the latest of its release and its predecessors' completions, plus `compute`
          and, if it has data, the fabric's latency.
        - `start` is the first start of a flow; null if it has no data.
        - `completion` is the latest of `ready` and its flows' completions, and `cct` is that less
          `release`.
        - `alone` is the longest that one flow needs on the fastest core, or one link's load on all
          cores together. From `ready`, no schedule is quicker.
        - `met` says whether it completed by its deadline; null if it has none.
        - `admitted` is the verdict of admission control, if the policy has any.
        """
        import polars as pl

        if (stored := self.tables.stored_coflows()) is not None:
            return stored
        table = coflow_table(
            self.workload, self.order, self.tables, self.flows, self.times_alone, self.ccts
        )
        return table.with_columns(
            deadline=pl.Series(self.workload.deadlines, nan_to_null=True),
            met=pl.Series(self.on_time, nan_to_null=True).cast(pl.Boolean),
            admitted=pl.lit(None, pl.Boolean)
            if self.admitted is None
            else pl.col("id").is_in(list(self.admitted)),
        )

    @cached_property
    def flows(self) -> pl.DataFrame:
        """A row per flow.

        - `coflow` is the coflow's id, and `flow` the flow's number in it, from 0.
        - `src` and `dst` are its input port and its output port, and `size` is as given.
        - `core` is the one that it was assigned to; after a move, its last.
        - `start` is when it first sent (null for size 0), and `completion` when it had sent all.
        """
        return self.tables.flows().collect()

    @cached_property
    def events(self) -> pl.DataFrame:
        """A row per event, in order of time.

        - `kind` is "release", "ready", "start", "preempt" (its rate falls to 0), "resume", "rate"
          (another rate above 0), "move" (to another core), "setup" (of its circuit) or "complete".
        - `coflow`, `flow`, `src` and `dst` are as in `flows`. `core` is the flow's at this `time`:
          for a move, the new one.
        - `left` is its size less all that it sent before this time.
        - `rate` holds from this event to the flow's next. With a link rate it is in MB per ms.
        - `by_coflow` and `by_flow` name, for a "preempt" under `greedy`, the flow that took a link;
          the one of higher priority if two did. Otherwise they are null.

        This loads a saved log whole. Reports, explanations, `verify`, exports and plots read it a
        million events at a time.
        """
        return self.tables.events().collect()

    @cached_property
    def ccts(self) -> Floats:
        """Each coflow's completion minus its release, as the workload lists them."""
        run = self.from_origin
        return run.tables.completion - run.workload.releases

    @cached_property
    def slowdowns(self) -> Floats:
        """Each coflow's time from ready to complete over its time alone; NaN if it has no data."""
        tables, alone = self.from_origin.tables, self.times_alone
        return (tables.completion - tables.ready) / np.where(alone > 0, alone, np.nan)

    @cached_property
    def on_time(self) -> Floats:
        """For each coflow: 1 if it completed by its deadline, 0 if not, and NaN if it has none."""
        run = self.from_origin
        deadlines = run.workload.deadlines
        return np.where(np.isnan(deadlines), np.nan, run.tables.completion <= deadlines * (1 + TIE))

    @property
    def origin(self) -> float:
        """The time that the engine counted from: 0, unless the first release is far from that."""
        return self.tables.origin

    @property
    def from_origin(self) -> Self:
        """The same run with all times counted from `origin`, and so with all their digits."""
        return self._moved_to_origin if self.origin else self

    @cached_property
    def _moved_to_origin(self) -> Self:
        return attrs.evolve(
            self,
            workload=self.workload.counted_from(self.origin),
            fabric=self.fabric.counted_from(self.origin),
            dual_bound=None,
            tables=self.tables.from_origin,
            find_bound=None,
            find_guarantee=None,
        )

    @property
    def on_plain_fabric(self) -> bool:
        """Whether all the links of a core were alike all along, with no latency or faults."""
        return self.fabric.is_plain and not self.link_changes

    @cached_property
    def speed_history(self) -> SpeedHistory:
        """Each link's speed over time."""
        changes = [*(SpeedChange(*change) for change in self.speed_changes), *self.link_changes]
        return SpeedHistory(self.fabric, sorted(changes, key=lambda change: change.time))

    @cached_property
    def fastest_fabric(self) -> Fabric:
        """Each link at the highest speed that it had: what bounds may assume."""
        return self.speed_history.fastest()

    @cached_property
    def times_alone(self) -> Floats:
        """The least time that each coflow would need with the fabric to itself."""
        if self.tables.alone is not None:
            return self.tables.alone
        return time_alone(self.workload, self.fastest_fabric)

    @cached_property
    def least_jcts(self) -> Floats:
        """Each job's JCT if each of its coflows kept its release and took its time alone."""
        workload, alone = self.from_origin.workload, self.times_alone
        ready = earliest_ready(workload, alone, self.fabric)
        return term_ends(workload, ready + alone) - workload.term_releases

    @cached_property
    def bound(self) -> Bound:
        """`lower_bound` with its kind and its note: the dual bound, unless another was asked."""
        from simcore.bounds.dual import dual_bound

        found = (self._find_bound or dual_bound)(self.workload, self.fastest_fabric)
        cost = self.total_weighted_completion
        # A tight bound can pass the cost by rounding.
        return attrs.evolve(found, value=cost) if cost < found.value <= cost * (1 + TIE) else found

    @cached_property
    def weighted_cct_bound(self) -> Bound:
        """No schedule has a lower weighted CCT.

        It is the objective's bound less Σ weight × release or, if that is higher, the chain bound:
        the cost if no two coflows ever met.
        """
        from simcore.bounds.weighted_cct import weighted_cct_bound

        return weighted_cct_bound(self.workload, self.fastest_fabric, self.bound)
