"""What the reader of a run's figures should know."""

import numpy as np

from simcore.bounds.chain import earliest_ready
from simcore.model.offered_load import misstated_load, offered_load
from simcore.model.workload import SUBMITTED_LIVE, Workload
from simcore.numerics.rounding import TIE
from simcore.printing.text import counted, figure
from simcore.results.fabric.notes import circuit_notes, fault_notes, setting_notes
from simcore.results.job_figures import has_gpu_jobs
from simcore.results.record import RunRecord

# Coflows count as contended once they take this many times as long as they would alone.
_CONTENDED = 1.5
_FEW = 0.05
_ABSURD_LOAD = 10_000
# A CCT is coarse if it lasts fewer steps of the clock's resolution than this.
_COARSE = 1e4
# Deadlines this many times as far off as the run is long are likely in another unit.
_FAR_OFF = 500
_NO_DATA = "no data crosses the network"
_BY_LOAD = ("least-load", "min-completion", "weaver-cumulative")


def notes_on(result: RunRecord) -> list[str]:
    """All the notes on one run."""
    return [*filter(None, [result.bound.note]), *figure_notes(result), *_order_notes(result)]


def figure_notes(result: RunRecord) -> list[str]:
    """The notes that hold wherever the run's figures are shown, as in a comparison."""
    found = [
        *workload_notes(result.workload),
        misstated_load(result.workload, result.fabric),
        *_load_notes(result),
        _live_releases(result.workload),
        _empty_coflows(result.workload),
        _coarse_clock(result),
        _late_start(result),
        _stale_loads(result),
        _doubtful_deadlines(result.from_origin),
        *setting_notes(result.workload, result.fabric),
        *fault_notes(result),
        *circuit_notes(result),
    ]
    return list(filter(None, found))


def workload_notes(workload: Workload) -> list[str]:
    """The notes that need no run. A reader's warning is in the source, and is not said again."""
    if workload.has_data.any() or f"warning: {_NO_DATA}" in workload.source:
        return []
    return [f"{_NO_DATA.capitalize()}, so all policies give the same result."]


def _load_notes(result: RunRecord) -> list[str]:
    """Where the offered load is shown."""
    return [] if has_gpu_jobs(result.workload) else [_absurd_load(result), _burst_of_jobs(result)]


def _absurd_load(result: RunRecord) -> str:
    load = offered_load(result.workload, result.fabric)
    if load is None or load.mean < _ABSURD_LOAD or result.workload.link_rate is None:
        return ""
    return (
        f"The offered load is over {_ABSURD_LOAD:,} times the capacity. Sizes are taken as MB and "
        "times as ms; if the file has bytes or seconds, say so with --column."
    )


def _burst_of_jobs(result: RunRecord) -> str:
    workload = result.workload
    if len(workload.jobs) < 2 or not workload.computes.any():
        return ""
    if not 0 < np.ptp(workload.term_releases) < result.least_jcts.mean() / 2:
        return ""
    return (
        "All jobs arrive in less than half the time that one takes, so their data is spread over "
        "far longer than the offered load assumes, and the links are less busy. For a steady "
        "load, take more jobs."
    )


def _live_releases(workload: Workload) -> str:
    if (
        not workload.source.startswith(SUBMITTED_LIVE)
        or len({c.release for c in workload.coflows}) < 2
    ):
        return ""
    return (
        "The releases are those of a live run. If its processes waited for coflows, another policy "
        "would change them; bounds, times alone and reruns of this workload do not."
    )


def _empty_coflows(workload: Workload) -> str:
    empty = int(((np.diff(workload.joined_flows[1]) == 0) & (workload.computes == 0)).sum())
    if not empty:
        return ""
    return (
        f"The CCT figures include {counted(empty, 'coflow')} with no flows, which take no time to "
        "send. --min-flows 1 (transforms.keep_min_flows) drops such coflows from the workload, so "
        "that their releases no longer hold back their successors."
    )


def _coarse_clock(result: RunRecord) -> str:
    steps = np.spacing(result.from_origin.tables.completion)
    coarse = (result.times_alone > 0) & (result.ccts < _COARSE * steps)
    if not coarse.any():
        return ""
    return (
        f"The clock is too coarse for {counted(int(coarse.sum()), 'short coflow')}: so late in "
        f"the run it moves in steps of up to {steps[coarse].max():.2g}, and CCTs are rounded to "
        "those. Start the clock nearer to them."
    )


def _late_start(result: RunRecord) -> str:
    """The algorithm weighs a release against the time that all the work left would take."""
    if not _is_offline_primal_dual(result) or len(result.workload.coflows) < 2:
        return ""
    first = min(coflow.release for coflow in result.workload.coflows)
    if not first or (first < result.makespan - first and not result.origin):
        return ""
    return (
        "The offline primal-dual order depends on where time starts, and the first release is "
        f"far from 0, at {figure(first)}. That pushes it towards the release order; subtract the "
        "first release from all, or try --online (online=True)."
    )


def _stale_loads(result: RunRecord) -> str:
    """If most of the data had been sent before the last coflow was released."""
    policy, coflows = result.policy, result.workload.coflows
    if policy.online or result.fabric.cores == 1 or policy.assignment not in _BY_LOAD:
        return ""
    sizes = np.array([coflow.size for coflow in coflows])
    is_past = result.tables.completion <= max((coflow.release for coflow in coflows), default=0)
    if sizes[is_past].sum() <= sizes.sum() / 2:
        return ""
    return (
        "A policy without @online (online=True) chooses all cores at the start, by loads that "
        "count data long since sent. With arrivals on several cores that can be a handicap, so "
        "try it both ways."
    )


def _doubtful_deadlines(run: RunRecord) -> str:
    workload, policy = run.workload, run.policy
    if not workload.has_deadlines:
        if policy.ordering not in ("edf", "dcoflow") and policy.sharing != "varys-deadline":
            return ""
        return (
            f"No coflow has a deadline, so {policy.name} has nothing to go by. Give a column "
            "called deadline, or add --random-deadlines X."
        )
    earliest = earliest_ready(workload, run.times_alone, run.fabric) + run.times_alone
    if lost := int((workload.deadlines * (1 + TIE) < earliest).sum()):
        return (
            f"No policy can meet {counted(lost, 'deadline')}, even with the fabric to itself. "
            "Deadlines are times on the clock, in the unit of the releases."
        )
    if np.nanmin(workload.deadlines) > _FAR_OFF * run.makespan > 0:
        return (
            f"Every deadline is over {_FAR_OFF} times as far off as the run is long. Check that "
            "deadlines and releases are on one clock, and in one unit."
        )
    return ""


def _order_notes(result: RunRecord) -> list[str]:
    """If a primal-dual order did next to nothing where it could have."""
    if not _is_offline_primal_dual(result):
        return []
    run = result.from_origin
    if run.workload.computes.any():  # the order goes by raised releases
        return []
    coflows, index = run.workload.coflows, run.workload.index
    releases = np.array([coflows[index[id]].release for id in run.order])
    moved = int((releases != np.sort(releases)).sum())
    if moved > _FEW * len(releases) or not np.diff(releases).any():
        return []
    if (run.tables.completion - run.tables.ready).sum() <= _CONTENDED * run.times_alone.sum():
        return []
    but = f" (but for {moved} coflows)" if moved else ""
    return [
        f"The primal-dual order is just the release order here{but}, though coflows contend. "
        "Try --online (online=True), which reorders at each arrival."
    ]


def _is_offline_primal_dual(result: RunRecord) -> bool:
    return not result.policy.online and result.policy.ordering.startswith("primal-dual")
