"""Explanations as a page tells them: in `explain`'s own words, with the rows that they link to.

Most steps of a long job are *plain*: nothing hindered them, and there is no more to say than when
they waited, computed and sent. Wording them all would take longer than the run, so the page gets
their figures, and plain_explanation.js words the one that is asked for.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from scenarios.reports.pages.runs.listing import Listing
from simcore.numerics.arrays import Array
from simcore.printing.text import figure, printable
from simcore.results.critical_path import critical_paths
from simcore.results.delays.delay_tables import explaining, worst_blockers
from simcore.results.delays.explainer import Explainer
from simcore.results.delays.explanation import MOST_SHOWN, SHOWN_CHAIN, Explanation
from simcore.results.delays.job_delays import job_delays, job_delays_heading, worst_pairs

# Where all coflows wait for each other, blockers grow as their number squared.
MOST_BLOCKERS = 3_000_000
_MOST_PARTS, _MOST_VICTIMS, _MOST_WORST = 300_000, 5, 10


class PageExplanations:
    """`coflows` is by row. It has None for plain ones, and those past the limit on blockers."""

    def __init__(self, explainer: Explainer, listing: Listing) -> None:
        self._explainer, self._listing = explainer, listing
        self._most = max(MOST_SHOWN, _MOST_PARTS // max(1, len(listing.places)))
        self.coflows: list[dict[str, Any] | None] = [None] * len(listing.places)
        pairs: dict[str, list[Any]] = {"coflow": [], "blocker": [], "time": []}
        self._is_plain = _are_plain(explainer, listing)
        self.are_all_explained = len(listing.places) == len(listing.row_of)
        for place in explaining(listing.by_interest[~self._is_plain[listing.by_interest]]):
            if len(pairs["time"]) > MOST_BLOCKERS:
                self.are_all_explained = False
                break
            found, row = explainer.coflow(place, SHOWN_CHAIN + 1), int(listing.row_of[place])
            blockers = [listing.row(part.coflow) for part in found.blocked]
            self.coflows[row] = self._in_words(found, blockers)
            pairs["coflow"] += [row] * len(blockers)
            pairs["blocker"] += blockers
            pairs["time"] += [part.time for part in found.blocked]
        self._pairs = pl.DataFrame(
            pairs, {"coflow": pl.Int64, "blocker": pl.Int64, "time": pl.Float64}
        )

    def plain(self) -> dict[str, pl.Series]:
        """By row: the one `awaited` or -1, and the times. Only plain ones have `transmitting`."""
        explainer, places = self._explainer, self._listing.places
        awaited = np.array(explainer.awaited, np.int64)[places]
        sent = np.where(self._is_plain, np.nan_to_num(explainer.unhindered), np.nan)
        return {
            "awaited": pl.Series(np.where(awaited >= 0, self._listing.row_of[awaited], -1)),
            "waiting": pl.Series(explainer.waiting[places]),
            "transmitting": pl.Series(sent[places], nan_to_null=True),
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


def _are_plain(explainer: Explainer, listing: Listing) -> Array:
    """By place. A deadline, a move or a slow link is more to say, and a chain needs its names."""
    flows, is_plain = explainer.flows, np.isnan(explainer.result.workload.deadlines)
    senders = np.flatnonzero(flows.last >= 0)
    last = flows.last[senders]
    slowest = flows.links.factors[flows.links.routes(flows.src[last], flows.dst[last])].min(axis=1)
    is_plain[senders] &= ~np.isnan(explainer.unhindered[senders]) & (slowest >= 1)
    is_plain[flows.owner[flows.moves["number"].to_numpy()]] = False
    awaited = before = np.array(explainer.awaited, np.int64)
    for _ in range(SHOWN_CHAIN + 1):
        is_plain &= (before < 0) | (listing.row_of[before] >= 0)
        before = np.where(before < 0, -1, awaited[before])
    return is_plain


def _linked(found: Explanation, most: int, blockers: list[int]) -> list[tuple[str, str, str, int]]:
    """Each part's words, time and share, and its blocker's row or -1."""
    rows = iter(blockers[:most])
    return [
        (
            printable(words),
            f"{figure(time)} {found.unit}".rstrip(),
            f"{time / (found.cct or 1):.1%}",
            next(rows, -1) if words.startswith("blocked by") else -1,
        )
        for words, time in found.parts(most)
    ]
