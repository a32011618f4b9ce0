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
from simcore.results.window import window_of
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
    window = window_of(result, start, end, "a trace")
    stretches = window.stretches
    starts = pl.concat([stretches["start"], window.computing["start"]]).sort()
    if len(starts) > _MOST_STRETCHES:
        sooner = window.origin + starts[_MOST_STRETCHES // 5]
        raise CoflowlabError(
            f"{len(starts):,} slices are too many for a trace viewer; choose a window "
            f"with at most {_MOST_STRETCHES:,}, such as --end {sooner:.16g}"
        )
    with new_file(path, overwrite=overwrite) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(f'{{"displayTimeUnit": "ms", "timeOrigin": {window.origin!r}, "traceEvents": [')
        events = itertools.chain(
            _events(stretches, result.fabric.ports, window.origin),
            _compute_events(window.computing, result.fabric),
        )
        for place, event in enumerate(events):
            file.write(("," if place else "") + "\n" + json.dumps(event, separators=(",", ":")))
        file.write("\n]}\n")


def _events(stretches: pl.DataFrame, ports: int, origin: float) -> Iterator[dict[str, Any]]:
    since = f", time since {origin:,.0f}" if origin else ""
    # Viewers keep process 0 for the idle task, and take a thread's number to be unique.
    for core in stretches["core"].unique().sort():
        process = {"name": f"core {core}{since}"}
        yield {"ph": "M", "name": "process_name", "pid": core + 1, "args": process}
    for side, (name, column) in enumerate((("input", "src"), ("output", "dst"))):
        for (core, port), rows in stretches.sort("core", column, "start").group_by(
            "core", column, maintain_order=True
        ):
            track = {"pid": core + 1, "tid": _FIRST_TRACK + (2 * core + side) * ports + port}
            yield {"ph": "M", "name": "thread_name", **track, "args": {"name": f"{name} {port}"}}
            overlaps = (rows["start"] < rows["end"].shift()).any()
            for begin, end, label, details in (_shared_slices if overlaps else _slices)(rows):
                yield {"ph": "X", "name": label, **track, **_span(begin, end), "args": details}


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
        rows.select("coflow", time=bound, rate=sign * pl.col("rate"), flows=sign)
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
