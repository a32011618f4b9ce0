"""The one metric by which two runs are compared."""

from collections.abc import Callable

from scenarios.experiments.analysis.own_metric import MetricChoice, MetricSpec
from scenarios.experiments.analysis.statistics import column_of, frame_of, headline
from simcore import Result
from simcore.numerics.arrays import Array
from simcore.results.metrics import METRICS, metrics_of, sample_of


class Judge:
    """A built-in metric or a user's own. `about` describes it."""

    def __init__(self, choice: MetricChoice | None, run: Result) -> None:
        """With no choice, it is the one that a comparison of `run` would lead with."""
        spec = MetricSpec.of(choice)
        self._own = spec.build() if spec else None
        if self._own:
            self.name, self.about = self._own.name, self._own.described
        else:
            row = {column_of(name): value for name, value in metrics_of(run).items()}
            self.name = headline(frame_of([row]), None if choice is None else str(choice))
            self.about = METRICS[self.name]

    def value(self, result: Result, counted: Array | None = None) -> float | None:
        """None if the metric does not apply. `counted` marks the coflows after a warm-up."""
        if self._own:
            return self._own.of(result)
        if self.name == "objective" and counted is None:  # searches ask for it very often
            return result.total_weighted_completion
        return self.about.measure(sample_of(result, counted))

    def value_of(self, run: Callable[[bool], Result], counted: Array | None = None) -> float | None:
        """The same for a run that is still to be made, and is told whether to log."""
        return self._own.measured(run)[1] if self._own else self.value(run(False), counted)
