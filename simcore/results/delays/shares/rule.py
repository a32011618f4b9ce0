"""The rule that shares out the time of a coflow's last flow.

The flow's life is cut into pieces in which nothing changes on its route. A piece with a dead link
is lost to that link. In any other, the flow's *full rate* is the least usual capacity on its route,
and it transmits for the part rate / full rate. Its *bottleneck* is the link with the least room for
it. What that room lacks of the full rate goes to those who took the link's usual capacity, each by
what it took: the coflows on it, and whatever slowed it. Room that the flow did not get is idle.
A set-up takes all of its links, however fast they are. The flow's own is a part of its time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints, ranges
from simcore.results.delays.shares.capacities import Capacities
from simcore.results.delays.shares.link_stretches import StretchesByLink
from simcore.results.delays.shares.pieces import Pieces
from simcore.results.delays.shares.priorities import Priorities
from simcore.results.delays.shares.route_use import RouteStretches, RouteUse
from simcore.results.delays.shares.stays import Stays
from simcore.results.delays.shares.unhindered import ROUNDING


class Impairment(NamedTuple):
    """A link that was slow or dead. It is None if a fault hit all the links of the core."""

    core: int
    link: int | None
    dead: bool
    fault: bool


class StayShares(NamedTuple):
    """`totals` has a row per stay, with the first five fields of `Shares`.

    Each of the `stretches` took its part of `times` from its `stay`. `impairments` has a stay, a
    cause and a time for each piece that lost any.
    """

    totals: Floats
    stretches: Array
    stay: Ints
    times: Floats
    impairments: list[tuple[int, Impairment, float]]


class Rule:
    """`priorities` are those of a sharing rule that goes by them."""

    def __init__(
        self, by_link: StretchesByLink, capacities: Capacities, priorities: Priorities | None
    ) -> None:
        self._by_link, self._capacities, self._priorities = by_link, capacities, priorities

    def work(self, stays: Stays) -> Ints:
        """About how many pieces each stay has."""
        counts = self._by_link.near(stays.links, stays.begin, stays.end)[1].sum(axis=1)
        if self._priorities:
            counts += self._priorities.within(stays.begin, stays.end)[1]
        return 1 + counts

    def apply(self, stays: Stays) -> StayShares:
        """To stays whose routes have no filler."""
        use = self._use(stays)
        pieces, length = use.pieces, use.pieces.length
        usual, present = self._capacities.at(stays, pieces)
        least = present.min(axis=0)
        for_own, for_others = use.setups()
        is_dead = (least == 0) & ~for_own[0]  # no fault slows the flow's own set-up
        # From here on, rates are parts of the full rate. Where a link is dead, all are 0.
        full = np.where(is_dead, np.inf, np.maximum(usual.min(axis=0), least))
        pace = 1 / full
        own, loads, capacities = use.own * pace, use.others("rate") * pace, present / full
        for_others = for_others & ~is_dead
        is_held = for_own | for_others
        loads, capacities = loads + for_others, np.where(is_held, 1.0, capacities)
        side = self._bottlenecks(use, capacities, loads, is_dead)
        side = np.where(is_dead, present.argmin(axis=0), side)
        at = side, np.arange(len(side))
        load, capacity, taken_off = (
            loads[at],
            capacities[at],
            np.where(is_held[at], 0, np.maximum(usual - present, 0)[at] * pace),
        )
        unused, taken = capacity - own - for_own[0] - load, load + taken_off
        blame = np.divide(load + (1 - capacity), taken, np.ones(len(side)), where=taken > 0)
        blame = np.minimum(np.maximum(blame, 0), 1)
        weights = np.zeros(loads.shape)
        weights[at] = length * np.where(for_others[at], 1, pace) * blame
        slowed = length * taken_off * blame
        lost = np.where(is_dead & (usual[at] > 0), length, slowed)
        totals = (
            pieces.totals(length * own),
            pieces.totals(length * unused, unused > ROUNDING),
            pieces.totals(length, is_dead),
            pieces.totals(slowed),
            pieces.totals(length, for_own[0]),
        )
        impairments = list(self._impairments(stays, pieces, side, is_dead, lost))
        times = use.use(weights)
        return StayShares(np.column_stack(totals), use.stretches, use.stay, times, impairments)

    def _use(self, stays: Stays) -> RouteUse:
        found, each = RouteStretches.of(stays, self._by_link), np.arange(len(stays.flow))
        cuts = [found.bounds(stays), (each, stays.begin), (each, stays.end)]
        if self._priorities:
            stay, turns = ranges(*self._priorities.within(stays.begin, stays.end))
            cuts.append((stay, self._priorities.times[turns]))
        pieces = _cut_at(cuts)
        if not self._capacities.are_constant:
            pieces = _cut_at([*cuts, self._capacities.changes(stays, pieces)])
        return RouteUse(stays, found, pieces)

    def _bottlenecks(
        self, use: RouteUse, capacities: Floats, loads: Floats, is_dead: Array
    ) -> Ints:
        """In each piece, the place in the route of the link with the least room.

        Several are full if other flows took what this one could not use. They are not to blame.
        """
        rooms = capacities - loads
        least = rooms.min(axis=0)
        is_tight = rooms <= least + ROUNDING
        side = is_tight.argmax(axis=0)
        tied = np.flatnonzero((is_tight.sum(axis=0) > 1) & (least < 1 - ROUNDING) & ~is_dead)
        if len(tied) and self._priorities:
            rows, piece = use.users(tied)
            flows, when = use.stretches["flow"][rows], use.pieces.start[tied][piece]
            ranks = self._priorities.ranks(flows, when)
            lowest = np.where(is_tight[:, tied], -1, len(ranks))
            np.maximum.at(lowest, (use.side[rows], piece), ranks)
            side[tied] = lowest.argmin(axis=0)
        elif len(tied) and (capacities != capacities[0]).any():
            # With no ranks to go by: of links that differ, the one whose other flows are slowest.
            means = loads[:, tied] / use.others("flows")[:, tied].clip(1)
            slowest = np.where(is_tight[:, tied], means, np.inf).argmin(axis=0)
            differs = capacities[slowest, tied] != capacities[side[tied], tied]
            side[tied[differs]] = slowest[differs]
        return side

    def _impairments(
        self, stays: Stays, pieces: Pieces, side: Ints, is_dead: Array, lost: Floats
    ) -> Iterator[tuple[int, Impairment, float]]:
        when = pieces.middles
        for stay in np.unique(pieces.stay[lost > 0]).tolist():
            own = np.arange(*pieces.offsets[stay : stay + 2])
            for place, number in enumerate(stays.links[stay].tolist()):
                core, link = divmod(number, self._capacities.links.count)
                hit = own[(side[own] == place) & (lost[own] > 0)]
                causes = self._capacities.causes(core, link, when[hit])
                rows = zip(causes, is_dead[hit].tolist(), lost[hit].tolist(), strict=True)
                for (fault, of_core), dead, time in rows:
                    yield stay, Impairment(core, None if of_core else link, dead, fault), time


def _cut_at(cuts: list[tuple[Ints, Floats]]) -> Pieces:
    stays, times = zip(*cuts, strict=True)
    return Pieces(np.concatenate(stays), np.concatenate(times))
