"""Starting, timing and completing flows, for the greedy kernels, whose state is `m`.

Each of `m.runners` has the flow that is `running` there, or -1, and its `rate`. Its number is
its leaf in the tree `m.ends`.
"""

from typing import Any

import numpy as np

from simcore.engine.event_log import EventKind
from simcore.engine.greedy.kernels.heaps import meld_children
from simcore.numerics.jit import step
from simcore.numerics.rounding import GRAIN, SHAVE, TIE
from simcore.numerics.selection import least_leaf, set_leaf

START, PREEMPT, RESUME, RATE, COMPLETE = (int(kind) for kind in list(EventKind)[2:7])
SETUP_TIE = 8 * GRAIN  # a set-up that ends relatively this near to an instant ends in it
# The clock, its `TimeGrid`, and the lengths of the lists.
TALLY = np.dtype(
    [(name, np.float64) for name in ("now", "span", "parts", "per_step")]
    + [(name, np.uint32) for name in ("freed", "touched", "offers", "logged", "done", "finished")]
)


@step
def is_log_full(m: Any) -> bool:
    """Whether the next instant might not fit. A runner can complete, stop and start."""
    return m.logging and m.tally[0].logged + 3 * (len(m.touched) - 1) > len(m.log.time)


@step
def run(m: Any, number: int, index: int, rate: float) -> int:
    """Send a flow at this rate from now on. Returns the kind of that event."""
    runner, flow, now = m.runners[number], m.flows[index], m.tally[0].now
    kind = START if np.isnan(flow.start) else RESUME
    flow.start = now if kind == START else flow.start
    if runner.running >= 0:
        catch_up(m, number)
        kind = RATE
    runner.running, runner.rate = index, rate
    set_leaf(m.ends, number, after(m, flow.left / rate))
    return kind


@step
def after(m: Any, length: float) -> float:
    """The time that is so much later than now, and at least a step of the clock."""
    now = m.tally[0].now
    end = _on_grid(m, now + length, now + length)
    return end if end > now else np.nextafter(now, np.inf)


@step
def catch_up(m: Any, number: int) -> None:
    """Make `left` current for a running flow."""
    runner, end = m.runners[number], m.ends[len(m.ends) // 2 + number]
    m.flows[runner.running].left = max(0.0, _on_grid(m, end - m.tally[0].now, end)) * runner.rate


@step
def leeway_at(m: Any, limit: float) -> float:
    """By how much the next end may miss `limit`, and still fall in that instant."""
    due = m.ends[1]
    if abs(due - limit) <= TIE * due < np.inf:
        return _leeway(m, m.runners[least_leaf(m.ends)], due)
    return 0.0


@step
def next_to_end(m: Any, node: int) -> tuple[int, int]:
    """Walk the tree from `node`, at first 1. Returns a runner that ends now or -1, and the next.

    The walk is over when that is 0.
    """
    now, leaves = m.tally[0].now, len(m.ends) // 2
    near = now * (1 + TIE)
    while node < leaves and m.ends[node] <= near:
        node = 2 * node + (m.ends[2 * node] > near)
    end, number = m.ends[node], node - leaves
    if not (end == now or (end <= near and end <= now + _leeway(m, m.runners[number], now))):
        number = -1
    while node & 1 or (node and m.ends[node + 1] > near):
        node >>= 1
    return number, node + (node > 0)


@step
def finish(m: Any, entry: Any) -> None:
    """Complete the flow that heads its pair."""
    m.head[entry.pair] = m.head[entry.mirror] = meld_children(m, entry.child)
    complete(m, entry.flow)


@step
def complete(m: Any, index: int) -> None:
    """Complete a flow, and with its last flow a coflow."""
    tally, flow = m.tally[0], m.flows[index]
    flow.left, flow.end = 0, tally.now
    if m.logging:
        record(m, COMPLETE, index, 0.0, -1)
    tally.done += 1
    coflow = m.coflows[flow.coflow]
    coflow.open -= 1
    if coflow.open == 0:
        coflow.end = tally.now
        m.finished[tally.finished] = flow.coflow
        tally.finished += 1


@step
def record(m: Any, kind: int, index: int, rate: float, cause: int) -> None:
    tally, log = m.tally[0], m.log
    row = tally.logged
    log.time[row], log.left[row], log.rate[row] = tally.now, m.flows[index].left, rate
    log.flow[row], log.cause[row], log.kind[row] = index, cause, kind
    tally.logged += 1


@step
def _on_grid(m: Any, time: float, clock: float) -> float:
    """The grid point that `time` misses only by the rounding of `clock`, or else `time`."""
    tally = m.tally[0]
    point = np.rint(time * tally.per_step) * tally.span / tally.parts
    return point if point > 0 and abs(point - time) <= 2 * GRAIN * clock else time


@step
def _leeway(m: Any, runner: Any, time: float) -> float:
    """`rounding.leeway` for a running flow. A runner with none waits for a set-up."""
    if runner.running < 0:
        return SETUP_TIE * time
    return min(TIE * time, SHAVE * m.flows[runner.running].size / runner.rate + GRAIN * time)
