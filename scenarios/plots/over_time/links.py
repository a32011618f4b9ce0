"""What the links did: a Gantt chart, and their utilisation."""

import math
from collections.abc import Callable

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from scenarios.plots import style
from scenarios.plots.over_time import fault_marks
from scenarios.plots.sources import needs
from simcore import Result
from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Array, Floats, Ints
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.narrowing import Ids, Narrowing, Numbers
from simcore.results.log.window import (
    IS_SETUP,
    Window,
    stretches_in,
    window_of,
    with_places,
    with_shares,
)
from simcore.results.summary import time_unit
from topology import Fault
from topology.errors import CoflowlabError, unknown
from topology.links import KINDS, Links

_MOST_BARS, _MOST_ROWS, _MOST_ROW_LABELS = 6000, 800, 60
_BINS = 600
_LABEL_HEIGHT = 0.145  # inches, with the space between two
_SETUP_COLOUR = "#3A3A3A"


@needs(Result)
def gantt(
    result: Result,
    *,
    side: str = "input",
    start: float | None = None,
    end: float | None = None,
    ax: Axes | None = None,
    core: Numbers = None,
    port: Numbers = None,
    coflow: Ids = None,
    job: Ids = None,
) -> Axes:
    """A row for each core's links of one kind, coloured by coflow, or by computing job.

    `side` is "input", "output", "uplink" or "downlink".
    """
    if side not in KINDS:
        raise unknown("side", side, KINDS)
    if side not in result.fabric.links.by_kind:
        raise CoflowlabError(f"this run's fabric has no racks, and so no {side}s")
    result.tables.require_full_log("a Gantt chart")
    window = window_of(result, start, end)
    narrowing = Narrowing.of(result, core, port, coflow, job)
    flows = LoggedFlows(result.from_origin)
    stretches = _narrowed(result, window, narrowing, flows).filter(side=KINDS.index(side))
    stretches, links, left_out = _busiest_rows(with_shares(result, stretches), pl.col("link"))
    rows = with_places(pl.DataFrame({"link": links}), flows.links)
    owners = window.coflows.select("job", coflow="id")[stretches["coflow"]]
    stretches = stretches.with_columns(owners)
    workload, noun, places = result.workload, "coflow", result.workload.index
    if (
        len(narrowing.jobs or workload.jobs) > 1
        and workload.computes.any()
        and not narrowing.coflows
    ):
        noun, places = "job", {job.id: place for place, job in enumerate(workload.jobs)}
    by_time = _busy_time(stretches, noun)
    named = sorted(by_time[: len(style.COLOURS)], key=places.__getitem__)
    shade = pl.col(noun).replace_strict(
        named, range(len(named)), default=len(named), return_dtype=pl.Int64
    )
    shade = pl.when(IS_SETUP).then(len(named) + 1).otherwise(shade if named else 0)
    stretches = stretches.with_columns(shade=shade)
    colours = [*style.COLOURS[: len(named)], style.GREY, _SETUP_COLOUR]
    ax = style.axes(ax, float(np.clip(1.8 + 0.15 * len(links), 2.8, 9)))
    remarks = [style.window_remark(window), style.narrowing_remark(narrowing), left_out]
    is_exclusive = np.allclose(stretches["share"], 1) and (stretches["flows"] == 1).all()
    if stretches.height <= _MOST_BARS and is_exclusive:
        _draw_bars(ax, stretches, colours, window, len(links))
    else:
        _draw_image(ax, stretches, colours, window, len(links))
        remarks.append(f"Aggregated into {_BINS} time bins; a {noun} fills its share of the link.")
    entries: fault_marks.Entries = [
        (Patch(color=colour), style.label(id)) for id, colour in zip(named, colours, strict=False)
    ]
    if others := len(by_time) - len(named):
        entries.append((Patch(color=style.GREY), f"{others} more"))
        remarks.append(f"The {len(named)} {noun}s that use the links longest have colours.")
    if stretches.select(IS_SETUP.any()).item():
        entries.append((Patch(color=_SETUP_COLOUR), "set-up"))
    moves = window.arrivals(flows).filter(pl.col("link").is_in(links.tolist()))
    moves = moves.filter(narrowing.owners(window.coflows)[moves["place"].to_numpy()])
    moved_to = links.searchsorted(moves["link"].to_numpy())
    entries += fault_marks.mark_moves(ax, moves["time"].to_numpy(), moved_to, "moved here")
    faults = narrowing.faults(window.faults(result))
    entries += fault_marks.hatch_faults(
        ax, faults, [_are_hit(links, flows.links, span.fault) for span in faults]
    )
    remarks.append(fault_marks.fault_remark(faults))
    style.legend(ax, entries, noun)
    groups = rows["core"].to_numpy(), rows["port"].to_numpy()
    _label_rows(ax, *groups, lambda core: f"core {core}", side, style.INK)
    style.time_axis(ax, window, time_unit(result.workload))
    style.headline(ax, f"Who used each {side}" + " link" * side.endswith("put"), remarks)
    return ax


