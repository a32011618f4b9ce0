"""The bars of a page's charts: exact while they are few enough, and merged in time bins if not."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from scenarios.reports.pages.runs.listing import Listing
from simcore.printing.text import figure
from simcore.results.log.window import IS_SETUP, Window, joined_spans

MOST_BARS, _MOST_SPANS = 500_000, 100_000
# Times go into the page as whole numbers of these parts of the window, which pack well.
_TICKS = 2**40
_OWNERS = {
    ("coflow", "job"): "each coflow's",
    ("job",): "each job's",
    (): "all coflows'",
}


def link_bars(
    stretches: pl.DataFrame, listing: Listing, window: Window, unit: str
) -> dict[str, Any]:
    """Columns by link and start, and a `remark` on what is merged. `stretches` have a `share`.

    `setup` is 1 for the bars of set-ups, and None if there are none.
    """
    place = stretches["coflow"].to_numpy()
    owners = {"coflow": listing.row_of[place], "job": listing.job_of[place]}
    owned = stretches.select("link", "start", "end", "share", setup=IS_SETUP, **owners)
    bars, remark = _seamless(owned), ""
    if bars.height > MOST_BARS:
        for kept, bins in _coarser(has_jobs=len(listing.jobs) > 0):
            width = (window.end - window.start) / bins
            if (merged := _merged(bars, kept, window.start, width)).height <= MOST_BARS:
                break
        bars, remark = (
            merged,
            (
                f"Aggregated: {_OWNERS[kept]} short transmissions on a link are merged in bins "
                f"of {figure(width)}{unit}. For full detail, run report with --start and --end."
            ),
        )
    bars = bars.sort("link", "start")
    columns = bars.select("link", "coflow", "job", pl.col("share").round_sig_figs(4))
    setups = bars["setup"].cast(pl.Int8) if bars["setup"].any() else None
    about = {"setup": setups, "remark": remark}
    return columns.to_dict() | _in_ticks(bars, window) | about


def sending_spans(stretches: pl.DataFrame, listing: Listing, window: Window) -> dict[str, Any]:
    """When each listed coflow sent anything. Gaps are closed as far as their number demands."""
    inputs = stretches.filter(pl.col("rate") > 0, side=0)
    rows = inputs.select("start", "end", coflow=listing.row_of[inputs["coflow"].to_numpy()])
    spans, gap = joined_spans(rows.filter(pl.col("coflow") >= 0), "coflow", 0), 0.0
    while spans.height > max(_MOST_SPANS, len(listing.places)):
        gap = 4 * gap or (window.end - window.start) / 2**20
        spans = joined_spans(spans, "coflow", gap)
    return {"coflow": spans["coflow"], "closedGap": gap} | _in_ticks(spans, window)


def move_marks(arrivals: pl.DataFrame, listing: Listing) -> dict[str, Any]:
    """When flows of a coflow moved to a link. If that is too often, the first times are kept."""
    place = arrivals["place"].to_numpy()
    marks = arrivals.select("time", "link", coflow=listing.row_of[place], job=listing.job_of[place])
    marks = marks.unique(maintain_order=True)
    return marks.head(_MOST_SPANS).to_dict() | {"isCut": marks.height > _MOST_SPANS}


def _seamless(bars: pl.DataFrame) -> pl.DataFrame:
    """One bar for a coflow that goes on at the same rate, whichever of its flows are sending."""
    keys = pl.col("link", "coflow", "job", "share", "setup")
    opens = pl.any_horizontal(keys != keys.shift(), pl.col("start") != pl.col("end").shift())
    bars = bars.sort("link", "coflow", "start").with_columns(opens=opens.fill_null(True))
    ends = bars.filter(pl.col("opens").shift(-1, fill_value=True))["end"]
    return bars.filter("opens").with_columns(ends).drop("opens")


def _coarser(has_jobs: bool) -> Iterator[tuple[tuple[str, ...], int]]:
    """Whose bars are kept apart, and in how many bins: from the most detail to the least."""
    for owners in [("coflow", "job"), ("job",)] if has_jobs else [("coflow", "job")]:
        yield from ((owners, 4**power) for power in range(8, 3, -1))
    yield from (((), 4**power) for power in range(6, -1, -1))


def _merged(
    bars: pl.DataFrame, owners: tuple[str, ...], start: float, width: float
) -> pl.DataFrame:
    """Short bars that begin in one bin become one, which carries the same data."""
    length = pl.col("end") - pl.col("start")
    bars = bars.with_columns(
        pl.lit(-1, pl.Int64).alias(n) for n in ("coflow", "job") if n not in owners
    )
    short = (
        bars.filter(length <= width)
        .group_by("link", "coflow", "job", "setup", bin=(pl.col("start") - start) // width)
        .agg(pl.col("start").min(), pl.col("end").max(), data=(pl.col("share") * length).sum())
        .with_columns(share=pl.col("data") / length)
        .sort("link", "coflow", "job", "setup", "bin")
    )
    return pl.concat([bars.filter(length > width), short.select(bars.columns)])


def _in_ticks(spans: pl.DataFrame, window: Window) -> dict[str, Any]:
    """Each span's `length`, and its `gap` from the end of the one before."""
    tick = (window.end - window.start) / _TICKS
    start, end = (
        ((spans[n] - window.start) / tick).round().cast(pl.Int64) for n in ("start", "end")
    )
    gaps = start - end.shift(fill_value=0)
    return {"tick": tick, "gap": gaps, "length": end - start}
