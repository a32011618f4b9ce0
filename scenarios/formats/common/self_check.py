"""Holding what a reader made against the totals that its file records."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simcore import Workload
from simcore.bounds.chain import earliest_ready
from simcore.printing.text import figure

_TOLERANCE = 0.05
_WORTH_NAMING = 0.005


class Total(NamedTuple):
    """`reasons` has, by a phrase, each part of `recorded` that ours is known to lack."""

    name: str
    unit: str
    recorded: float
    ours: float
    reasons: Mapping[str, float] = {}

    def checked(self, cautions: list[str]) -> str:
        """Both figures as a remark. A gap that the reasons do not close is added to `cautions`."""
        recorded, ours = (f"{figure(value)} {self.unit}" for value in (self.recorded, self.ours))
        if abs(self.recorded - self.ours - sum(self.reasons.values())) > _TOLERANCE * self.recorded:
            cautions.append(
                f"our {self.name} of {ours} is over {_TOLERANCE:.0%} from the recorded {recorded}, "
                "for no known reason; the workload may not be true to the file"
            )
        named = [
            f"{figure(amount)} {self.unit} {reason}"
            for reason, amount in self.reasons.items()
            if amount > _WORTH_NAMING * self.recorded
        ]
        without = f" without {' and '.join(named)}" if named else ""
        return f"{self.name} {recorded} recorded, ours {ours}{without}"


def free_span(workload: Workload) -> float:
    """When the job would end if sending took no time."""
    return float(earliest_ready(workload, np.zeros(len(workload.coflows))).max(initial=0))


def silence(workload: Workload, cause: str = "") -> list[str]:
    """The caution about a job that has no data, if it has none."""
    if workload.has_data.any():
        return []
    return [f"no data crosses the network, so all policies give the same result{cause}"]
