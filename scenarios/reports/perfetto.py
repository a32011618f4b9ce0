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
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.window import Window, stretches_in, window_of
from simcore.storage.atomic_writes import PathLike, new_file
from topology.errors import CoflowlabError
from topology.links import KINDS, Links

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

    A core also has a track for the moves to it, and there are processes for each job's compute, its
    latency, and the faults. A shared link gets a slice for each stretch with the same users. More
    than 500,000 slices need a window, from `start` to `end`.

    Times are in microseconds. If the first release is at 10⁹ or later, the trace counts from it, as
    the plots do, and the cores' names say so. A window is still given in your own times.
    """
    result.tables.require_full_log("a trace")
    window, flows = window_of(result, start, end), LoggedFlows(result.from_origin)
    stretches = stretches_in(result, window, flows)
    moves, lanes = window.moves(flows), _lanes(result, window)
    paired = stretches.filter(pl.col("side").is_in([KINDS.index("input"), KINDS.index("uplink")]))
    starts = pl.concat([paired["start"], lanes["start"], moves["time"]]).sort()
    if len(starts) > _MOST_STRETCHES:
        sooner = window.origin + starts[_MOST_STRETCHES // 5]
        raise CoflowlabError(
            f"{len(starts):,} slices are too many for a trace viewer; choose a window "
            f"with at most {_MOST_STRETCHES:,}, such as --end {sooner:.16g}"
        )
    with new_file(path, overwrite=overwrite) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(f'{{"displayTimeUnit": "ms", "timeOrigin": {window.origin!r}, "traceEvents": [')
        cores = result.fabric.cores
        tids = itertools.count(_FIRST_TRACK + cores * flows.links.count)
        events = itertools.chain(
            _core_names(pl.concat([stretches["core"], moves["core"].cast(pl.Int64)]), window),
            _link_events(_named(stretches, flows, window.coflows["id"]), flows.links),
            _move_events(moves, tids),
            _lane_events(lanes, cores + 1, tids),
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


def _core_names(cores: pl.Series, window: Window) -> Iterator[dict[str, Any]]:
    since = f", time since {window.origin:,.0f}" if window.origin else ""
    # Viewers keep process 0 for the idle task, and take a thread's number to be unique.
    for core in cores.unique().sort():
        process = {"name": f"core {core}{since}"}
        yield {"ph": "M", "name": "process_name", "pid": core + 1, "args": process}


def _link_events(stretches: pl.DataFrame, links: Links) -> Iterator[dict[str, Any]]:
    """A core's tracks are numbered in the order of `KINDS`, in which viewers then list them."""
    firsts = [0, *itertools.accumulate(span.stop - span.start for span in links.by_kind.values())]
    done, by_link = 0, stretches.sort("side", "link", "start")
    for (core, side, port), rows in by_link.group_by("core", "side", "port", maintain_order=True):
        tid = _FIRST_TRACK + core * links.count + firsts[side] + port
        track, name = {"pid": core + 1, "tid": tid}, f"{KINDS[side]} {port}"
        yield {"ph": "M", "name": "thread_name", **track, "args": {"name": name}}
        is_shared = (rows["start"] < rows["end"].shift()).any() or (rows["flows"] > 1).any()
        for begin, end, label, details in (_shared_slices if is_shared else _slices)(rows):
            yield {"ph": "X", "name": label, **track, **_span(begin, end), "args": details}
        tell("writing slices", done := done + rows.height, stretches.height)


def _move_events(moves: pl.DataFrame, tids: Iterator[int]) -> Iterator[dict[str, Any]]:
    """Instants, on a track of the core that the flows moved to."""
    for (core,), rows in moves.group_by("core", maintain_order=True):
        track = {"pid": core + 1, "tid": next(tids)}
        yield {"ph": "M", "name": "thread_name", **track, "args": {"name": "moves"}}
        for row in rows.iter_rows(named=True):
            name, time = f"{row['coflow']} from core {row['from_core']}", row["time"]
            details = {key: row[key] for key in ("coflow", "flow", "from_core", "left")}
            instant = {"ph": "i", "s": "t", "ts": _span(time, time)["ts"]}
            yield {**instant, "name": name, **track, "args": details}


def _lanes(result: Result, window: Window) -> pl.DataFrame:
    """What takes time but no link: spans with an `id`, and the name of their `process`."""
    faults = [(str(fault), start, end, "faults") for start, end, fault in window.faults(result)]
    parts = [
        spans.select("id", "start", "end", process=(f"{what} of " + pl.col("job")).fill_null(what))
        for what, spans in (("compute", window.computing), ("latency", window.latencies))
    ]
    parts.append(pl.DataFrame(faults, parts[0].schema, orient="row"))
    return pl.concat(part.sort("start") for part in parts)


def _lane_events(
    lanes: pl.DataFrame, first_pid: int, tids: Iterator[int]
) -> Iterator[dict[str, Any]]:
    """Each process has as many tracks as it has spans at once."""
    processes = lanes.group_by("process", maintain_order=True)
    for pid, ((name,), rows) in enumerate(processes, first_pid):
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
        name = row["coflow"] if row["rate"] else f"set-up for {row['coflow']}"
        yield row["start"], row["end"], name, details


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
