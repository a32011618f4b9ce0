"""Making and growing the arrays of the greedy kernels."""

from typing import Any

import numpy as np

from simcore.engine.event_log import EventLog
from simcore.engine.flow_state import FlowState
from simcore.engine.greedy import filling, matching
from simcore.engine.greedy.filling import Filling
from simcore.engine.greedy.heaps import RANKED
from simcore.engine.greedy.matching import Matching
from simcore.engine.greedy.sending import TALLY
from simcore.engine.greedy.time_grid import TimeGrid
from simcore.engine.links.capacity import Capacity
from simcore.engine.links.ends import EndLinks
from simcore.engine.links.pairs import LinkPairs, PairRows
from simcore.numerics.arrays import Array, with_room
from simcore.numerics.llvm_intrinsics import NOBODY
from topology.links import Links


def empty_state(
    flow_state: FlowState,
    log: EventLog,
    capacity: Capacity,
    pairs: LinkPairs,
    links: Links,
    are_equal: bool,
) -> Any:
    """A `Matching` for equal links, or else a `Filling`, with no flows and no room for any yet."""
    if are_equal:
        return _empty_matching(_shared(flow_state, log, pairs, pairs.rows.inputs), capacity)
    # A runner fills a link, and an instant can replace them all before any is let go.
    shared = _shared(flow_state, log, pairs, 2 * capacity.links.size)
    at_ends = EndLinks.of(pairs, links, len(capacity.cores))
    return _empty_filling(shared, capacity, at_ends, log.wants_rates)


def use_grid(state: Matching | Filling, grid: TimeGrid) -> None:
    """Give the kernels a grid's present step."""
    state.tally["span"], state.tally["parts"] = grid.span, grid.parts
    state.tally["per_step"] = grid.parts / grid.span if grid.span else 0


def with_room_for(state: Any, flow_state: FlowState, pairs: LinkPairs) -> Any:
    """`state`, grown to hold all that the flow state and the pairs now do."""
    is_same = state.flows is flow_state.flows and state.coflows is flow_state.coflows
    if is_same and pairs.rows.dense and len(state.head):
        return state
    if isinstance(state, Filling):
        state = state._replace(runner_of=with_room(state.runner_of, len(flow_state.flows), -1))
    return state._replace(
        flows=flow_state.flows,
        coflows=flow_state.coflows,
        rows=pairs.rows,
        ranked=with_room(state.ranked, len(flow_state.flows)),
        head=with_room(state.head, pairs.count, NOBODY),
    )


def _shared(flow_state: FlowState, log: EventLog, pairs: LinkPairs, runners: int) -> dict[str, Any]:
    return {
        "tally": np.zeros(1, TALLY),
        "flows": flow_state.flows,
        "coflows": flow_state.coflows,
        "rows": pairs.rows,
        "ranked": np.zeros(0, RANKED),
        "head": np.zeros(0, np.uint32),
        "touched": np.zeros(runners + 1, np.uint32),
        "ends": np.full(2 << (runners - 1).bit_length(), np.inf),
        "finished": np.zeros(runners, np.uint32),
        "own_rank": np.zeros(0, np.int64),
        "logging": log.wanted,
        "log": log.chunk,
    }


def _across(rows: PairRows) -> Array:
    ends = np.arange(2 * rows.inputs, dtype=np.uint32)
    return (ends + rows.inputs) % (2 * rows.inputs) // rows.width * rows.width


def _empty_matching(shared: dict[str, Any], capacity: Capacity) -> Matching:
    inputs, width = shared["rows"].inputs, shared["rows"].width
    links = np.zeros(2 * inputs, matching.LINK)
    links["running"], links["across"] = -1, _across(shared["rows"])
    links["core"] = np.arange(2 * inputs) % inputs // width
    return Matching(
        **shared,
        capacity=capacity.cores,
        links=links,
        runners=links[:inputs],
        holder=np.full(2 * inputs, NOBODY, np.uint32),
        unhidden=np.full(2 * inputs, NOBODY, np.uint32),
        freed=np.zeros(2 * inputs + 1, np.uint32),
        # Within an instant, a link is noted as freed at most once and displaced at most once.
        offers=np.zeros(4 * inputs + 2, np.int64),
    )


def _empty_filling(
    shared: dict[str, Any], capacity: Capacity, at_ends: EndLinks, logging_rates: bool
) -> Filling:
    count, ends = len(shared["finished"]), len(at_ends.links)
    links = np.zeros(capacity.links.size + 1, filling.LINK)
    links["first"] = links["filler"] = -1
    links["bar"] = links["floor"] = links["offered"] = NOBODY
    runners = np.zeros(count, filling.RUNNER)
    runners["running"] = -1
    return Filling(
        **shared,
        capacity=capacity.links.reshape(-1),
        links_per_core=capacity.links.shape[1],
        at_ends=at_ends,
        links=links,
        runners=runners,
        uses=np.zeros(filling.HOPS * count, filling.USE),
        runner_of=np.zeros(0, np.int32),
        idle=np.arange(count, -1, -1, dtype=np.int32),
        bars=np.full(ends, NOBODY, np.uint32),
        queued=np.zeros(ends, np.int32),
        across=_across(shared["rows"]),
        freed=np.zeros(len(links) + 1, np.uint32),
        offers=np.zeros(len(links) + count + 2, np.int64),
        logging_rates=logging_rates,
    )
