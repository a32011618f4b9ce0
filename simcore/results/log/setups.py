"""From the log's `setup` events to the stretches in which circuits were being set up."""

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array
from simcore.numerics.rounding import TIE
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.pieces import pieces
from simcore.results.log.stretches import STRETCH
from simcore.results.record import RunRecord


def setups_between(run: RunRecord, flows: LoggedFlows, since: float, until: float) -> Array:
    """A stretch with rate 0 for each link of each set-up that reaches into a span of time.

    It is the stretch of the flow that then sends, or else of the one that began it.
    """
    if not run.fabric.has_circuits:
        return np.zeros(0, STRETCH)
    longest = run.fabric.setup_times.max()
    is_near = pl.col("time").is_between(since - longest, (until + longest) * (1 + 2 * TIE))
    log = run.tables.events().select("time", "kind", "coflow", "flow", "src", "dst", "core")
    kinds = pl.col("kind").is_in(["setup", "start", "resume"])
    events = pl.concat([log.head(0).collect(), *pieces(log, is_near & kinds)])
    events = events.select("time", "src", "dst", "core", "kind", number=flows.numbers(events))
    delays = pl.Series(run.fabric.setup_times).gather(events["core"])
    # On an input, what follows a set-up is another one, or a flow that is sent on that circuit.
    following = {name: pl.col(name).shift(-1).over("core", "src") for name in ("time", "kind")}
    up = pl.col("time") + pl.col("delay")
    is_used = (following["kind"] != "setup") & (following["time"] <= up * (1 + 2 * TIE))
    setups = (
        events.with_columns(delay=delays)
        .with_columns(
            up=pl.when(is_used).then(following["time"]).otherwise(up),
            number=pl.when(is_used)
            .then(pl.col("number").shift(-1).over("core", "src"))
            .otherwise("number"),
        )
        .filter(kind="setup")
    )
    torn_down = (pl.col("time").shift(-1).over("core", side) for side in ("src", "dst"))
    setups = setups.with_columns(end=pl.min_horizontal("up", *torn_down)).filter(
        pl.col("end") > since, pl.col("time") < until, pl.col("end") > pl.col("time")
    )
    number, core, start, end = (setups[n].to_numpy() for n in ("number", "core", "time", "end"))
    stretches = np.zeros((len(number), 2), STRETCH)
    stretches["start"], stretches["end"] = start[:, None], end[:, None]
    stretches["link"], stretches["flows"] = flows.routes(number, core), 1
    stretches["flow"], stretches["coflow"] = number[:, None], flows.owner[number, None]
    return stretches.ravel()
