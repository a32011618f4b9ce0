"""Explanations as a page tells them: in `explain`'s own words, with the rows that they link to.

Most coflows are *plain*: their explanation is times and blockers, and no more. For a long job,
wording them all would take longer than the run. So the page gets their figures, and
plain_explanation.js words the one that is asked for.
"""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from scenarios.reports.pages.runs.listing import Listing
from simcore.numerics.arrays import Array, Ints
from simcore.printing.text import printable
from simcore.results.critical_path import critical_paths, waiting_chain
from simcore.results.delays.delay_tables import blocker_table, worst_blockers
from simcore.results.delays.explainer import Explainer
from simcore.results.delays.explanation import MOST_SHOWN, SHOWN_CHAIN, Explanation, time_and_share
from simcore.results.delays.job_delays import job_delays, job_delays_heading, worst_pairs
from simcore.results.delays.shares.attribution import Shares

# Where all coflows wait for each other, blockers grow as their number squared.
MOST_BLOCKERS = 3_000_000
_MOST_PARTS, _MOST_VICTIMS, _MOST_WORST = 300_000, 5, 10


class PageExplanations:
    """`coflows` is by row. It has None for plain ones, and those past the limit on blockers."""

    def __init__(self, explainer: Explainer, listing: Listing) -> None:
        self._explainer, self._listing = explainer, listing
        self._most = max(MOST_SHOWN, _MOST_PARTS // max(1, len(listing.places)))
        shares = _within_the_limit(explainer.each(listing.by_interest.tolist()))
        places = listing.by_interest[: len(shares)]
        self.are_all_explained = len(shares) == len(listing.row_of)
        blockers = blocker_table(explainer, places, shares)
        rows = {name: listing.row_of[blockers[name].to_numpy()] for name in ("coflow", "blocker")}
        self._pairs = blockers.with_columns(**rows)
        is_plain = _are_plain(explainer, listing, places, shares)
        self._plain_rows = listing.row_of[places[is_plain]]
        self._plain_shares = list(itertools.compress(shares, is_plain))
        self.coflows: list[dict[str, Any] | None] = [None] * len(listing.places)
        for place in places[~is_plain].tolist():
            found = explainer.coflow(place, SHOWN_CHAIN + 1)
            named = (listing.row(part.coflow) for part in found.blocked)
            self.coflows[listing.row_of[place]] = self._in_words(found, named)

    def plain(self) -> dict[str, Any]:
        """Columns by row, and the `blocked` parts. Only plain coflows have `transmitting`.

        `awaited` is the row of the predecessor that ended last, or -1.
        """
        explainer, places = self._explainer, self._listing.places
        awaited = np.array(explainer.awaited, np.int64)[places]
        slowest = pl.Series(explainer.slowest_links[places])
        names = {link: explainer.flows.links.name(link) for link in slowest.unique() if link >= 0}
        times = {}
        for name in ("transmitting", "idle", "setting_up"):
            column = np.full(len(places), np.nan)
            column[self._plain_rows] = [getattr(own, name) for own in self._plain_shares]
            times[name] = pl.Series(column, nan_to_null=True)
        is_of_plain = np.isin(self._pairs["coflow"].to_numpy(), self._plain_rows)
        return times | {
            "awaited": pl.Series(np.where(awaited >= 0, self._listing.row_of[awaited], -1)),
            "waiting": pl.Series(explainer.waiting[places]),
            "slowestLink": slowest.replace_strict(names, default=None, return_dtype=pl.String),
            "blocked": self._pairs.filter(is_of_plain).to_dict(),
        }

    def jobs(self) -> list[dict[str, Any]]:
        """By row. `path` has the rows of the coflows on the critical path."""
        listing, paths, explanations = self._listing, critical_paths(self._explainer.result), []
        for row in listing.jobs.iter_rows(named=True):
            found = self._explainer.job(row, paths[row["id"]])
            blockers = (listing.job_rows.get(job, -1) for job in found.blocked_by_jobs)
            path = listing.row_of[paths[row["id"]]]
            explanations.append(
                self._in_words(found, blockers) | {"path": path[path >= 0].tolist()}
            )
        return explanations

    def delays(self) -> dict[str, Any]:
        """The `worst` blockers, the delay `caused` by row, and each blocker's main `victims`."""
        worst, caused = worst_blockers(self._pairs), np.zeros(len(self.coflows))
        caused[worst["blocker"].to_numpy()] = worst["delay_caused"].to_numpy()
        victims = (
            self._pairs.filter(pl.col("coflow") != pl.col("blocker"))
            .group_by("blocker", "coflow")
            .agg(pl.col("time").sum())
            .sort("time", "coflow", descending=[True, False])
            .group_by("blocker", maintain_order=True)
            .head(_MOST_VICTIMS)
        )
        return {
            "worst": worst.head(_MOST_WORST).to_dicts(),
            "caused": pl.Series(caused),
            "victims": victims.to_dict(),
        }

    def job_delays(self, jobs: pl.DataFrame, unit: str) -> dict[str, Any]:
        """Job against job, as `explain` tells it. A job is its name, and its row or -1."""
        rows = self._listing.job_rows
        found = job_delays(self._explainer.result, self._explainer)
        worst = worst_pairs(found.blockers, jobs).to_dicts()
        for pair in worst:
            for role in ("blocker", "job"):
                pair[role] = {"name": printable(pair[role]), "row": rows.get(pair[role], -1)}
        return {"heading": job_delays_heading(found, jobs, unit), "worst": worst}

    def _in_words(self, found: Explanation, blockers: Iterable[int]) -> dict[str, Any]:
        """`parts` are those that `explain` prints, and `more` the blockers that it sums up."""
        targets = list(blockers)
        parts = _linked(found, MOST_SHOWN, targets)
        more = _linked(found, self._most, targets) if len(targets) > MOST_SHOWN else []
        more = [part for part in more if part[0].startswith("blocked by")][MOST_SHOWN:]
        return {
            "heading": found.heading(),
            "parts": parts,
            "more": more if self._most > MOST_SHOWN else [],
        }


def _within_the_limit(shares: Iterable[Shares]) -> list[Shares]:
    kept, blockers = [], 0
    for own in shares:
        kept.append(own)
        if (blockers := blockers + len(own.times)) > MOST_BLOCKERS:
            break
    return kept


def _are_plain(explainer: Explainer, listing: Listing, places: Ints, shares: list[Shares]) -> Array:
    """A deadline, a move or a fault is more to say, and the browser knows only listed coflows."""
    flows, deadlines = explainer.flows, explainer.result.workload.deadlines
    counts = np.array([len(own.times) for own in shares], np.int64)
    is_plain = np.isnan(deadlines[places])
    is_plain &= ~np.isin(places, flows.owner[flows.moves["number"].to_numpy()])
    is_plain &= np.array([not (own.stopped or own.impairments) for own in shares], bool)
    if counts.sum() > _MOST_PARTS:  # too many for the page to carry them all
        is_plain &= counts <= MOST_SHOWN
    if len(listing.places) < len(listing.row_of):
        named = (
            [*own.blockers.tolist(), *waiting_chain(explainer.awaited, place, SHOWN_CHAIN + 1)]
            for place, own in zip(places.tolist(), shares, strict=True)
        )
        is_plain &= np.array([(listing.row_of[some] >= 0).all() for some in named], bool)
    return is_plain


def _linked(found: Explanation, most: int, blockers: list[int]) -> list[tuple[str, str, str, int]]:
    """Each part's words, time and share, and its blocker's row or -1."""
    rows = iter(blockers[:most])
    return [
        (
            printable(words),
            *time_and_share(time, found.cct, found.unit),
            next(rows, -1) if words.startswith("blocked by") else -1,
        )
        for words, time in found.parts(most)
    ]
