"""Sharing out the time of a coflow's last flow.

The flow's life is cut into pieces in which nothing changes on its route. A piece with a dead link
is lost to that link. In any other, the flow's *full rate* is the least usual capacity on its route,
and it transmits for the part rate / full rate. Its *bottleneck* is the link with the least room for
it. What that room lacks of the full rate goes to those who took the link's usual capacity, each by
what it took: the coflows on it, and whatever slowed it. Room that the flow did not get is idle.
A set-up takes all of its links, however fast they are. The flow's own is a part of its time.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.delays.capacities import Capacities
from simcore.results.delays.priorities import Priorities
from simcore.results.delays.route_use import LinkStretches, RouteUse
from simcore.results.delays.unhindered import ROUNDING, unhindered_times
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.setups import setups_between
from simcore.results.log.stretches import BY_PRIORITY
from simcore.results.record import RunRecord


class Impairment(NamedTuple):
    """A link that was slow or dead. It is None if a fault hit all the links of the core."""

    core: int
    link: int | None
    dead: bool
    fault: bool


class Shares(NamedTuple):
    """`blockers` are coflows' places. Each took its time on one of the `links`; longest first.

    `impairments` split `slowed` and `stopped`, but for a core that a live network stopped.
    """

    transmitting: float = 0.0
    idle: float = 0.0
    stopped: float = 0.0
    slowed: float = 0.0
    setting_up: float = 0.0
    blockers: Ints = np.zeros(0, np.int64)
    links: Ints = np.zeros(0, np.int64)
    times: Floats = np.zeros(0)
    impairments: tuple[tuple[Impairment, float], ...] = ()


_NO_SHARES = Shares()


class Stay(NamedTuple):
    """The time that a flow spent on a core. `route` has its links' numbers in the core."""

    core: int
    route: list[int]
    begin: float
    end: float


def stays_of(run: RunRecord, flows: LoggedFlows, place: int) -> list[Stay]:
    """Those of a coflow's last flow, from ready to complete."""
    if (flow := flows.last[place]) < 0:
        return []
    route = flows.route(flow)
    moves = [move for move in flows.moves_of(place) if move["number"] == flow]
    cores = [*(move["from_core"] for move in moves), int(flows.core[flow])]
    times = [run.tables.ready[place], *(move["time"] for move in moves)]
    ends = [*times[1:], run.tables.completion[place]]
    stays = (Stay(core, route, *span) for core, *span in zip(cores, times, ends, strict=True))
    return [stay for stay in stays if stay.end > stay.begin]


class Attribution:
    """`stretches` are in the order of their ends, and reach from `since` to `until`."""

    def __init__(
        self, run: RunRecord, flows: LoggedFlows, stretches: Array, since: float, until: float
    ) -> None:
        self._run, self._flows, self._capacities = run, flows, Capacities(run)
        goes_by_priority = run.policy.sharing in BY_PRIORITY
        self._priorities = Priorities(run, flows, until) if goes_by_priority else None
        if run.fabric.has_circuits:
            stretches = np.concatenate([stretches, setups_between(run, flows, since, until)])
            stretches = stretches.take(stretches["end"].argsort(kind="stable"))
        links = stretches["link"]
        # Narrow keys are sorted by radix, and `take` copies records far faster than indexing does.
        keys = links.astype(np.min_scalar_type(links.max(initial=0)))
        by_link = stretches.take(keys.argsort(kind="stable"))
        parts = np.split(by_link, np.flatnonzero(np.diff(by_link["link"])) + 1)
        self._links = {part["link"][0]: LinkStretches.of(part) for part in parts if len(part)}
        self._unused = LinkStretches.of(stretches[:0])
        self.unhindered = unhindered_times(run, flows, list(self._links.values()))

    def shares(self, place: int) -> Shares:
        """Where the time of this coflow went, from ready to complete."""
        if not math.isnan(time := float(self.unhindered[place])):
            return Shares(transmitting=time)
        stays = stays_of(self._run, self._flows, place)
        parts = [self._attribute(self._flows.last[place], stay) for stay in stays]
        if not parts:
            return _NO_SHARES
        *sums, blockers, links, times, listed = zip(*parts, strict=True)
        impairments: dict[Impairment, float] = defaultdict(float)
        for impairment, time in (pair for pairs in listed for pair in pairs):
            impairments[impairment] += time
        transmitting, idle, stopped, slowed, setting_up = map(sum, sums)
        blocked = _longest_first(*map(np.concatenate, (blockers, links, times)))
        by_time = tuple(sorted(impairments.items(), key=lambda item: -item[1]))
        return Shares(transmitting, idle, stopped, slowed, setting_up, *blocked, by_time)

    def _use(self, flow: int, stay: Stay) -> RouteUse:
        first, span = stay.core * self._flows.links.count, (stay.begin, stay.end)
        by_link = [self._links.get(first + k, self._unused).between(*span) for k in stay.route]
        times = [np.array(span), *(own[bound] for own in by_link for bound in ("start", "end"))]
        if self._priorities:
            times.append(self._priorities.times[slice(*self._priorities.times.searchsorted(span))])
        cuts = np.unique(np.concatenate(times).clip(*span))
        return RouteUse(flow, by_link, self._capacities.with_changes(cuts, stay.core, stay.route))

    def _attribute(self, flow: int, stay: Stay) -> Shares:
        """With a blocker for each stretch, and an impairment for each piece that has one."""
        use = self._use(flow, stay)
        length, when = use.cuts[1:] - use.cuts[:-1], use.middles
        usual, present = self._capacities.at(stay.core, stay.route, when)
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
        return Shares(
            float((length * own).sum()),
            float((length * unused)[unused > ROUNDING].sum()),
            float(length[is_dead].sum()),
            float(slowed.sum()),
            float(length[for_own[0]].sum()),
            use.stretches["coflow"],
            use.stretches["link"],
            use.use(weights),
            tuple(self._impairments(stay, side, when, is_dead, lost)) if lost.any() else (),
        )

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
            ranks = self._priorities.ranks(use.stretches["flow"][rows], use.cuts[tied][piece])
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
        self, stay: Stay, side: Ints, when: Floats, is_dead: Array, lost: Floats
    ) -> Iterator[tuple[Impairment, float]]:
        for place, link in enumerate(stay.route):
            pieces = np.flatnonzero((side == place) & (lost > 0))
            causes = self._capacities.causes(stay.core, link, when[pieces])
            rows = zip(causes, is_dead[pieces].tolist(), lost[pieces].tolist(), strict=True)
            for (fault, of_core), dead, time in rows:
                yield Impairment(stay.core, None if of_core else link, dead, fault), time


def _longest_first(coflow: Ints, link: Ints, times: Floats) -> tuple[Ints, Ints, Floats]:
    """The times summed by coflow and link. Equal sums keep the order of their first stretches."""
    keys = coflow.astype(np.int64) * (link.max(initial=0) + 1) + link
    _, first, key_of = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.bincount(key_of, times, len(first)).astype(np.float64)
    order = np.lexsort((first, -sums))[: np.count_nonzero(sums > 0)]
    return coflow[first[order]], link[first[order]], sums[order]
