"""What a sharing rule sees, and the rules that the engine can keep up incrementally."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import attrs
import numpy as np

from simcore.errors import PolicyError
from simcore.model.coflow import Coflow
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.rounding import TIE
from simcore.parameters import choice
from topology import Fabric
from topology.links import Links

PREEMPT = ("flow", "coflow", "none")


@attrs.frozen(eq=False)
class Backlog:
    """The ready, unfinished flows of one core, by priority, as read-only columns.

    The flows of `coflows[k]` are those from `offsets[k]` up to `offsets[k + 1]`, and it has
    sent `sent[k]` on all cores together. Each flow uses the links in its row of `routes`, and link
    k carries `capacities[k]` now. `capacity` is what an ordinary input or output carries.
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
    _links: Links | None = None
    _capacities: Floats | None = None

    @property
    def links(self) -> Links:
        """The fabric's links, which `routes` and `capacities` number."""
        return self._links or Fabric(self.ports).links

    @cached_property
    def routes(self) -> Ints:
        """For each flow: its input and output, and with racks its uplink and downlink.

        A flow inside a rack has a link of infinite capacity in place of those two.
        """
        return self.links.routes(self.src, self.dst)

    @property
    def capacities(self) -> Floats:
        """By link."""
        if self._capacities is None:
            return self.links.factors * self.capacity
        return self._capacities

    @property
    def size(self) -> Floats:
        """Each flow's original size."""
        return self._find_sizes() if self._find_sizes else self.left

    def all_cores(self) -> list[Backlog]:
        """Every core's backlog at this instant."""
        return self._find_all() if self._find_all else [self]


# The engine does not call these: it repairs their last answer, which is much faster. The
# calls serve rules that build on them, and show what the repair must arrive at.


@attrs.frozen(repr=False)
class Greedy:
    """By priority, a flow takes the least that its links have left.

    `preempt` says who can take links from a flow that holds them: any `flow` that is ahead of it,
    only those of another `coflow`, or `none`.
    """

    name = "greedy"

    preempt: str = choice(PREEMPT, is_quiet=True)

    def __repr__(self) -> str:
        return "Greedy()" if self.preempt == "flow" else f"Greedy(preempt={self.preempt!r})"

    def __call__(self, backlog: Backlog) -> Floats:
        if self.preempt != "flow":
            raise PolicyError(
                f"greedy with preempt={self.preempt} cannot be called from another rule, since a "
                "backlog does not say which flows hold their links"
            )
        return _in_turn(backlog, range(len(backlog.left)))


@attrs.frozen
class ShortestFlow:
    """As `greedy`, but all flows go by original size, smallest first, whatever their coflows."""

    name = "shortest-flow"

    def __call__(self, backlog: Backlog) -> Floats:
        return _in_turn(backlog, backlog.size.argsort(kind="stable").tolist())


def _in_turn(backlog: Backlog, flows: Iterable[int]) -> Floats:
    rates, routes = np.zeros(len(backlog.left)), backlog.routes.tolist()
    left, dust = backlog.capacities.tolist(), dust_of(backlog.capacities).tolist()
    for flow in flows:
        if all(left[link] > dust[link] for link in routes[flow]):
            rates[flow] = rate = min(left[link] for link in routes[flow])
            for link in routes[flow]:
                left[link] -= rate
    return rates


def dust_of(capacities: Floats) -> Floats:
    """By link, what may be left of it through rounding alone."""
    return np.where(capacities < np.inf, TIE * capacities, 0.0)


@attrs.frozen
class Fair:
    """Max-min fair rates for flows, whatever their coflows."""

    name = "fair"

    def __call__(self, backlog: Backlog) -> Floats:
        links, routes = backlog.links, backlog.routes
        rates = np.zeros(len(backlog.left))
        rising = np.ones(len(rates), bool)
        while rising.any():
            spare = (backlog.capacities - links.loads(routes, rates)).clip(min=0)
            share = (spare / links.loads(routes, rising).clip(min=1))[routes].min(axis=1)
            level = share[rising].min()
            full = rising & (share <= level * (1 + TIE))
            rates[full] = level
            rising &= ~full
        return rates


def preemption_of(sharing: object) -> str | None:
    """For a rule that the greedy kernels run, its `preempt`; otherwise None."""
    if type(sharing) is Greedy:
        return sharing.preempt
    return "flow" if sharing == shortest_flow else None


greedy = Greedy()
shortest_flow = ShortestFlow()
fair = Fair()
