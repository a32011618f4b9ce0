"""What a sharing rule sees, and the rules that the engine can keep up incrementally."""

from __future__ import annotations

from collections.abc import Callable, Iterable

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
    _find_sizes: Callable[[], Floats] | None = None
    _find_all: Callable[[], list[Backlog]] | None = None

    @property
    def size(self) -> Floats:
        """Each flow's original size."""
        return self._find_sizes() if self._find_sizes else self.left

    def all_cores(self) -> list[Backlog]:
        """Every core's backlog at this instant."""
        return self._find_all() if self._find_all else [self]


# The engine does not call these: it repairs their last answer, which is much faster. The
# calls serve rules that build on them, and show what the repair must arrive at.


@attrs.frozen
class Greedy:
    """By priority, a flow runs at full speed if both its links are still free."""

    name = "greedy"

    def __call__(self, backlog: Backlog) -> Floats:
        return _matched(backlog, range(len(backlog.left)))


@attrs.frozen
class ShortestFlow:
    """As `greedy`, but all flows go by original size, smallest first, whatever their coflows."""

    name = "shortest-flow"

    def __call__(self, backlog: Backlog) -> Floats:
        return _matched(backlog, backlog.size.argsort(kind="stable").tolist())


def _matched(backlog: Backlog, flows: Iterable[int]) -> Floats:
    rates, inputs, outputs = np.zeros(len(backlog.left)), set(), set()
    src, dst = backlog.src.tolist(), backlog.dst.tolist()
    for flow in flows:
        if src[flow] not in inputs and dst[flow] not in outputs:
            inputs.add(src[flow])
            outputs.add(dst[flow])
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
shortest_flow = ShortestFlow()
fair = Fair()
