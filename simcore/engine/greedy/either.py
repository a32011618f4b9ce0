"""Steps that go to whichever greedy kernel their state belongs to."""

from collections.abc import Callable
from typing import Any

from simcore.engine.greedy import filling, matching
from simcore.numerics.jit import by_type


def _by_state(for_matching: Callable[..., Any], for_filling: Callable[..., Any]) -> Any:
    return by_type(lambda m: for_matching if m.instance_class is matching.Matching else for_filling)


admit_coflow = _by_state(matching.admit_coflow, filling.admit_coflow)
advance = _by_state(matching.advance, filling.advance)