@needs(Result)
def utilisation(
    result: Result,
    *,
    start: float | None = None,
    end: float | None = None,
    ax: Axes | None = None,
    core: Numbers = None,
    port: Numbers = None,
    coflow: Ids = None,
    job: Ids = None,
) -> Axes:
    """How busy each port's and each rack's links were, over all cores or those of `core`."""
    result.tables.require_full_log("a utilisation plot")
    window, ports = window_of(result, start, end), result.fabric.ports
    narrowing = Narrowing.of(result, core, port, coflow, job)
    flows = LoggedFlows(result.from_origin)
    speeds = flows.links.speeds[narrowing.cores or slice(None)]
    capacities = speeds.sum(axis=0) * unit_rate(result.workload.link_rate)
    stretches = _narrowed(result, window, narrowing, flows)
    capacity = pl.Series(capacities[stretches["link"].to_numpy() % flows.links.count])
    stretches, links, left_out = _busiest_rows(
        stretches.with_columns(share=pl.col("rate") / capacity),
        pl.col("side").cast(pl.Int64) * ports + pl.col("port"),
    )
    ax = style.axes(ax, float(np.clip(2 + 0.15 * len(links), 2.8, 6)))
    rows = max(1, len(links))
    busy = _bin_means(stretches, stretches["row"].to_numpy(), rows, window)
    extent = (window.start, window.end, rows - 0.5, -0.5)
    image = ax.imshow(
        busy, "cividis", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
    )
    ax.figure.colorbar(
        image, ax=ax, label="part of capacity in use", format=PercentFormatter(1), pad=0.015
    )
    noun = "port or rack" if flows.links.racks else "port"
    _label_rows(ax, *np.divmod(links, ports), lambda side: f"{KINDS[side]}s", noun, "white")
    style.time_axis(ax, window, time_unit(result.workload))
    cores = f" and {'these' if narrowing.cores else 'all'} cores" if len(speeds) > 1 else ""
    binned = f"Means over {_BINS} time bins{cores}."
    remarks = [style.window_remark(window), style.narrowing_remark(narrowing), binned, left_out]
    faults = narrowing.faults(window.faults(result))
    if fault_marks.mark_faults(ax, faults):
        remarks += [fault_marks.fault_remark(faults), "The time axis is red meanwhile."]
    style.headline(ax, "Link utilisation", remarks)
    return ax


def _narrowed(
    result: Result, window: Window, narrowing: Narrowing, flows: LoggedFlows
) -> pl.DataFrame:
    return narrowing.stretches(stretches_in(result, window, flows), window.coflows, result.fabric)


def _are_hit(numbers: Ints, links: Links, fault: Fault) -> Array:
    core, own = np.divmod(numbers, links.count)
    is_hit = np.zeros(links.count, bool)
    is_hit[links.of(fault.port, fault.rack)] = True
    return is_hit[own] & ((core == fault.core) | (fault.core is None))


def _busy_time(stretches: pl.DataFrame, key: str) -> list:
    """The values of `key`, the one with the most link time first."""
    time = ((pl.col("end") - pl.col("start")) * pl.col("share")).sum()
    return (
        stretches.group_by(key)
        .agg(time=time)
        .sort("time", key, descending=[True, False])[key]
        .to_list()
    )


def _busiest_rows(stretches: pl.DataFrame, link: pl.Expr) -> tuple[pl.DataFrame, Ints, str]:
    """The stretches with a `row` for their link, the rows' links, and a remark if some are cut."""
    stretches = stretches.with_columns(link=link)
    used = _busy_time(stretches, "link")
    links = np.sort(np.array(used[:_MOST_ROWS], np.int64))
    remark = "" if used else "Nothing that matches was sent."
    if len(used) > len(links):
        stretches = stretches.filter(pl.col("link").is_in(links.tolist()))
        remark = f"The busiest {len(links)} of {len(used):,} links."
    return (
        stretches.with_columns(row=links.searchsorted(stretches["link"].to_numpy())),
        links,
        remark,
    )


