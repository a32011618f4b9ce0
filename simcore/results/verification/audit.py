"""The whole check: the tables, the log piece by piece, and that they agree."""

import numpy as np
import polars as pl

from simcore.errors import ScheduleError
from simcore.numerics.arrays import Floats, Ints
from simcore.results.log.pieces import pieces
from simcore.results.record import RunRecord
from simcore.results.verification.flow_lives import FlowLives
from simcore.results.verification.given_flows import GivenFlows, close, require
from simcore.results.verification.link_loads import LinkLoads
from topology.errors import quoted


def verify(
    result: RunRecord,
    coflows: pl.DataFrame,
    flows: pl.DataFrame,
    events: pl.DataFrame | pl.LazyFrame,
) -> None:
    """Raise `ScheduleError` at the first way in which the tables break the model."""
    workload, given = result.workload, GivenFlows(result.workload, flows)
    given.check(result.fabric.cores)
    if coflows["id"].to_list() != list(workload.index):
        raise ScheduleError("the table of coflows does not list the workload's coflows")
    release = np.array([coflow.release for coflow in workload.coflows])
    ready, (before, after) = release.copy(), workload.edges.T
    np.maximum.at(ready, after, coflows["completion"].to_numpy()[before])
    ready += workload.computes
    lives = FlowLives(given, release, ready)
    _check_log(result, events.lazy(), given, lives)
    require(
        close(flows["completion"].to_numpy(), lives.ends)
        & close(flows["start"].fill_null(-1).to_numpy(), lives.starts),
        lambda flow: f"the start or completion of {given.name(flow)} is not the log's",
    )
    completion = ready.copy()
    np.maximum.at(completion, given.owner, lives.ends)
    require(
        close(coflows["completion"].to_numpy(), completion)
        & close(coflows["ready"].to_numpy(), ready),
        lambda k: (
            f"the readiness or completion of coflow {quoted(coflows['id'][k])} is not the log's"
        ),
    )


def _check_log(result: RunRecord, log: pl.LazyFrame, given: GivenFlows, lives: FlowLives) -> None:
    sides = [LinkLoads(result, given, side) for side in ("input", "output")]
    done, now = 0, -np.inf
    for events in pieces(log):
        time = events["time"].to_numpy()
        _check_clock(time, done, now)
        done, now = done + len(time), time[-1]
        numbers = given.numbers(events["coflow"], events["flow"])
        steps = lives.take(events, numbers)
        for side in sides:
            side.take(numbers, time, steps, until=now)  # the next piece may go on with this instant
        _check_causes(events, numbers, given)
    lives.finish()
    for side in sides:
        side.take(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), until=np.inf)


def _check_clock(time: Floats, done: int, now: float) -> None:
    require(np.isfinite(time), lambda row: f"event {done + row} has the time {time[row]}")
    require(
        np.diff(time, prepend=now) >= 0,
        lambda row: f"event {done + row} is earlier than the one before",
    )


def _check_causes(events: pl.DataFrame, numbers: Ints, given: GivenFlows) -> None:
    """A flow that preempts another shares a link with it."""
    rows = np.flatnonzero(events["by_coflow"].is_not_null().to_numpy())
    victim, cause = numbers[rows], given.numbers(events["by_coflow"][rows], events["by_flow"][rows])
    meet = (given.src[cause] == given.src[victim]) | (given.dst[cause] == given.dst[victim])
    require(
        meet & (given.core[cause] == given.core[victim]) & (cause != victim),
        lambda k: f"{given.name(cause[k])} cannot preempt {given.name(victim[k])}",
    )
