"""The whole check: the tables, the log piece by piece, and that they agree."""

import numpy as np
import polars as pl

from simcore.errors import ScheduleError
from simcore.numerics.arrays import Floats, Ints
from simcore.results.log.pieces import pieces
from simcore.results.record import RunRecord
from simcore.results.verification.circuits import Circuits
from simcore.results.verification.dead_links import DeadLinks
from simcore.results.verification.flow_lives import FlowLives
from simcore.results.verification.flow_piece import FlowPiece, before_any_event
from simcore.results.verification.given_flows import GivenFlows, close, require
from simcore.results.verification.link_loads import LinkLoads
from simcore.results.verification.timelines import Cores
from topology.errors import quoted
from topology.links import Links


def verify(
    result: RunRecord,
    coflows: pl.DataFrame,
    flows: pl.DataFrame,
    events: pl.DataFrame | pl.LazyFrame,
) -> None:
    """Raise `ScheduleError` at the first way in which the tables break the model."""
    workload, given = result.workload, GivenFlows(result.workload, result.fabric, flows)
    given.check()
    if coflows["id"].to_list() != list(workload.index):
        raise ScheduleError("the table of coflows does not list the workload's coflows")
    release = np.array([coflow.release for coflow in workload.coflows])
    ready, (before, after) = release.copy(), workload.edges.T
    np.maximum.at(ready, after, coflows["completion"].to_numpy()[before])
    ready += workload.delays(result.fabric)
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
    links, moves = result.fabric.links, result.tables.moves().collect()
    kinds = [LinkLoads(result, given, column) for column in range(len(links.by_kind))]
    dead_links, cores = DeadLinks(result, given), Cores(given, moves)
    circuits = Circuits(result, given, log)
    done, now, latest = 0, -np.inf, before_any_event(len(given.owner))
    for events in pieces(log):
        time, core = events["time"].to_numpy(), events["core"].to_numpy()
        _check_clock(time, done, now)
        done, now = done + len(time), time[-1]
        numbers = given.numbers(events["coflow"], events["flow"])
        piece = FlowPiece(events, numbers, given, latest)
        lives.take(piece)
        dead_links.take(piece)
        circuits.take(piece)
        steps = piece.rate_steps()
        del piece
        for loads in kinds:  # the next piece may go on with this instant
            loads.take(numbers, core, time, steps, until=now)
        _check_causes(events, numbers, given, cores, links)
    lives.finish(latest)
    for loads in kinds:
        loads.finish()
    dead_links.finish(moves)


def _check_clock(time: Floats, done: int, now: float) -> None:
    require(np.isfinite(time), lambda row: f"event {done + row} has the time {time[row]}")
    require(
        np.diff(time, prepend=now) >= 0,
        lambda row: f"event {done + row} is earlier than the one before",
    )


def _check_causes(
    events: pl.DataFrame, numbers: Ints, given: GivenFlows, cores: Cores, links: Links
) -> None:
    """A flow that preempts another shares a link with it."""
    rows = np.flatnonzero(events["by_coflow"].is_not_null().to_numpy())
    victim, cause = numbers[rows], given.numbers(events["by_coflow"][rows], events["by_flow"][rows])
    time, core = (events[name].to_numpy()[rows] for name in ("time", "core"))
    route = given.routes[victim]
    meet = ((given.routes[cause] == route) & (route < links.real.stop)).any(axis=1)
    require(
        meet & (cores.after(cause, time) == core) & (cause != victim),
        lambda k: f"{given.name(cause[k])} cannot preempt {given.name(victim[k])}",
    )
