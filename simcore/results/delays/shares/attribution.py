"""Where the time of coflows went. They are taken in batches, since most are small."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.delays.shares.capacities import Capacities
from simcore.results.delays.shares.link_stretches import StretchesByLink
from simcore.results.delays.shares.priorities import Priorities
from simcore.results.delays.shares.rule import Impairment, Rule, StayShares
from simcore.results.delays.shares.stays import Stays
from simcore.results.delays.shares.unhindered import unhindered_times
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.setups import setups_between
from simcore.results.log.stretches import BY_PRIORITY
from simcore.results.record import RunRecord

BATCH = 2**16  # pieces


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


class Attribution:
    """`stretches` are in the order of their ends, and reach from `since` to `until`."""

    def __init__(
        self, run: RunRecord, flows: LoggedFlows, stretches: Array, since: float, until: float
    ) -> None:
        self._run, self._flows = run, flows
        if run.fabric.has_circuits:
            stretches = np.concatenate([stretches, setups_between(run, flows, since, until)])
            stretches = stretches.take(stretches["end"].argsort(kind="stable"))
        by_link, goes_by_priority = StretchesByLink(stretches), run.policy.sharing in BY_PRIORITY
        priorities = Priorities(run, flows, until) if goes_by_priority else None
        self._rule = Rule(by_link, Capacities(run), priorities)
        self._unhindered = unhindered_times(run, flows, list(by_link.links.values()))

    def shares(self, places: Ints) -> Iterator[Shares]:
        """Where the time of each of these coflows went, from ready to complete. None is twice."""
        stays = Stays.of(self._run, self._flows, places)
        unhindered = self._unhindered[places]
        stays = stays.take(np.isnan(unhindered[stays.row]))
        work = np.bincount(stays.row, self._rule.work(stays), len(places))
        begins_batch = np.diff(work.cumsum() // BATCH, prepend=-1) > 0
        times = np.nan_to_num(unhindered).tolist()
        for first, stop in itertools.pairwise([*np.flatnonzero(begins_batch), len(places)]):
            found = self._of_batch(stays.take(slice(*stays.row.searchsorted([first, stop]))))
            for row in range(first, stop):
                yield found.get(row) or Shares(transmitting=times[row])

    def _of_batch(self, stays: Stays) -> dict[int, Shares]:
        found: dict[int, Shares] = {}
        lengths = (stays.links >= 0).sum(axis=1)
        for length in np.unique(lengths).tolist():
            alike = stays._replace(links=stays.links[:, :length]).take(lengths == length)
            found |= _by_coflow(alike.row, self._rule.apply(alike))
        return found


def _by_coflow(row_of_stay: Ints, found: StayShares) -> dict[int, Shares]:
    rows, owner = np.unique(row_of_stay, return_inverse=True)
    totals = np.column_stack([np.bincount(owner, column) for column in found.totals.T]).tolist()
    victim, blockers, links, times = _longest_first(owner[found.stay], found.stretches, found.times)
    bounds = victim.searchsorted(np.arange(len(rows) + 1)).tolist()
    losses: dict[int, dict[Impairment, float]] = defaultdict(lambda: defaultdict(float))
    for stay, impairment, time in found.impairments:
        losses[row_of_stay[stay]][impairment] += time
    shares = {}
    for row, sums, span in zip(rows.tolist(), totals, itertools.pairwise(bounds), strict=True):
        own = slice(*span)
        lost = sorted(losses[row].items(), key=lambda item: -item[1]) if row in losses else ()
        shares[row] = Shares._make((*sums, blockers[own], links[own], times[own], tuple(lost)))
    return shares


def _longest_first(
    victim: Ints, stretches: Array, times: Floats
) -> tuple[Ints, Ints, Ints, Floats]:
    """Summed by victim, coflow and link. Equal sums keep the order of their first stretches."""
    coflow, link = stretches["coflow"], stretches["link"]
    keys = (victim * (int(coflow.max(initial=0)) + 1) + coflow) * (link.max(initial=0) + 1) + link
    _, first, key_of = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.bincount(key_of, times, len(first)).astype(np.float64)
    first, sums = first[sums > 0], sums[sums > 0]
    order = np.lexsort((first, -sums, victim[first]))
    return victim[first[order]], coflow[first[order]], link[first[order]], sums[order]
