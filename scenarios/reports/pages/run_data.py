"""All that the scripts of a run's page know, from one pass over the log."""

from typing import Any

import numpy as np

from scenarios.plots.over_time.links import with_shares
from scenarios.reports.pages.embedding import OnDemand
from scenarios.reports.pages.explanations import PageExplanations
from scenarios.reports.pages.last_flows import LastFlows
from scenarios.reports.pages.link_bars import link_bars, move_marks, sending_spans
from scenarios.reports.pages.listing import Listing
from simcore import Result
from simcore.printing.text import figure
from simcore.results.delays.explainer import Explainer
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.pieces import pieces
from simcore.results.log.setups import setups_between
from simcore.results.log.stretches import LinkFollower
from simcore.results.log.window import FaultSpan, Window
from simcore.results.summary import time_unit
from topology.links import Links


def run_data(result: Result, window: Window) -> tuple[dict[str, Any], list[str]]:
    """The data, and notes on what it leaves out."""
    listing, notes, total = Listing(result, window), [], len(result.workload.coflows)
    log = _from_log(result, window, listing) if result.log == "full" else None
    data = timeline_data(result, window, listing) | {"log": log}
    if not window.is_whole:
        span = " to ".join(figure(time + window.origin) for time in (window.start, window.end))
        notes.append(f"The charts cover only the window from {span}. All else is of the whole run.")
    notes += origin_notes(window)
    if len(listing.places) < total:
        notes.append(
            f"Of {total:,} coflows, this page lists the {len(listing.places):,} that were slowed "
            "down most. Those in a window (--start, --end) come first."
        )
    if result.log != "full":
        notes.append("Link charts and explanations need the full event log: run with --log full.")
    return data, notes


def timeline_data(result: Result, window: Window, listing: Listing) -> dict[str, Any]:
    """What needs no log."""
    return {
        "unit": time_unit(result.workload).strip(),
        "origin": window.origin,
        "start": window.start,
        "end": window.end,
        "speeds": result.fastest_fabric.speeds,
        "links": _links(result.fastest_fabric.links),
        "faults": [_fault(span, result.fabric.links) for span in window.faults(result)],
        "coflows": listing.coflow_columns(),
        "jobs": listing.job_columns(),
    }


def origin_notes(window: Window) -> list[str]:
    """A note if the page's clock is not the user's."""
    if not window.origin:
        return []
    return [f"Times in the charts and tables count from {figure(window.origin)}."]


def _links(links: Links) -> dict[str, Any]:
    """`speeds` is by core and link, and None if each link has its core's."""
    return {
        "count": links.count,
        "kinds": {kind: (span.start, span.stop) for kind, span in links.by_kind.items()},
        "speeds": None if links.are_equal else links.speeds[:, links.real].tolist(),
    }


def _fault(span: FaultSpan, links: Links) -> dict[str, Any]:
    """`core` and `links` are None for all."""
    start, end, fault = span
    hit = links.of(fault.port, fault.rack)
    place = {"core": fault.core, "links": hit if isinstance(hit, list) else None}
    return {"name": str(fault), "start": start, "end": end, **place}


def _from_log(result: Result, window: Window, listing: Listing) -> dict[str, Any]:
    run = result.from_origin
    flows = LoggedFlows(run)
    follower, last_flows = LinkFollower(run, flows), LastFlows(flows, listing)
    unread = ["src", "dst", "by_flow"] + ["core"] * flows.moves.is_empty()
    for events in pieces(run.tables.events().drop(unread)):
        numbers = flows.numbers(events)
        follower.take(events, numbers)
        last_flows.take(events, numbers)
    stretches = follower.stretches(run.makespan)
    explanations = PageExplanations(Explainer(result, flows, stretches, run.makespan), listing)
    is_all_explained = len(listing.places) == len(flows.last) and None not in explanations.coflows
    if run.fabric.has_circuits:
        stretches = np.concatenate([stretches, setups_between(run, flows, 0.0, run.makespan)])
    shown = with_shares(result, window.cut(stretches, flows.links))
    unit = time_unit(result.workload)
    return {
        "explanations": {
            "coflow": OnDemand(explanations.coflows),
            "job": OnDemand(explanations.jobs()),
        },
        "delays": explanations.delays() if is_all_explained else None,
        "jobDelays": explanations.job_delays(result.jobs, unit) if result.workload.jobs else None,
        "lastFlows": OnDemand(last_flows.by_row(window.shift)),
        "bars": link_bars(shown, listing, window, unit),
        "sending": sending_spans(shown, listing, window),
        "moves": move_marks(window.arrivals(flows), listing),
    }
