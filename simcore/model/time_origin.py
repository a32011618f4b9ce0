"""Counting time from near the first release, where that is far from 0.

A float near 1.7e12, which is Unix time in ms, moves in steps of 0.24 µs. That is longer than a
packet takes on a fast link.

The origin is the first release rounded down, if that is over 10,000 times the shortest flow's
length and the last release is at most twice as late. Otherwise it is 0.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

from simcore.model.coflow import Coflow

# A clock that starts at fewer lengths of the shortest flow than this loses nothing that shows.
_FAR = 1e4
# A float that needs more digits than this was computed, not typed.
_TYPED_DIGITS = 16


def origin_of(coflows: Sequence[Coflow], rate: float) -> float:
    """The whole time before the first release; or 0, if counting from there gains little."""
    releases = [coflow.release for coflow in coflows]
    origin = float(math.floor(min(releases, default=0)))
    # Within a factor of 2, floats subtract exactly.
    if origin == 0 or max(releases) > 2 * origin:
        return 0.0
    sizes = (coflow.flows.size for coflow in coflows)
    smallest = min(size.min(where=size > 0, initial=math.inf) for size in sizes)
    shortest = smallest / rate if smallest < math.inf else 1.0
    return origin if origin > _FAR * shortest else 0.0


def times_since(origin: float, times: Sequence[float]) -> list[float]:
    """Each time minus the origin. Timestamps count as typed: 1700000000000.001 gives 0.001."""
    typed = [Decimal(repr(time)).normalize() for time in times]
    if all(len(time.as_tuple().digits) <= _TYPED_DIGITS for time in typed):
        return [max(0.0, float(time - Decimal(origin))) for time in typed]
    return [max(0.0, time - origin) for time in times]