def _bin_means(stretches: pl.DataFrame, rows: Ints, height: int, window: Window) -> Floats:
    """The exact mean share of each row in each time bin."""
    steps, share = np.zeros(height * (_BINS + 2)), stretches["share"].to_numpy()
    for bound, sign in (("start", 1), ("end", -1)):
        place = (stretches[bound].to_numpy() - window.start) / (window.end - window.start) * _BINS
        cells, late = rows * (_BINS + 2) + place.astype(np.int64), place % 1
        steps += np.bincount(cells, sign * share * (1 - late), len(steps))
        steps += np.bincount(cells + 1, sign * share * late, len(steps))
    return steps.reshape(height, -1).cumsum(axis=1)[:, :_BINS]


def bars(start: Array, end: Array, row: Array, height: float = 0.8) -> Array:
    """The corners of horizontal bars."""
    low, high = row - height / 2, row + height / 2
    return np.stack([np.stack([start, end, end, start], 1), np.stack([low, low, high, high], 1)], 2)


def _draw_bars(
    ax: Axes, stretches: pl.DataFrame, colours: list[str], window: Window, rows: int
) -> None:
    start, end, row, shade = (
        stretches[name].to_numpy() for name in ("start", "end", "row", "shade")
    )
    faces = [colours[index] for index in shade]
    ax.add_collection(
        PolyCollection(
            list(bars(start, end, row)), facecolors=faces, edgecolors="white", linewidths=0.2
        )
    )
    if rows > _MOST_ROW_LABELS:
        return
    is_long = (end - start > 0.025 * (window.end - window.start)) & (
        stretches["rate"] > 0
    ).to_numpy()
    for place in np.flatnonzero(is_long).tolist():
        name = style.label(stretches["coflow"][place])
        if end[place] - start[place] > 0.009 * (len(name) + 1) * (window.end - window.start):
            ink = "white" if sum(to_rgb(faces[place])) < 1.3 else style.INK
            ax.text(
                (start[place] + end[place]) / 2,
                row[place],
                name,
                size=7,
                color=ink,
                ha="center",
                va="center_baseline",
            )


def _draw_image(
    ax: Axes, stretches: pl.DataFrame, colours: list[str], window: Window, rows: int
) -> None:
    """Each row is a few lines of pixels, which the coflows fill by their shares."""
    cells = stretches["shade"].to_numpy() * rows + stretches["row"].to_numpy()
    filled = (
        _bin_means(stretches, cells, len(colours) * rows, window)
        .reshape(-1, rows, _BINS)
        .cumsum(axis=0)
    )
    lines = int(np.clip(_MOST_ROWS // rows, 1, 40))
    gap = lines // 5
    levels = (np.arange(lines) - gap // 2 + 0.5) / (lines - gap)
    shades = np.stack(
        [(filled < (level if level > 0 else np.inf)).sum(axis=0) for level in levels], 1
    )
    pixels = np.array([to_rgb(colour) for colour in (*colours, "white")])[shades.reshape(-1, _BINS)]
    ax.imshow(
        pixels,
        aspect="auto",
        extent=(window.start, window.end, rows - 0.5, -0.5),
        interpolation="nearest",
    )


def _label_rows(
    ax: Axes, group: Ints, port: Ints, group_name: Callable[[int], str], noun: str, ink: str
) -> None:
    """Rows come in groups: number the rows if there is room, and name the groups."""
    ax.set_ylim(max(1, len(port)) - 0.5, -0.5)
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    lengths = np.diff(starts, append=len(port))
    room = max(1, int(ax.bbox.height / ax.figure.dpi / _LABEL_HEIGHT))
    every = 2 ** math.ceil(math.log2(max(1, len(port) / room)))
    in_group, of_group = np.arange(len(port)) - starts.repeat(lengths), lengths.repeat(lengths)
    ticks = np.flatnonzero((in_group % every == 0) & (in_group + every <= of_group))
    ax.set_yticks(ticks, map(str, port[ticks]), fontsize=8)
    for first in starts[1:]:
        ax.axhline(first - 0.5, color=ink, linewidth=0.8)
    named = slice(None, None, math.ceil(len(starts) / min(room, 30)) or 1)
    outer = ax.secondary_yaxis("left")
    outer.set_ticks(
        (starts + lengths / 2 - 0.5)[named], [group_name(k) for k in group[starts][named]]
    )
    outer.tick_params(length=0, pad=16 + 5 * len(str(port.max(initial=0))))
    outer.set_ylabel(noun, labelpad=12)
