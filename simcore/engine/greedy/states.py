"""Making and growing the arrays of the greedy kernels."""

from typing import Any

import numpy as np

from simcore.engine.flow_state import FlowState
from simcore.engine.greedy.kernels import filling, keeping, matching, switching
from simcore.engine.greedy.kernels.filling import Filling
from simcore.engine.greedy.kernels.heaps import RANKED
from simcore.engine.greedy.kernels.keeping import Keeping
from simcore.engine.greedy.kernels.matching import Matching
from simcore.engine.greedy.kernels.sending import TALLY
from simcore.engine.greedy.kernels.switching import Switching
from simcore.engine.greedy.time_grid import TimeGrid
from simcore.engine.links.capacity import Capacity
from simcore.engine.links.ends import EndLinks
from simcore.engine.links.pairs import LinkPairs, PairRows
from simcore.engine.setting import Setting
from simcore.numerics.arrays import Array, with_room
from simcore.numerics.llvm_intrinsics import NOBODY
from simcore.sharing import PREEMPT


def empty_state(setting: Setting, pairs: LinkPairs, are_equal: bool, preempt: str) -> Any:
    """The state of the kernel that fits, with no flows and no room for any yet.

    Circuits come only with links that stay equal.
    """
    fabric, capacity = setting.fabric, setting.capacity
    if fabric.has_circuits or (are_equal and preempt != "flow"):
        return _empty_switching(_shared(setting, pairs, pairs.rows.inputs), setting, preempt)
    if are_equal:
        return Matching(**_on_equal_links(_shared(setting, pairs, pairs.rows.inputs), capacity))
    # A runner fills a link, and an instant can replace them all before any is let go. Where
    # holders are favoured, more are added as they are needed.
    shared = _shared(setting, pairs, (2 if preempt == "flow" else 1) * capacity.links.size)
    shared |= {
        "capacity": capacity.links.reshape(-1),
        "at_ends": (at_ends := EndLinks.of(pairs, fabric.links, fabric.cores)),
        "runner_of": np.zeros(0, np.int32),
        "bars": np.full(len(at_ends.links), NOBODY, np.uint32),
        "queued": np.zeros(len(at_ends.links), np.int32),
        "across": _across(pairs.rows),
        "logging_rates": setting.log.wants_rates,
    }
    if preempt == "flow":
        return _empty_filling(shared, capacity)
    return _empty_keeping(shared, capacity, by_coflow=preempt == "coflow")


def use_grid(state: Any, grid: TimeGrid) -> None:
    """Give the kernels a grid's present step."""
    state.tally["span"], state.tally["parts"] = grid.span, grid.parts
    state.tally["per_step"] = grid.parts / grid.span if grid.span else 0


def with_room_for(state: Any, flow_state: FlowState, pairs: LinkPairs) -> Any:
    """`state`, grown to hold all that the flow state and the pairs now do."""
    is_same = state.flows is flow_state.flows and state.coflows is flow_state.coflows
    if is_same and pairs.rows.dense and len(state.head):
        return state
    ranks = len(flow_state.flows)
    if isinstance(state, Switching):  # holders have better ranks as well
        ranks = 2 * ranks + pairs.rows.inputs
    if isinstance(state, Filling | Keeping):
        state = state._replace(runner_of=with_room(state.runner_of, len(flow_state.flows), -1))
    return state._replace(
        flows=flow_state.flows,
        coflows=flow_state.coflows,
        rows=pairs.rows,
        ranked=with_room(state.ranked, ranks),
        head=with_room(state.head, pairs.count, NOBODY),
    )


def _shared(setting: Setting, pairs: LinkPairs, runners: int) -> dict[str, Any]:
    flow_state, log = setting.flow_state, setting.log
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
        "logging": log.wanted,
        "log": log.chunk,
    }


def _across(rows: PairRows) -> Array:
    ends = np.arange(2 * rows.inputs, dtype=np.uint32)
    return (ends + rows.inputs) % (2 * rows.inputs) // rows.width * rows.width


