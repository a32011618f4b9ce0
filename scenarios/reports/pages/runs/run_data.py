"""All that the scripts of a run's page know, from one pass over the log."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from scenarios.reports.pages.packing import OnDemand, packed
from scenarios.reports.pages.runs.explanations import PageExplanations
from scenarios.reports.pages.runs.last_flows import LastFlows
from scenarios.reports.pages.runs.link_bars import link_bars, move_marks, sending_spans
from scenarios.reports.pages.runs.listing import Listing
from simcore import Result
from simcore.numerics.arrays import Array
from simcore.printing.text import figure, printable
from simcore.results.critical_path import chain_end, critical_chain
from simcore.results.delays.explainer import Explainer
from simcore.results.job_figures import has_gpu_jobs
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.pieces import pieces
from simcore.results.log.setups import setups_between
from simcore.results.log.stretches import LinkFollower
from simcore.results.log.window import FaultSpan, Window, with_shares
from simcore.results.summary import time_unit
from topology.links import Links


class _Log(NamedTuple):
    flows: LoggedFlows
    stretches: Array
    last_flows: LastFlows


def run_data(result: Result, window: Window) -> tuple[list[str], list[str]]:
    """The data in packed parts, and notes on what it leaves out."""
    listing = Listing(result, window)
    timeline = timeline_data(result, window, listing) | {"chain": _chain(result, listing)}
    if result.log != "full":
        return [packed(timeline | {"log": None})], _notes(result, window, listing)
    # Explaining holds Python's lock. Tables and packing do not, and so can go on beside it.
    with ThreadPoolExecutor(1) as beside:
        others = [beside.submit(packed, timeline)]
        log = _read_log(result, listing)
        others += [
            beside.submit(lambda: packed({"log": _charts(result, window, listing, log)})),
            beside.submit(lambda: packed({"log": log.last_flows.columns(window.shift)})),
        ]
        explained = packed({"log": _explanations(result, listing, log)})
    return [explained, *(part.result() for part in others)], _notes(result, window, listing)


def _notes(result: Result, window: Window, listing: Listing) -> list[str]:
    notes, total = [], len(result.workload.coflows)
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
    return notes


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
        "edges": listing.edge_columns(),
        "jobs": listing.job_columns(),
    }


def origin_notes(window: Window) -> list[str]:
    """A note if the page's clock is not the user's."""
    if not window.origin:
        return []
    return [f"Times in the charts and tables count from {figure(window.origin)}."]


def _chain(result: Result, listing: Listing) -> dict[str, Any] | None:
    """The end of the critical chain of GPU jobs. A coflow is its name, and its row or -1."""
    if not has_gpu_jobs(result.workload) or not len(result.workload.edges):
        return None

    def named(id: str) -> dict[str, Any]:
        return {"name": printable(id), "row": listing.row(id)}

    chain = critical_chain(result)
    steps = [
        {
            "completed": figure(step.completion),
            "step": named(step.id),
            "also": named(step.others[0]) if step.others else None,
            "more": len(step.others[1:]),
        }
        for step in chain_end(result, chain)
    ]
    return {"length": len(chain), "steps": steps}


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


def _read_log(result: Result, listing: Listing) -> _Log:
    run = result.from_origin
    flows = LoggedFlows(run)
    follower, last_flows = LinkFollower(run, flows), LastFlows(flows, listing)
    unread = ["src", "dst", "by_flow"] + ["core"] * flows.moves.is_empty()
    for events in pieces(run.tables.events().drop(unread)):
        numbers = flows.numbers(events)
        follower.take(events, numbers)
        last_flows.take(events, numbers)
    return _Log(flows, follower.stretches(run.makespan), last_flows)


def _explanations(result: Result, listing: Listing, log: _Log) -> dict[str, Any]:
    explainer = Explainer(result, log.flows, log.stretches, result.from_origin.makespan)
    explanations, unit = PageExplanations(explainer, listing), time_unit(result.workload)
    return {
        "explanations": {
            "coflow": OnDemand(explanations.coflows),
            "job": OnDemand(explanations.jobs()),
            "plain": explanations.plain(),
        },
        "delays": explanations.delays() if explanations.are_all_explained else None,
        "jobDelays": explanations.job_delays(result.jobs, unit) if result.workload.jobs else None,
    }


def _charts(result: Result, window: Window, listing: Listing, log: _Log) -> dict[str, Any]:
    run, flows, stretches = result.from_origin, log.flows, log.stretches
    if run.fabric.has_circuits:
        stretches = np.concatenate([stretches, setups_between(run, flows, 0.0, run.makespan)])
    shown = with_shares(result, window.cut(stretches, flows.links))
    return {
        "bars": link_bars(shown, listing, window, time_unit(result.workload)),
        "sending": sending_spans(shown, listing, window),
        "moves": move_marks(window.arrivals(flows), listing),
    }
