"""When two floats count as equal.

Kernels freeze these constants into numba's disk cache: after changing one, delete the
`__pycache__` folders.
"""

# Times, loads and ratios that are relatively this close differ by rounding alone.
TIE = 1e-11
# A few steps of the clock's own resolution, relative to the time.
GRAIN = 2e-15
# Late in a long run, TIE of the clock can exceed a short flow's whole length. So a tie never
# takes more than this part of a flow's length off it.
SHAVE = 1e-6


def leeway(time: float, length: float) -> float:
    """How near to `time` a transmission of this `length` must end to end at that instant."""
    return min(TIE * time, SHAVE * length + GRAIN * time)