def _on_equal_links(
    shared: dict[str, Any], capacity: Capacity, record: np.dtype = matching.LINK
) -> dict[str, Any]:
    inputs, width = shared["rows"].inputs, shared["rows"].width
    links = np.zeros(2 * inputs, record)
    links["running"], links["across"] = -1, _across(shared["rows"])
    links["core"] = np.arange(2 * inputs) % inputs // width
    return shared | {
        "capacity": capacity.cores,
        "links": links,
        "own_rank": np.zeros(0, np.int64),
        "runners": links[:inputs],
        "holder": np.full(2 * inputs, NOBODY, np.uint32),
        "unhidden": np.full(2 * inputs, NOBODY, np.uint32),
        "freed": np.zeros(2 * inputs + 1, np.uint32),
        # Within an instant, a link is noted as freed at most once and displaced at most once.
        "offers": np.zeros(4 * inputs + 2, np.int64),
    }


def _empty_switching(shared: dict[str, Any], setting: Setting, preempt: str) -> Switching:
    state = Switching(
        **_on_equal_links(shared, setting.capacity, switching.LINK),
        preemptors=PREEMPT.index(preempt),
        delays=setting.fabric.setup_times.copy(),
        totals=np.zeros(1, switching.TOTALS),
    )
    state.links["held"] = -1
    take_circuits_down(state)
    return state


def take_circuits_down(state: Any) -> None:
    """Leave an idle state as it was before any flow."""
    if isinstance(state, Switching):
        state.links["partner"], state.links["up"] = -1, 0


def _empty_filling(shared: dict[str, Any], capacity: Capacity) -> Filling:
    count = len(shared["finished"])
    links = np.zeros(capacity.links.size + 1, filling.LINK)
    links["first"] = links["filler"] = -1
    links["bar"] = links["floor"] = links["offered"] = NOBODY
    runners = np.zeros(count, filling.RUNNER)
    runners["running"] = -1
    return Filling(
        **shared,
        own_rank=np.zeros(0, np.int64),
        links_per_core=capacity.links.shape[1],
        links=links,
        runners=runners,
        uses=np.zeros(filling.HOPS * count, filling.USE),
        idle=np.arange(count, -1, -1, dtype=np.int32),
        freed=np.zeros(len(links) + 1, np.uint32),
        offers=np.zeros(len(links) + count + 2, np.int64),
    )


def _empty_keeping(shared: dict[str, Any], capacity: Capacity, by_coflow: bool) -> Keeping:
    runners = np.zeros(len(shared["finished"]), keeping.RUNNER)
    runners["running"] = -1
    shared["touched"][:] = range(len(runners) + 1)
    return Keeping(
        **shared,
        runners=runners,
        left=np.full(capacity.links.size + 1, np.inf),
        filler=np.full(capacity.links.size + 1, -1, np.int32),
        is_stale=np.zeros(len(capacity.cores), bool),
        offers=np.zeros(shared["rows"].inputs + 2, np.int64),
        by_coflow=by_coflow,
    )


def with_runners_for(state: Any, holders: int) -> Any:
    """`state`, with room for so many holders and those that one instant can add.

    Holders that keep their rates can outnumber the links, which no other kernel's runners do.
    """
    if not isinstance(state, Keeping) or holders + len(state.capacity) <= len(state.runners):
        return state
    had, count = len(state.runners), 2 * (holders + len(state.capacity))
    runners, ends = np.zeros(count, keeping.RUNNER), np.full(2 << (count - 1).bit_length(), np.inf)
    runners["running"] = -1
    runners[:had] = state.runners
    leaves = len(ends) // 2
    ends[leaves : leaves + had] = state.ends[len(state.ends) // 2 :][:had]
    while leaves := leaves // 2:
        ends[leaves : 2 * leaves] = ends[2 * leaves : 4 * leaves].reshape(-1, 2).min(axis=1)
    return state._replace(
        runners=runners,
        ends=ends,
        touched=np.concatenate([state.touched[:had], np.arange(had, count + 1, dtype=np.uint32)]),
        finished=with_room(state.finished, count),
    )
