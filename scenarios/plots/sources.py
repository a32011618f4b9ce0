"""Checking that a plot is given the kind of thing that it draws."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import ParamSpec

from matplotlib.axes import Axes

from scenarios.experiments.compare import Comparison
from scenarios.experiments.sweeps.grid import Sweep
from simcore import Result, Workload
from topology.errors import CoflowlabError, quoted

Arguments = ParamSpec("Arguments")

# By what was given and what is needed, how to get from one to the other.
_WAYS: dict[tuple[type, type], str] = {
    (Workload, Result): "simulate(workload, fabric, policy) gives one",
    (Workload, Comparison): "compare(workload, fabric, policies) gives one",
    (Result, Comparison): "compare(workload, fabric, policies) gives one",
    (Comparison, Result): "simulate(workload, fabric, policy) gives one",
    (Sweep, Comparison): "a sweep gives one with .at(load=0.9)",
}


def needs(*kinds: type) -> Callable[[Callable[Arguments, Axes]], Callable[Arguments, Axes]]:
    """Have a plot refuse a first argument that is of none of these kinds."""

    def guarded(plot: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
        name = next(iter(inspect.signature(plot).parameters))

        @functools.wraps(plot)
        def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Axes:
            if args or name in kwargs:
                _check(plot.__name__, args[0] if args else kwargs[name], kinds)
            return plot(*args, **kwargs)

        return checked

    return guarded


def _check(plot: str, given: object, kinds: tuple[type, ...]) -> None:
    if isinstance(given, kinds):
        return
    is_plain = given is None or isinstance(given, str | int | float)
    got = quoted(given) if is_plain else _in_words(type(given))
    ways = [_WAYS[type(given), kind] for kind in kinds if (type(given), kind) in _WAYS]
    if isinstance(given, str | os.PathLike):
        ways.append(f"{kinds[0].__name__}.load(folder) opens a saved one")
    needed = " or ".join(map(_in_words, kinds))
    raise CoflowlabError("; ".join([f"{plot} needs {needed}, not {got}", *ways[:1]]))


def _in_words(kind: type) -> str:
    return f"{'an' if kind.__name__[0] in 'AEIOUaeiou' else 'a'} {kind.__name__}"
