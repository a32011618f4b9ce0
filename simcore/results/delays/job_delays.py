"""Which job delays which, by time on their critical paths."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from simcore.printing.terminal import fitted, paragraph
from simcore.printing.text import figure
from simcore.results.critical_path import critical_paths
from simcore.results.delays.explainer import Explainer
from simcore.results.record import RunRecord

_MOST_SHOWN = 10
_SCHEMA = pl.Schema(dict.fromkeys(("job", "blocker", "link"), pl.String) | {"time": pl.Float64})


class JobDelays(NamedTuple):
    """`blockers` has a row per job, other job and link. The rest was lost to dead or slow links."""

    blockers: pl.DataFrame
    stopped: float = 0.0
    slowed: float = 0.0


def job_delays(result: RunRecord, explainer: Explainer | None = None) -> JobDelays:
    """A link stands for its like on all cores, since ties among equal cores name any of them."""
    places = [place for path in critical_paths(result).values() for place in path]
    if not places:
        return JobDelays(pl.DataFrame(schema=_SCHEMA))
    explainer = explainer or Explainer.of(result, places)
    links, job_of = result.fabric.links, [coflow.job for coflow in result.workload.coflows]
    times: dict[tuple[str | None, str | None, int], float] = defaultdict(float)
    stopped = slowed = 0.0
    for place, own in zip(places, explainer.each(places), strict=True):
        stopped, slowed = stopped + own.stopped, slowed + own.slowed
        parts = own.blockers.tolist(), own.links.tolist(), own.times.tolist()
        for blocker, link, time in zip(*parts, strict=True):
            if job_of[blocker] != job_of[place]:
                times[job_of[place], job_of[blocker], link % links.count] += time
    rows = [(job, by, links.name(link), time) for (job, by, link), time in times.items()]
    blockers = pl.DataFrame(rows, _SCHEMA, orient="row")
    return JobDelays(blockers.sort("time", descending=True, maintain_order=True), stopped, slowed)


def worst_pairs(blockers: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """The longest delays of a `job` by a `blocker`, with their `share` of its JCT, and `links`."""
    pairs = blockers.group_by("blocker", "job", maintain_order=True).agg(
        pl.col("time").sum(), links="link"
    )
    worst = pairs.sort("time", descending=True, maintain_order=True).head(_MOST_SHOWN)
    return worst.join(jobs.select("jct", job="id"), "job", maintain_order="left").select(
        "blocker",
        "job",
        "time",
        share=pl.col("time") / pl.col("jct"),
        links=pl.Series(map(_in_words, worst["links"].to_list()), dtype=pl.String),
    )


def _in_words(links: list[str]) -> str:
    return links[0] + (f" (+{len(links) - 1:,})" if links[1:] else "")


def job_delays_heading(delays: JobDelays, jobs: pl.DataFrame, unit: str) -> str:
    """What the delays come to."""
    blockers, whole = delays.blockers, jobs["jct"].to_numpy().sum()

    def amount(time: float) -> str:
        return f"{figure(time)}{unit} in all ({time / whole:.1%} of their JCTs)"

    losses = ("Dead", delays.stopped), ("Slowed", delays.slowed)
    text = "".join(f"{state} links cost jobs {amount(lost)}. " for state, lost in losses if lost)
    if blockers.is_empty():
        return f"{text}No job delayed another."
    pairs = blockers.n_unique(["job", "blocker"])
    cut = f" These are the {_MOST_SHOWN} worst of {pairs:,} pairs." if pairs > _MOST_SHOWN else ""
    return (
        f"{text}Jobs delayed each other by {amount(blockers['time'].to_numpy().sum())}. A delay is "
        "time in which a link on a job's critical path was taken, and removing the blocker may "
        "save less. The link is where it was longest, summed over the cores; (+N) counts the "
        f"other links.{cut}"
    )


def job_delays_as_text(delays: JobDelays, jobs: pl.DataFrame, unit: str) -> str:
    """Job against job, for a terminal."""
    heading = paragraph(job_delays_heading(delays, jobs, unit))
    if delays.blockers.is_empty():
        return f"{heading}\nTo see where a job's own time went, give its id."
    rows = [("blocker", "delayed", "by", "of its JCT", "on")]
    rows += [
        (blocker, job, f"{figure(time)}{unit}", f"{share:.1%}", links)
        for blocker, job, time, share, links in worst_pairs(delays.blockers, jobs).iter_rows()
    ]
    return f"{heading}\n\n{fitted(rows, '<<>><', keys=2)}"
