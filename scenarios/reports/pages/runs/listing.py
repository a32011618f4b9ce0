"""The coflows and jobs that a run's page lists. The page knows them by their rows."""

import numpy as np
import polars as pl

from simcore import Result
from simcore.numerics.arrays import Floats
from simcore.printing.text import printable
from simcore.results.log.window import Window

MOST_COFLOWS = 50_000


class Listing:
    """`places` are the listed coflows'. `row_of` and `job_of` are by place, and -1 for none.

    If there are too many, those in the window come first, and of those the ones with the highest
    `interest`: by default, the most slowed down.
    """

    def __init__(self, result: Result, window: Window, interest: Floats | None = None) -> None:
        self._result, self._window, table = result, window, window.coflows
        is_outside = (table["completion"] < window.start) | (table["release"] > window.end)
        interest = np.nan_to_num(result.slowdowns) if interest is None else interest
        self.by_interest = np.lexsort((-interest, is_outside.to_numpy()))[:MOST_COFLOWS]
        self.places = np.sort(self.by_interest)
        self.row_of = np.full(table.height, -1)
        self.row_of[self.places] = np.arange(len(self.places))
        listed = table["job"].gather(self.places).drop_nulls().unique().to_list()
        self.jobs = result.jobs.filter(pl.col("id").is_in(listed))
        self.job_rows = {id: row for row, id in enumerate(self.jobs["id"])}
        rows = [self.job_rows.get(job, -1) for job in table["job"].to_list()]
        self.job_of = np.array(rows, np.int64)

    def row(self, id: str) -> int:
        """A coflow's row, or -1."""
        return int(self.row_of[self._result.workload.index[id]])

    def coflow_columns(self) -> dict[str, pl.Series]:
        """With times on the window's clock."""
        table = self._window.coflows.with_columns(
            slowdown=pl.Series(self._result.slowdowns, nan_to_null=True), job=self.job_of
        )[self.places]
        shown = table.drop("after", "position", "largest_flow", "start", "admitted")
        return shown.to_dict() | {"name": names_of(table["id"])}

    def edge_columns(self) -> dict[str, pl.Series]:
        """The rows of each listed `coflow`, and of a predecessor that it runs `after`."""
        before, after = self.row_of[self._result.workload.edges.T]
        return pl.DataFrame({"coflow": after, "after": before}).filter(after >= 0).to_dict()

    def job_columns(self) -> dict[str, pl.Series]:
        """With times on the window's clock."""
        release = pl.col("release") - self._window.origin
        table = self.jobs.select(
            pl.col("id", "weight", "jct", "compute", "slowdown"),
            pl.col("gpus", "iteration_time", "gpu_utilisation"),
            release=release,
            completion=release + pl.col("jct"),
        )
        return table.to_dict() | {"name": names_of(table["id"])}


def names_of(ids: pl.Series) -> pl.Series:
    """Ids as a page shows them."""
    return pl.Series(list(map(printable, ids.to_list())), dtype=pl.String)
