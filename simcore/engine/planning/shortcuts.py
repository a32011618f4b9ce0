"""Forms of built-in parts that read columns, and so spare the engine an object for each coflow.

A shortcut gives the answer that its part would. It belongs to one function or one exact class, so a
user's wrapper or subclass is always called itself.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from simcore.numerics.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_SHORTCUTS: dict[object, Callable[..., Any]] = {}


class CoflowsOnCore(NamedTuple):
    """The coflows of a core's backlog, by priority, and what each has sent on all cores."""

    core: int
    ids: list[str]
    sent: Floats


class Turns(NamedTuple):
    """The order in which `CoflowsOnCore` share evenly what is left, as places there.

    It holds, as do the rule's wishes, until those coflows change or one passes its limit.
    """

    order: Ints
    limits: Floats  # by place: what it may have sent


def shortcut_for(*parts: object) -> Callable[[Function], Function]:
    """Declare a shortcut. That of a class takes the instance first, and then as follows.

    An online ordering's takes `ReadyCoflows` and the fabric, and returns places in the first.
    An assignment's takes the `Flows` of any coflows, their numbers in the order of assigning, the
    fabric and the `Load`. It adds them to the loads by link, and returns their cores.
    A sharing rule's takes `CoflowsOnCore` and a context, and returns `Turns`.
    """

    def declare(shortcut: Function) -> Function:
        _SHORTCUTS.update(dict.fromkeys(parts, shortcut))
        return shortcut

    return declare


def shortcut_of(part: object) -> Callable[..., Any] | None:
    """A part's shortcut, if it has one."""
    if inspect.isfunction(part):
        return _SHORTCUTS.get(part)
    return partial(_SHORTCUTS[type(part)], part) if type(part) in _SHORTCUTS else None
