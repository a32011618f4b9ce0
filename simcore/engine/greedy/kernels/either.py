"""Steps that go to whichever greedy kernel their state belongs to."""

from types import ModuleType
from typing import Any

from simcore.engine.greedy.kernels import filling, keeping, matching, switching
from simcore.numerics.jit import by_type

KERNELS: dict[type, ModuleType] = {
    matching.Matching: matching,
    switching.Switching: switching,
    filling.Filling: filling,
    keeping.Keeping: keeping,
}


def _by_state(name: str) -> Any:
    return by_type(lambda m: getattr(KERNELS[m.instance_class], name))


admit_coflow, advance, needs_room = map(_by_state, ("admit_coflow", "advance", "needs_room"))
