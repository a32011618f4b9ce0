"""Kernels that enter assigned flows in the flow state, and keep the load that assignments see.

Loads are indexed [core, link] and peaks [side, core]; side 0 is the inputs and uplinks. They are of
the sizes that the policy sees, and on circuit cores count each flow as `setups[core]` larger.
"""

import numpy as np

from simcore.model.routes import route
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel, lean_kernel, step
from topology.links import Shape

# An unfinished flow seems to have at least this part of its estimate left.
_LEAST_LEFT = 0.01


@lean_kernel
def enter_flows(
    flows: Array,
    coflows: Array,
    number: int,
    first: int,
    src: Ints,
    dst: Ints,
    size: Floats,
    by_priority: Ints,
    cores: Ints,
    offset: int,
) -> None:
    """Write coflow `number`'s flows into the flow state from `first` on.

    Its own rows of the columns begin at `offset`.
    """
    coflow = coflows[number]
    coflow.first = coflow.stop = coflow.rank = first
    for place in range(len(by_priority)):
        row, flow = by_priority[place], flows[first + place]
        flow.src, flow.dst, flow.core = src[row], dst[row], cores[row]
        flow.left = flow.size = size[row]
        flow.start = flow.end = np.nan
        flow.coflow, flow.listed = number, row - offset
        if flow.size > 0:
            coflow.stop += 1
    coflow.open = coflow.stop - first


@lean_kernel
def enter_workload(
    flows: Array,
    coflows: Array,
    order: Ints,
    src: Ints,
    dst: Ints,
    size: Floats,
    turn: Ints,
    cores: Ints,
    offsets: Ints,
) -> None:
    """`enter_flows` for all coflows in `order`. `turn` lists their joined flows in that order."""
    first = 0
    for number in order:
        offset = offsets[number]
        own = turn[first : first + offsets[number + 1] - offset]
        if len(own):
            enter_flows(flows, coflows, number, first, src, dst, size, own, cores, offset)
        first += len(own)


@lean_kernel
def rank_in_turn(coflows: Array, order: Ints) -> None:
    """Rank the flows of these coflows from 0."""
    rank = 0
    for number in order:
        coflows[number].rank = rank
        rank += coflows[number].stop - coflows[number].first


@lean_kernel
def add_loads(
    flows: Array,
    first: int,
    stop: int,
    guess: float,
    shape: Shape,
    slowness: Floats,
    setups: Floats,
    load: Floats,
    peak: Floats,
    lent: Floats,
    lent_peak: Floats,
) -> None:
    """Add flows to `load` and `peak`, and renew the copies that are lent to the assignment."""
    for index in range(first, stop):
        flow = flows[index]
        setup = setups[flow.core] if flow.size > 0 else 0.0
        for hop, link in enumerate(route(shape, flow.src, flow.dst)):
            load[flow.core, link] += _seen(flow.size, flow.size, guess) + setup
            scaled = load[flow.core, link] * slowness[flow.core, link]
            peak[hop % 2, flow.core] = max(peak[hop % 2, flow.core], scaled)
    cores, links = load.shape
    for core in range(cores):
        lent_peak[0, core], lent_peak[1, core] = peak[0, core], peak[1, core]
        # Copy whichever is less: every link, or the links of these flows.
        if links < 2 * (stop - first):
            for link in range(links):
                lent[core, link] = load[core, link]
        else:
            for index in range(first, stop):
                for link in route(shape, flows[index].src, flows[index].dst):
                    lent[core, link] = load[core, link]


@lean_kernel
def find_peaks(load: Floats, slowness: Floats, is_on_way_in: Array, peak: Floats) -> None:
    for core in range(len(load)):
        peak[0, core] = peak[1, core] = 0
        for link in range(load.shape[1]):
            side = int(is_on_way_in[link])
            peak[side, core] = max(peak[side, core], load[core, link] * slowness[core, link])


@kernel
def remaining_flows(
    flows: Array,
    coflows: Array,
    numbers: Ints,
    fresh: Ints,
    shape: Shape,
    setups: Floats,
    load: Floats,
) -> tuple[Ints, Ints, Floats, Ints]:
    """The unfinished flows of these coflows as src, dst, left and offsets. Adds them to `load`.

    The last coflows are not in the flow state yet. They get blank rows, as many as `fresh` says.
    """
    offsets, live = np.zeros(len(numbers) + 1, np.int64), len(numbers) - len(fresh)
    for place, number in enumerate(numbers):
        rows = coflows[number].open if place < live else fresh[place - live]
        offsets[place + 1] = offsets[place] + rows
    src, dst = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int32)
    left, taken = np.empty(offsets[-1]), np.uint64(0)
    for number in numbers[:live]:
        coflow, guess = coflows[number], coflows[number].guess
        for index in range(np.uint64(coflow.first), np.uint64(coflow.stop)):
            flow = flows[index]
            if np.isnan(flow.end):
                seen, core = _seen(flow.size, flow.left, guess), np.uint32(flow.core)
                src[taken], dst[taken], left[taken] = flow.src, flow.dst, seen
                for link in route(shape, flow.src, flow.dst):
                    load[core, link] += seen + setups[core]
                taken += np.uint64(1)
    return src, dst, left, offsets


@kernel
def seen_left(flows: Array, coflows: Array, places: Ints, left: Floats) -> Floats:
    """What the policy sees as left of the flows at these places."""
    seen = np.empty(len(places))
    for row, index in enumerate(places):
        seen[row] = _seen(flows[index].size, left[row], coflows[flows[index].coflow].guess)
    return seen


@step
def _seen(size: float, left: float, guess: float) -> float:
    if guess == 1 or size == 0:
        return left
    if guess == 0:
        return 1.0
    return max(guess * size - (size - left), _LEAST_LEFT * guess * size)
