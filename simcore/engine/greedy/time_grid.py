"""The grid that a run's times lie on, if there is one.

Under greedy transmission, every end time is a sum and difference of earlier ones, so rounding
errors can double again and again until they break a tie and change the schedule. But flow lengths
and releases are mostly whole multiples of some step, such as 0.8 ms, and then so is every time.
The kernel moves a time that is within rounding of the grid onto it, so errors never add up. It
moves no other time, so a wrong or missing grid does no harm.
"""

import math
from fractions import Fraction

import numpy as np

from simcore.numerics.arrays import Floats
from simcore.numerics.jit import lean_kernel
from simcore.numerics.rounding import GRAIN

# With more steps or a larger divisor than this, unrelated numbers would fit by chance.
_MOST_STEPS_TIMES_DIVISOR = 1e12
_MOST_PARTS = 10**12
_MOST_MISFITS = 20


class TimeGrid:
    """The step is `span` / `parts`; there is none while `span` is 0."""

    def __init__(self) -> None:
        self.span, self.parts = 0.0, 1
        self._misfits = 0

    def fits(self, time: float) -> bool:
        """Whether it is sure that `include` would do nothing for this time."""
        if self._misfits >= _MOST_MISFITS:
            return True
        steps = time * (self.parts / self.span) if self.span else math.inf
        return steps < math.inf and abs(math.remainder(steps, 1)) <= GRAIN * steps

    def include_flows(self, sizes: Floats, capacities: Floats) -> None:
        """Fit the lengths of flows on cores of these capacities. Equal sizes lie side by side."""
        if self._misfits >= _MOST_MISFITS or (
            self.span and _all_fit(sizes, capacities, self.parts / self.span)
        ):
            return
        sizes = sizes[np.append(True, sizes[1:] != sizes[:-1])[: len(sizes)]]
        for capacity in sorted(set(capacities.tolist())):
            self.include(sizes / capacity)

    @np.errstate(over="ignore", invalid="ignore")
    def include(self, times: Floats) -> None:
        """Divide the step until these times fit, leaving out those that never would."""
        if not self.span:
            self.span = float(times[times > 0].min()) if times.any() else 0.0
        while self.span and self._misfits < _MOST_MISFITS:
            steps = times * (self.parts / self.span)
            off = np.abs(steps - np.rint(steps)) > GRAIN * steps
            if not off.any():
                return
            self._divide_for(float(steps[off][0]))
            times = times[off][1:]

    def _divide_for(self, steps: float) -> None:
        most = min((_MOST_STEPS_TIMES_DIVISOR / steps) ** 0.5, _MOST_PARTS / self.parts)
        fit = Fraction(steps).limit_denominator(max(1, int(most)))
        if abs(fit - steps) <= GRAIN * steps:
            self.parts *= fit.denominator
        else:
            self._misfits += 1


@lean_kernel
def _all_fit(sizes: Floats, capacities: Floats, steps_per_time: float) -> bool:
    for size in sizes:
        for capacity in capacities:
            steps = size / capacity * steps_per_time
            if abs(steps - np.rint(steps)) > GRAIN * steps:
                return False
    return True
