"""What a diff has found."""

from functools import cached_property

import attrs

from scenarios.diagnosis.diffs.contributions import Split
from scenarios.diagnosis.diffs.first_difference import FirstDifference
from simcore import Result
from simcore.results.delays.explanation import Explanation
from simcore.results.metrics import Metric


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Findings:
    """`values` are the `metric` of the two `results`, which are called A and B.

    `parts` splits the change by what differs between the runs, and is None if that cannot be told.
    `explanations` are of the coflow or job that `is_asked_for`, or else lost most.
    `seed` is that of the workload or the policies, if it is known. `notes` are for the reader.
    """

    results: tuple[Result, Result]
    metric: str
    about: Metric
    values: tuple[float, float]
    split: Split
    parts: dict[str, float] | None
    part_words: dict[str, tuple[str, ...]]
    first_difference: FirstDifference | None
    explanations: tuple[Explanation, Explanation] | None
    is_asked_for: bool
    seed: int | None
    notes: list[str]
    seeds_tried: int = 1

    @property
    def change(self) -> float:
        """B's value less A's."""
        return self.values[1] - self.values[0]

    @cached_property
    def contributions(self) -> dict[str, float] | None:
        """The change by coflow or job, the largest first; None if the metric is no sum."""
        split = self.split
        if not split.is_exact:
            return None
        return {split.ids[row]: float(split.changes[row]) for row in split.largest_first}
