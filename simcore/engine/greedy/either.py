"""Steps that go to whichever greedy kernel their state belongs to."""

from collections.abc import Callable
from typing import Any

from simcore.engine.greedy import filling, matching
from simcore.numerics.arrays import Array
from simcore.numerics.jit import by_type, step


def _by_state(for_matching: Callable[..., Any], for_filling: Callable[..., Any]) -> Any:
    return by_type(lambda m: for_matching if m.instance_class is matching.Matching else for_filling)


@step
def _inputs(m: matching.Matching) -> Array:
    return m.links[: m.rows.inputs]


@step
def _runners(m: filling.Filling) -> Array:
    return m.runners


admit_coflow = _by_state(matching.admit_coflow, filling.admit_coflow)
advance = _by_state(matching.advance, filling.advance)
senders = _by_state(_inputs, _runners)
