"""What a sharing rule sees, and the two rules that the engine can keep up incrementally."""

from __future__ import annotations

import attrs
import numpy as np

from simcore.model.coflow import Coflow
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.rounding import TIE


@attrs.frozen(eq=False)
class Backlog:
    """The ready, unfinished flows of one core, by priority, as read-only columns.

    The flows of `coflows[k]` are those from `offsets[k]` up to `offsets[k + 1]`, and it has
    sent `sent[k]` on all cores together. Each of the core's links can carry `capacity`.
    """

    now: float
    core: int
    capacity: float
    ports: int
    coflows: tuple[Coflow, ...]
    offsets: Ints
    sent: Floats
    src: Ints
    dst: Ints
    left: Floats


# The engine does not call these two: it repairs their last answer, which is much faster. The
# calls serve rules that build on them, and show what the repair must arrive at.


@attrs.frozen
class Greedy:
    """By priority, a flow runs at full speed if both its links are still free."""

    name = "greedy"

    def __call__(self, backlog: Backlog) -> Floats:
        rates = np.zeros(len(backlog.left))
        inputs, outputs = set(), set()
        ports = zip(backlog.src.tolist(), backlog.dst.tolist(), strict=True)
        for flow, (src, dst) in enumerate(ports):
            if src not in inputs and dst not in outputs:
                inputs.add(src)
                outputs.add(dst)
                rates[flow] = backlog.capacity
        return rates


@attrs.frozen
class Fair:
    """Max-min fair rates for flows, whatever their coflows."""

    name = "fair"

    def __call__(self, backlog: Backlog) -> Floats:
        links = np.stack([backlog.src, backlog.dst + backlog.ports])
        rates = np.zeros(len(backlog.left))
        rising = np.ones(len(rates), bool)
        while rising.any():
            used = np.bincount(links.ravel(), np.tile(rates, 2), 2 * backlog.ports)
            sharers = np.bincount(links[:, rising].ravel(), minlength=2 * backlog.ports)
            share = ((backlog.capacity - used) / sharers.clip(min=1))[links].min(axis=0)
            level = share[rising].min()
            full = rising & (share <= level * (1 + TIE))
            rates[full] = level
            rising &= ~full
        return rates


greedy = Greedy()
fair = Fair()
