"""The explanations of all coflows as tables, and who delays whom."""

from typing import NamedTuple

import numpy as np
import polars as pl

from simcore.numerics.arrays import Ints, joined
from simcore.printing.terminal import fits, paragraph
from simcore.printing.text import figure, printable, table
from simcore.results.delays.explainer import Explainer
from simcore.results.delays.shares.attribution import Shares

_MOST_SHOWN = 10
_OF_THE_FABRIC = {"stopped": "Dead links", "slowed": "Slowed links", "setting_up": "Set-ups"}
_UNDER_WAY = ("transmitting", "blocked", "idle", "stopped", "slowed", "setting_up")


class DelayTables(NamedTuple):
    """`explanations` has a row per coflow, and `blockers` one per coflow, blocker and link."""

    explanations: pl.DataFrame
    blockers: pl.DataFrame


def blocker_table(explainer: Explainer, places: Ints, shares: list[Shares]) -> pl.DataFrame:
    """For the coflows with these shares, the places of each `coflow` and `blocker`, by link."""
    blocked = [own for own in shares if len(own.times)]
    links = pl.Series(joined([own.links for own in blocked], np.int64))
    names = {link: explainer.link_name(link) for link in links.unique()}
    return pl.DataFrame(
        {
            "coflow": places.repeat([len(own.times) for own in shares]),
            "blocker": joined([own.blockers for own in blocked], np.int64),
            "link": links.replace_strict(names, return_dtype=pl.String).cast(pl.String),
            "time": joined([own.times for own in blocked], np.float64),
        }
    )


def delay_tables(explainer: Explainer) -> DelayTables:
    """Explain every coflow."""
    result = explainer.result
    ids = pl.Series(list(result.workload.index), dtype=pl.String)
    shares = list(explainer.each(range(len(ids))))
    by_place = blocker_table(explainer, np.arange(len(ids)), shares)
    delayed, blocker, time = (by_place[name].to_numpy() for name in ("coflow", "blocker", "time"))
    blockers = by_place.with_columns(coflow=ids.gather(delayed), blocker=ids.gather(blocker))
    by_others = time * (blocker != delayed)
    times = {
        "cct": result.ccts,
        "waiting": explainer.waiting,
        "computing": result.workload.computes,
        "transmitting": [own.transmitting for own in shares],
        "blocked": np.bincount(delayed, time, len(ids)),
        "idle": [own.idle for own in shares],
        "stopped": [own.stopped for own in shares],
        "blocked_by_others": np.bincount(delayed, by_others, len(ids)),
        "delay_caused": np.bincount(blocker, by_others, len(ids)),
        "latency": explainer.latencies,
        "slowed": [own.slowed for own in shares],
        "setting_up": [own.setting_up for own in shares],
    }
    figures = {name: np.asarray(column, np.float64) for name, column in times.items()}
    return DelayTables(pl.DataFrame({"id": ids, **figures}), blockers)


def worst_blockers(blockers: pl.DataFrame) -> pl.DataFrame:
    """A row for each coflow that delayed others, the worst first."""
    pairs = (
        blockers.filter(pl.col("coflow") != pl.col("blocker"))
        .group_by("blocker", "coflow", maintain_order=True)
        .agg(pl.col("time").sum())
    )
    return (
        pairs.group_by("blocker", maintain_order=True)
        .agg(
            delay_caused=pl.col("time").sum(),
            delayed=pl.len(),
            most_delayed=pl.col("coflow").get(pl.col("time").arg_max()),
            by=pl.col("time").max(),
        )
        .sort("delay_caused", descending=True, maintain_order=True)
    )


def delays_as_text(explanations: pl.DataFrame, worst: pl.DataFrame, unit: str) -> str:
    """Who delays whom, for a terminal."""
    sums = explanations.drop("id").sum()
    delay = sums["blocked_by_others"].item()
    under_way = sum(sums[part].item() for part in _UNDER_WAY)
    of_links = "".join(
        f"{cause} cost coflows {figure(lost)}{unit} in all ({lost / under_way:.1%}).\n"
        for part, cause in _OF_THE_FABRIC.items()
        if (lost := sums[part].item())
    )
    if worst.is_empty():
        return f"{of_links}No coflow delayed another."
    heading = (
        f"Coflows delayed each other by {figure(delay)}{unit} in all, which is "
        f"{delay / under_way:.1%} of their time from ready to complete. "
        f"{worst.height:,} of {explanations.height:,} caused any. A delay is time in which a last "
        "flow's link was taken, and removing the blocker may save less."
    )
    rows = [("blocker", "delay caused", "share", "coflows", "most delayed", "by")]
    rows += [
        (
            printable(id),
            f"{figure(time)}{unit}",
            f"{time / delay:.1%}",
            f"{count:,}",
            printable(most),
            f"{figure(by)}{unit}",
        )
        for id, time, count, most, by in worst.head(_MOST_SHOWN).iter_rows()
    ]
    # Ids stay whole, since they are what the user passes to `explain` next.
    shown = rows if fits(rows) else [row[:4] for row in rows]
    return f"{of_links}{paragraph(heading)}\n\n{table(shown, '<>>><>'[: len(shown[0])])}"
