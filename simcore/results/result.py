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


# Not an attrs class itself, whose slots would hide cached properties' docstrings from help().
class Result(RunRecord):
    """A finished run. Times are in ms if the workload has a link rate."""

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The figures that comparisons judge by, such as "weighted_cct" and "p95_cct".

        - `objective` is Σ weight × completion, and `weighted_cct` is Σ weight × (completion -
          release). Both sums are over jobs if there are any. Tables call the first
          `total_weighted_completion`.
        - `mean_cct`, `median_cct`, `p95_cct` and `p99_cct` are of the coflows' CCTs. Percentiles
          interpolate linearly.
        - `makespan` is the last completion.
        - `mean_slowdown` is the mean of (completion - ready) / `alone`, over coflows with data.
        - `mean_jct` is the mean of a job's completion less its release, and `mean_job_slowdown`
          that of JCT / `alone`, over jobs that take any time. Both need jobs.
        - `mean_iteration_time` is the mean of JCT / `iterations`, if every counted job knows those.
        - `gpu_utilisation` is Σ `gpu_time` / Σ (`gpus` × JCT), if every counted job knows both.
        - `deadlines_met` is the share of deadlines that are met, if there are any.

        The same schedules minimise the first two, but releases swamp the objective: on the Facebook
        trace `aalo` is 1.2% worse than `varys` by that, and 70% worse by weighted CCT. So verdicts
        and the ratio to the bound go by weighted CCT whenever a release is above 0.

        If all jobs know their GPUs, as those of `training`, `cluster` and Chakra do, verdicts go by
        `mean_jct` and summaries lead with the four job metrics. They leave out the coflows' CCT and
        slowdown, since a CCT counts from the job's release and a slow collective may hide behind
        compute, and the offered load, since compute paces the data. JSON and data frames keep them
        all.
        """
        return metrics_of(self)

    @cached_property
    def jobs(self) -> pl.DataFrame:
        """A row per job, as in `run --json`.

        Its critical path is its last coflow, the predecessor that made that wait, and so on.

        - `id`, `weight` and `gpus` are as given.
        - `release` is its first release, `completion` its last completion and `jct` the time
          between.
        - `critical_path` is the time from the release of that path's first coflow to the job's
          completion. Its parts are `compute`, and `communication`: latency plus the time from ready
          to complete.
        - `alone` is its JCT if each coflow took its time alone. Its own coflows may meet, so even a
          lone job can take far longer. `slowdown` is `jct` / `alone`; null if `alone` is 0.
        - `iteration_time` is `jct` / its `iterations`, and `gpu_utilisation` its `gpu_time` /
          (`gpus` × `jct`). These and `gpus` are null for a job that does not know them. Traffic
          inside a host is part of `compute`, but not of `gpu_time`.
        """
        return job_table(self)

    @cached_property
    def links(self) -> pl.DataFrame:
        """A row per link of each core, at every detail of log.

        - `kind` is "input", "output", "uplink" or "downlink", and `number` its port or rack. `name`
          has both, and the `core`.
        - `capacity` is its usual rate, and `data` what it carried.
        - `utilisation` is `data` over what it could have carried from the first release to the
          makespan, given its faults; null if that is nothing.
        """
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
        """A row per coflow, with its `id`, its `cct` and the parts of its explanation.

        The parts follow its last flow, from core to core if that moved. Of flows that end together
        they follow one, so the core that is named may be one of several that are equally busy. The
        flow's full rate is the least usual capacity on its route, and its bottleneck is the link
        with the least room for it.

        - `waiting` is its time from release to ready, less `computing` and `latency`.
        - `setting_up` is the time for the set-ups of the flow's circuit.
        - `transmitting` is the flow's size over its full rate. A live change of a whole core's
          speed changes the usual capacity, and so counts here.
        - `blocked` is the time lost to coflows on the bottleneck, and `blocked_by_others` is that
          less its own flows' part. `delay_caused` is its part in the others' `blocked`.
        - `slowed` is the time lost because a fault, or `set_speed` on a port or rack, slowed the
          bottleneck.
        - `stopped` is the time in which a link of the route, or the whole core, was dead.
        - `idle` is room on the bottleneck, up to the full rate, that the sharing rule gave nobody.

        What the bottleneck's room lacks of the full rate is split among the coflows on it and
        whatever slowed it, by the capacity that each took. Under `greedy`, only flows of higher
        priority are to blame. Compute steps count as coflows, here and in the tables of blockers.

        `explain` gives one coflow's parts by blocker and link. With a deadline it also has
        `lateness`, which is at most 0 if that was met.
        """
        return self._delays.explanations

    @property
    def blockers(self) -> pl.DataFrame:
        """A row for each coflow, each coflow that blocked it, and the link where.

        The columns are `coflow`, `blocker`, `link` and `time`. A link is named with its core,
        unless the fabric has no more than ports and cores' speeds. Where all wait for each other,
        the table grows as the coflows squared; `explain --json` leaves it out.

        A blocker's time is not what removing it would save, since another coflow or flow may take
        its place. It can even exceed the time lost against `alone`, as the coflow's other flows may
        send meanwhile.
        """
        return self._delays.blockers

    @cached_property
    def worst_blockers(self) -> pl.DataFrame:
        """Who delays whom: a row for each coflow that blocked others, the worst first.

        The columns are the `blocker`, its `delay_caused`, how many it `delayed`, the `most_delayed`
        of those, and `by` how much.
        """
        from simcore.results.delays.delay_tables import worst_blockers

        return worst_blockers(self.blockers)

    @cached_property
    def job_blockers(self) -> pl.DataFrame:
        """A row for each job, each other job that blocked its critical path, and the link where.

        The columns are `job`, `blocker`, `link` and `time`, and the longest time is first. A link
        such as "uplink 2" is summed over the cores, since ties among equal cores name any of them.

        `explain_job` gives the rest of one job's JCT. There `own_transmission` includes its own
        flows getting in each other's way, and `computing` is only the path's. `coflow` and `chain`
        are the path from its end, and `ready` is when its first coflow was ready.
        """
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

    def _repr_html_(self) -> str:
        return summary.as_html(self)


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
