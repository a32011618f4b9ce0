"""Forms of built-in parts that read columns, and so spare the engine an object for each coflow.

A shortcut gives the answer that its part would. It belongs to one function or one exact class, so a
user's wrapper or subclass is always called itself.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_SHORTCUTS: dict[object, Callable[..., Any]] = {}


def shortcut_for(*parts: object) -> Callable[[Function], Function]:
    """Declare a shortcut. That of a class takes the instance first, and then as follows.

    An online ordering's takes `ReadyCoflows` and the fabric, and returns places in the first.
    An assignment's takes the `Flows` of any coflows, their numbers in the order of assigning, the
    fabric and the `Load`. It adds them to the loads by link, and returns their cores.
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
