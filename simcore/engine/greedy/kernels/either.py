"""What the greedy kernels have in common, built on the steps of whichever a state belongs to.

Each has `admit_coflow`, `needs_room`, `settle`, and `end_what_is_due`, which returns how many flows
or set-ups it has ended.
"""

from types import ModuleType
from typing import Any

import numpy as np

from simcore.engine.greedy.kernels import filling, keeping, matching, switching
from simcore.engine.greedy.kernels.sending import leeway_at
from simcore.numerics.arrays import Ints
from simcore.numerics.jit import by_type, lean_kernel

AT_LIMIT, AT_COFLOW_END, PAUSED = range(3)
KERNELS: dict[type, ModuleType] = {
    matching.Matching: matching,
    switching.Switching: switching,
    filling.Filling: filling,
    keeping.Keeping: keeping,
}


def _by_state(name: str) -> Any:
    return by_type(lambda m: getattr(KERNELS[m.instance_class], name))


admit_coflow, needs_room = _by_state("admit_coflow"), _by_state("needs_room")
_settle, _end_what_is_due = _by_state("settle"), _by_state("end_what_is_due")


@lean_kernel
def admit(m: Any, coflows: Ints) -> None:
    """Queue the unfinished flows of coflows that are sorted by rank."""
    for place in range(len(coflows) - 1, -1, -1):
        admit_coflow(m, coflows[place])


@lean_kernel
def advance(m: Any, limit: float, flows: int) -> int:
    """Settle, then go from instant to instant. Pause once this many flows or set-ups are over."""
    tally, ended = m.tally[0], 0
    while not needs_room(m):
        _settle(m)
        if ended >= flows:
            break
        due, leeway = m.ends[1], leeway_at(m, limit)
        if due > limit + leeway or due == np.inf:
            return AT_LIMIT
        tally.now = due
        ended += _end_what_is_due(m)
        if due >= limit - leeway:
            return AT_LIMIT
        if tally.finished:
            return AT_COFLOW_END
    return PAUSED
