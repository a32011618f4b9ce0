"""What a run gives: its record, with the ways to read, check and keep it."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING

import attrs

from simcore.engine.event_log import Moves
from simcore.engine.scheduler import Scheduler
from simcore.model.workload import Workload
from simcore.results import summary
from simcore.results.critical_path import job_table
from simcore.results.delays.explanation import Explanation, JobExplanation
from simcore.results.fabric.link_use import LinkUse
from simcore.results.metrics import metrics_of
from simcore.results.record import PolicyRecord, RunRecord
from simcore.results.tables import EngineTables, Tables, UserTimeTables
from simcore.sharing import greedy
from simcore.storage.atomic_writes import PathLike
from topology.checks import identifier

if TYPE_CHECKING:
    import polars as pl

    from simcore.results.delays.delay_tables import DelayTables


@attrs.frozen(eq=False, repr=False)
class Result(RunRecord):
    """A finished run. Times are in ms if the workload has a link rate."""

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The figures that comparisons judge by, such as "weighted_cct" and "p95_cct"."""
        return metrics_of(self)

    @cached_property
    def jobs(self) -> pl.DataFrame:
        """A row per job."""
        return job_table(self)

    @cached_property
    def links(self) -> pl.DataFrame:
        """A row per link of each core, with the data that it carried and its utilisation."""
        return LinkUse(self).table()

    def verify(self) -> None:
        """Check the log against the model, without the engine. Raises `ScheduleError`."""
        from simcore.results.verification.audit import verify

        self.tables.require_full_log("verify")
        run = self.from_origin
        verify(run, run.coflows, run.flows, run.tables.events())

    def explain(self, coflow: str | int) -> Explanation:
        """Split a coflow's time from release to completion into its causes; or else a job's."""
        from simcore.results.delays.explainer import explain

        self.tables.require_full_log("explain")
        id = identifier(coflow, "a coflow's id")
        if id not in self.workload.index and any(job.id == id for job in self.workload.jobs):
            return self.explain_job(id)
        return explain(self, id)

    def explain_job(self, job: str | int) -> JobExplanation:
        """Split a job's critical path into compute, its own transmission and other jobs'."""
        from simcore.results.delays.explainer import explain_job

        self.tables.require_full_log("explain")
        return explain_job(self, identifier(job, "a job's id"))

    @property
    def explanations(self) -> pl.DataFrame:
        """A row per coflow, with the parts of its explanation."""
        return self._delays.explanations

    @property
    def blockers(self) -> pl.DataFrame:
        """A row for each coflow, each coflow that blocked it, and the link where."""
        return self._delays.blockers

    @cached_property
    def worst_blockers(self) -> pl.DataFrame:
        """Who delays whom: a row for each coflow that blocked others, the worst first."""
        from simcore.results.delays.delay_tables import worst_blockers

        return worst_blockers(self.blockers)

    @cached_property
    def job_blockers(self) -> pl.DataFrame:
        """A row for each job, each other job that blocked its critical path, and the link where."""
        from simcore.results.delays.job_delays import job_delays

        self.tables.require_full_log("explain")
        return job_delays(self).blockers

    @cached_property
    def _delays(self) -> DelayTables:
        from simcore.results.delays.delay_tables import delay_tables
        from simcore.results.delays.explainer import Explainer

        self.tables.require_full_log("explain")
        return delay_tables(Explainer.of(self))

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write a folder that `load` reads. `overwrite` replaces a saved run, and nothing else."""
        from simcore.results.saved_run import save

        save(self, folder, overwrite=overwrite)

    @staticmethod
    def load(folder: PathLike) -> Result:
        """Read a saved run."""
        from simcore.results.saved_run import load

        return Result(*attrs.astuple(load(folder), recurse=False))

    def __repr__(self) -> str:
        return summary.as_text(self)


def result_of(scheduler: Scheduler, workload: Workload) -> Result:
    """The result of a scheduler that has completed the coflows of `workload`."""
    policy, log, flow_state = scheduler.policy, scheduler.log, scheduler.flow_state
    log.check_limit()
    changes = scheduler.disturbances.changes
    link_changes = tuple(change for change in changes if not change.is_of_whole_core)
    coflows = flow_state.coflows[: len(workload.coflows)].copy()
    tables: Tables = EngineTables(
        workload.from_origin if flow_state.origin else workload,
        coflows,
        flow_state.flows[: flow_state.flow_count],
        log.chunks() if log.kept else [],
        log.detail,
        list(scheduler.orders),
        None if scheduler.fabric.is_plain and not link_changes else Moves.join(log.moves),
    )
    if flow_state.origin:
        tables = UserTimeTables(tables, flow_state.origin)
    if policy.online:
        order = coflows["ready"].argsort(kind="stable").tolist()
    else:
        order = scheduler.orders[0][1]
    guarantee, find_guarantee = getattr(policy.ordering, "guarantee", None), None
    if guarantee and policy.sharing == greedy and not (policy.online or policy.error):
        find_guarantee = partial(guarantee, workload, scheduler.fabric, policy.assignment)
    verdicts = scheduler.state.admitted
    is_random = scheduler.state.has_drawn or (policy.error and not policy.blind)
    return Result(
        workload,
        scheduler.fabric,
        PolicyRecord.of(policy, scheduler.state.seed if is_random else None),
        tuple([workload.coflows[place].id for place in order]),
        scheduler.dual_bound,
        tuple(change[:3] for change in changes if change.is_of_whole_core),
        tables,
        find_bound=None,
        find_guarantee=find_guarantee,
        admitted=tuple(id for id in workload.index if verdicts.get(id)) if verdicts else None,
        link_changes=link_changes,
        setups=scheduler.setups,
    )
