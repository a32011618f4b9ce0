"""Export to Chrome Trace Event JSON, which ui.perfetto.dev opens."""

import heapq
import itertools
import json
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from simcore import Result
from simcore.numerics.rounding import TIE
from simcore.printing.progress import tell
from simcore.results.log.logged_flows import SIDES, LoggedFlows
from simcore.results.log.window import stretches_in, window_of
from simcore.storage.atomic_writes import PathLike, new_file
from topology import Fabric
from topology.errors import CoflowlabError

# Two slices each; the viewer slows to a crawl beyond that.
_MOST_STRETCHES = 500_000
_MICROSECONDS = 1000  # per ms, and per unit of model time
_MOST_NAMED = 3
_FIRST_TRACK = 100_000

Slice = tuple[float, float, str, dict[str, Any]]


def write_chrome_trace(
    result: Result,
    path: PathLike,
    *,
    start: float | None = None,
    end: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write a process per core and a track per link. A unit of model time shows as 1 ms.

    Timestamps count from the first release, which the processes' names state.
    """
    result.tables.require_full_log("a trace")
    window, flows = window_of(result, start, end), LoggedFlows(result.from_origin)
    stretches = stretches_in(result, window, flows)
    starts = pl.concat([stretches.filter(side=0)["start"], window.computing["start"]]).sort()
    if len(starts) > _MOST_STRETCHES:
        sooner = window.origin + starts[_MOST_STRETCHES // 5]
        raise CoflowlabError(
            f"{len(starts):,} slices are too many for a trace viewer; choose a window "
            f"with at most {_MOST_STRETCHES:,}, such as --end {sooner:.16g}"
        )
    with new_file(path, overwrite=overwrite) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(f'{{"displayTimeUnit": "ms", "timeOrigin": {window.origin!r}, "traceEvents": [')
        events = itertools.chain(
            _events(_named(stretches, flows, window.coflows["id"]), window.origin),
            _compute_events(window.computing, result.fabric),
        )
        for place, event in enumerate(events):
            file.write(("," if place else "") + "\n" + json.dumps(event, separators=(",", ":")))
        file.write("\n]}\n")


def _named(stretches: pl.DataFrame, flows: LoggedFlows, ids: pl.Series) -> pl.DataFrame:
    """With the coflow's id, and with the number and ports of a flow that is alone."""
    flow = (stretches["flow"] * (stretches["flows"] == 1)).to_numpy()
    return stretches.with_columns(
        coflow=ids.gather(stretches["coflow"]),
        flow=flow - flows.offsets[flows.owner[flow]],
        src=flows.src[flow],
        dst=flows.dst[flow],
    )


def _events(stretches: pl.DataFrame, origin: float) -> Iterator[dict[str, Any]]:
    since = f", time since {origin:,.0f}" if origin else ""
    # Viewers keep process 0 for the idle task, and take a thread's number to be unique.
    for core in stretches["core"].unique().sort():
        process = {"name": f"core {core}{since}"}
        yield {"ph": "M", "name": "process_name", "pid": core + 1, "args": process}
    done, by_link = 0, stretches.sort("side", "link", "start")
    for (link, core, side, port), rows in by_link.group_by(
        "link", "core", "side", "port", maintain_order=True
    ):
        track, name = {"pid": core + 1, "tid": _FIRST_TRACK + link}, f"{SIDES[side]} {port}"
        yield {"ph": "M", "name": "thread_name", **track, "args": {"name": name}}
        is_shared = (rows["start"] < rows["end"].shift()).any() or (rows["flows"] > 1).any()
        for begin, end, label, details in (_shared_slices if is_shared else _slices)(rows):
            yield {"ph": "X", "name": label, **track, **_span(begin, end), "args": details}
        tell("writing slices", done := done + rows.height, stretches.height)


def _compute_events(computing: pl.DataFrame, fabric: Fabric) -> Iterator[dict[str, Any]]:
    """A process for each job, with as many tracks as it has computing at once."""
    tids = itertools.count(_FIRST_TRACK + 2 * fabric.cores * fabric.ports)
    jobs = computing.sort("start").group_by("job", maintain_order=True)
    for pid, ((job,), rows) in enumerate(jobs, fabric.cores + 1):
        name = "compute" if job is None else f"compute of {job}"
        yield {"ph": "M", "name": "process_name", "pid": pid, "args": {"name": name}}
        free_from: list[tuple[float, int]] = []
        for id, start, end in rows.select("id", "start", "end").iter_rows():
            if free_from and free_from[0][0] <= start * (1 + TIE):
                free, tid = heapq.heappop(free_from)
                start = max(start, free)
            else:
                tid, track = next(tids), {"name": f"lane {len(free_from)}"}
                yield {"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": track}
            heapq.heappush(free_from, (end, tid))
            yield {"ph": "X", "name": id, "pid": pid, "tid": tid, **_span(start, end), "args": {}}


def _slices(rows: pl.DataFrame) -> Iterator[Slice]:
    for row in rows.iter_rows(named=True):
        details = {name: row[name] for name in ("flow", "src", "dst", "rate")}
        yield row["start"], row["end"], row["coflow"], details


def _shared_slices(rows: pl.DataFrame) -> Iterator[Slice]:
    """Slices must not overlap in part, so a shared link gets one whenever its users change."""
    changes = pl.concat(
        rows.select("coflow", time=bound, rate=sign * pl.col("rate"), flows=sign * pl.col("flows"))
        for bound, sign in (("end", -1), ("start", 1))
    ).sort("time", maintain_order=True)
    flows: Counter[str] = Counter()
    rates: dict[str, float] = {}
    since = 0.0
    for coflow, time, rate, step in changes.iter_rows():
        if rates and time > since:
            names = sorted(rates, key=lambda id: -rates[id])
            if len(names) > _MOST_NAMED:
                names[_MOST_NAMED:] = ["…"]
            yield since, time, " + ".join(names), {"flows": flows.total(), "rates": dict(rates)}
        since, flows[coflow] = time, flows[coflow] + step
        rates[coflow] = rates.get(coflow, 0) + rate
        if not flows[coflow]:
            del flows[coflow], rates[coflow]


def _span(start: float, end: float) -> dict[str, float]:
    """In whole nanoseconds, as viewers count, and never adding up to more than the end."""
    first, last = round(start * _MICROSECONDS, 3), round(end * _MICROSECONDS, 3)
    length = round(last - first, 3)
    while first + length > last:
        length -= math.ulp(last)
    return {"ts": first, "dur": max(0.0, length)}
