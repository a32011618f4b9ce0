"""Explanations as a page tells them: in `explain`'s own words, with the rows that they link to."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from scenarios.reports.pages.listing import Listing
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
    """`coflows` is by row, and None for those past the limit on blockers."""

    def __init__(self, explainer: Explainer, listing: Listing) -> None:
        self._explainer, self._listing = explainer, listing
        self._most = max(MOST_SHOWN, _MOST_PARTS // max(1, len(listing.places)))
        self.coflows: list[dict[str, Any] | None] = [None] * len(listing.places)
        pairs: dict[str, list[Any]] = {"coflow": [], "blocker": [], "time": []}
        for place in explaining(listing.by_interest):
            if len(pairs["time"]) > MOST_BLOCKERS:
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
        """The `worst` blockers and, by row, the delay `caused` and its `victims`."""
        worst, rows = worst_blockers(self._pairs), len(self.coflows)
        caused = dict(worst.select("blocker", "delay_caused").iter_rows())
        longest = (
            self._pairs.filter(pl.col("coflow") != pl.col("blocker"))
            .group_by("blocker", "coflow")
            .agg(pl.col("time").sum())
            .sort("time", "coflow", descending=[True, False])
            .group_by("blocker", maintain_order=True)
            .head(_MOST_VICTIMS)
        )
        victims: list[list[tuple[int, float]]] = [[] for _ in range(rows)]
        for blocker, coflow, time in longest.iter_rows():
            victims[blocker].append((coflow, time))
        return {
            "worst": worst.head(_MOST_WORST).to_dicts(),
            "caused": [caused.get(row, 0) for row in range(rows)],
            "victims": victims,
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
