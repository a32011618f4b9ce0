"""Sending at the present rates, and removing the flows that end."""

import numpy as np

from simcore.engine.rated.booking import find_due
from simcore.engine.rated.core_flows import CoreFlows, copy_forwards, list_senders
from simcore.numerics.arrays import Array
from simcore.numerics.jit import lean_kernel, step


@lean_kernel
def drain(c: CoreFlows, since: float, now: float, leeway: float) -> tuple[int, int]:
    """Send at the present rates until `now`. Returns the lengths of `ended` and `finished`."""
    ended, finished = 0, 0
    for core in range(len(c.parts)):
        parts, ending = c.parts[core], _send(c, core, now - since, leeway)
        gaps = c.gaps[core, :ending]
        for row in gaps:
            _end_flow(c, core, row, since, now, leeway)
            c.ended[ended] = c.flow[core, row]
            ended += 1
        if ending:
            finished = _list_finished(c, core, finished)
            _close_gaps(c, core, gaps)
            _shorten_parts(c, core, gaps)
        if c.parts[core] < parts or (c.each_flow and ending > 0):
            c.stale[core] = True
        elif c.due[core] <= now + leeway:  # rounding left a flow just short of its end
            c.due[core] = find_due(c, core, now, c.each_flow)
    return ended, finished


@step
def _send(c: CoreFlows, core: int, elapsed: float, leeway: float) -> int:
    """Returns how many flows end. They are listed in `gaps`, and their `left` stays as it was."""
    left, rate, offsets, ending = c.left[core], c.rate[core], c.sender_offsets[core], 0
    if not c.are_senders_listed[core]:
        list_senders(c, core, rate)
    for part in range(c.parts[core]):
        sent = 0.0
        for row in c.senders[core, offsets[part] : offsets[part + 1]]:
            if left[row] > rate[row] * (elapsed + leeway):
                sent += rate[row] * elapsed
                left[row] -= rate[row] * elapsed
            else:
                sent += left[row]
                c.gaps[core, ending] = row
                ending += 1
        c.coflows[c.owner[core, part]].sent += sent
    return ending


@step
def _end_flow(c: CoreFlows, core: int, row: int, since: float, now: float, leeway: float) -> None:
    end = max(since + c.left[core, row] / c.rate[core, row], np.nextafter(since, np.inf))
    flow = c.flows[c.flow[core, row]]
    flow.left, flow.end = 0, now if end >= now - leeway else end
    coflow = c.coflows[flow.coflow]
    coflow.open, coflow.end = coflow.open - 1, max(coflow.end, flow.end)


@step
def _list_finished(c: CoreFlows, core: int, finished: int) -> int:
    for number in c.owner[core, : c.parts[core]]:
        if c.coflows[number].open == 0:
            c.finished[finished] = number
            finished += 1
    return finished


@step
def _close_gaps(c: CoreFlows, core: int, gaps: Array) -> None:
    rows = c.offsets[core, c.parts[core]]
    for ints in (c.flow, c.src, c.dst):
        _remove(ints[core, :rows], gaps)
    for floats in (c.left, c.rate):
        _remove(floats[core, :rows], gaps)
    c.are_senders_listed[core] = False


@step
def _remove(column: Array, gaps: Array) -> None:
    for place in range(len(gaps)):
        gap = np.int64(gaps[place])
        stop = np.int64(gaps[place + 1]) if place + 1 < len(gaps) else len(column)
        copy_forwards(column[gap + 1 : stop], column[gap - place :])


@step
def _shorten_parts(c: CoreFlows, core: int, gaps: Array) -> None:
    """Those that are left with no flows are dropped."""
    owner, offsets, removed, kept = c.owner[core], c.offsets[core], 0, 0
    for part in range(c.parts[core]):
        while removed < len(gaps) and gaps[removed] < offsets[part + 1]:
            removed += 1
        stop = offsets[part + 1] - removed
        if stop > offsets[kept]:
            owner[kept], offsets[kept + 1] = owner[part], stop
            kept += 1
    c.parts[core] = kept
