"""What every lower bound returns."""

from collections.abc import Callable

import attrs

from simcore.model.workload import Workload
from topology import Fabric


@attrs.frozen
class Bound:
    """No schedule costs less than `value`. `kind` says how that is known, `note` what to mind."""

    value: float
    kind: str
    note: str = ""

    def ratio_of(self, cost: float) -> float:
        """A cost over this bound; 1 if the bound is 0."""
        return cost / self.value if self.value else 1.0


BoundFinder = Callable[[Workload, Fabric], Bound]
