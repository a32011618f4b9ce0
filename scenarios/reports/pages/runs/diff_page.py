"""What a diff's page shows, and all that its scripts know."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from scenarios.diagnosis.diffs import diff_text
from scenarios.diagnosis.diffs.diff import Diff
from scenarios.diagnosis.diffs.side_by_side import behind_the_wait, paired_parts
from scenarios.reports.pages.embedding import bokeh_scripts, own_scripts
from scenarios.reports.pages.packing import packed
from scenarios.reports.pages.runs.link_bars import move_marks, sending_spans
from scenarios.reports.pages.runs.listing import Listing
from scenarios.reports.pages.runs.run_data import origin_notes, timeline_data
from scenarios.reports.pages.runs.run_page import TIMELINE_SCRIPTS
from simcore import Result
from simcore.printing.text import printable
from simcore.results.critical_path import critical_paths
from simcore.results.delays.explainer import Explainer
from simcore.results.delays.explanation import SHOWN_CHAIN, Explanation, JobExplanation
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.stretches import stretches_between
from simcore.results.log.window import Window, window_of

MOST_EXPLAINED = 2_000


def diff_page(found: Diff) -> dict[str, Any]:
    """The values of its template."""
    (data, notes), names = _data(found), [run.policy.name for run in found.results]
    return {
        "template": "diff.html",
        "title": f"From {names[0]} to {names[1]}",
        "names": list(zip("AB", names, strict=True)),
        "facts": [diff_text.setting(found)],
        "verdict": diff_text.verdict(found),
        "sections": list(filter(None, [diff_text.by_part(found)])),
        "first": diff_text.first_decision(found),
        "notes": [*found.notes, *notes],
        "data": [packed(data)],
        "scripts": [*bokeh_scripts(), *own_scripts(*TIMELINE_SCRIPTS, "diff")],
    }


def _data(found: Diff) -> tuple[dict[str, Any], list[str]]:
    """The data, and notes on what it leaves out. Both runs list the same rows."""
    a, b = found.results
    whole = [window_of(run, None, None) for run in (a, b)]
    windows = [window._replace(end=max(one.end for one in whole)) for window in whole]
    durations = [run.tables.completion - run.tables.ready for run in (a, b)]
    interest = np.maximum(abs(b.ccts - a.ccts), abs(durations[1] - durations[0]))
    listings = [Listing(*pair, interest) for pair in zip((a, b), windows, strict=True)]
    runs: list[dict[str, Any]] = []
    explainers = []
    for run, window, listing in zip((a, b), windows, listings, strict=True):
        runs.append(timeline_data(run, window, listing) | {"log": None})
        if a.log == b.log == "full":
            runs[-1]["log"], explainer = _from_log(run, window, listing)
            explainers.append(explainer)
    listing, first, notes = listings[0], found.first_difference, origin_notes(windows[0])
    if len(listing.places) < (total := len(a.workload.coflows)):
        notes.append(
            f"Of {total:,} coflows, this page lists the {len(listing.places):,} that changed most."
        )
    split, explained = found.split, found.explanations and found.explanations[1]
    changes = dict(zip(split.ids, split.changes.tolist(), strict=True))
    data = {
        "runs": runs,
        "split": {
            "kind": split.noun,
            "changes": pl.Series([changes[id] for id in runs[0][f"{split.noun}s"]["id"]]),
            "metric": found.about.words if split.is_exact else None,
            "isShare": found.about.is_share,
            "higherIsBetter": found.about.higher_is_better and split.is_exact,
        },
        "firstTime": first and first.time - windows[0].origin,
        "selected": explained and _selection(explained),
        "explanations": _explanations(found, explainers, listing) if explainers else None,
    }
    return data, notes


def _from_log(result: Result, window: Window, listing: Listing) -> tuple[dict[str, Any], Explainer]:
    run = result.from_origin
    flows = LoggedFlows(run)
    stretches = stretches_between(run, flows, 0.0, run.makespan)
    log = {
        "sending": sending_spans(window.cut(stretches, flows.links), listing, window),
        "moves": move_marks(window.arrivals(flows), listing),
    }
    return log, Explainer(result, flows, stretches, run.makespan)


def _selection(explanation: Explanation) -> dict[str, str]:
    if isinstance(explanation, JobExplanation):
        return {"job": explanation.job}
    return {"coflow": explanation.coflow}


def _explanations(
    found: Diff, explainers: list[Explainer], listing: Listing
) -> dict[str, dict[int, Any]]:
    """By kind and row, both explanations of the coflows and the jobs that changed most."""
    results, explained = found.results, found.explanations and found.explanations[1]
    places = listing.by_interest[:MOST_EXPLAINED].tolist()
    if explained and listing.row(explained.coflow) >= 0:
        places.append(results[0].workload.index[explained.coflow])
    coflows = {}
    for explainer in explainers:
        list(explainer.each(places))  # all at once, which is quicker
    for place in dict.fromkeys(places):
        before, after = (explainer.coflow(place, 10 * SHOWN_CHAIN) for explainer in explainers)
        behind = behind_the_wait(*results, before, after)
        coflows[int(listing.row_of[place])] = {
            "parts": _parts(before, after, listing.row),
            "behind": listing.row(behind[0]) if behind else -1,
        }
    jobs, paths = {}, [critical_paths(result) for result in results]
    rows = [{row["id"]: row for row in run.jobs.iter_rows(named=True)} for run in results]
    by_change = sorted(
        listing.job_rows, key=lambda id: -abs(rows[1][id]["jct"] - rows[0][id]["jct"])
    )
    for id in by_change[:MOST_EXPLAINED]:
        sides = zip(explainers, rows, paths, strict=True)
        before, after = (explainer.job(row[id], path[id]) for explainer, row, path in sides)
        parts = _parts(before, after, lambda job: listing.job_rows.get(job, -1))
        jobs[listing.job_rows[id]] = {"parts": parts, "behind": -1}
    return {"coflow": coflows, "job": jobs}


def _parts(before: Explanation, after: Explanation, row_of: Callable[[str], int]) -> list[Any]:
    """Each part's cells, and its blocker's row or -1."""
    return [
        [*map(printable, cells), -1 if blocker is None else row_of(blocker)]
        for cells, blocker in paired_parts(before, after)
    ]
