"""How kernels are compiled.

Numba's disk cache notices changes only in a function's own file, and not in the steps that it
takes from others. After editing those, delete the `__pycache__` folders.
"""

import gc
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from simcore.numerics.compile_notice import notice

Function = TypeVar("Function", bound=Callable[..., Any])

_OF_ALL: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_OF_STEPS = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate arrays."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing, which spares it all reference counting."""
    return _cached(function, _nrt=False)


def step(function: Function) -> Function:
    """Compile a named step of a kernel. It allocates nothing, and is inlined into its caller."""
    return _compiled(function, **_OF_STEPS)


def by_type(choose: Callable[[Any], Callable[..., Any]]) -> Callable[..., Any]:
    """A step that stands for whichever `choose` gives for the numba type of its first argument."""

    def chosen(first: Any, *rest: Any) -> Any:
        raise TypeError("only a kernel can call this")

    @overload(chosen, strict=False, jit_options=_OF_ALL | _OF_STEPS)
    def compile_for(first: Any, *rest: Any) -> Any:
        return cast(Any, choose(first)).py_func

    return chosen


def pinned(compiled: Function) -> Function:
    """A kernel for calls whose arguments always have the types of the first call's.

    Numba works out the types at every call, which for a large tuple of arrays takes longer than a
    small step itself. Other types are not noticed here, and would be misread; only a
    parameter that is annotated as a float takes whole numbers too.
    """
    entry = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            parameters = inspect.signature(compiled).parameters.values()
            types = [
                numba.float64 if parameter.annotation is float else numba.typeof(argument)
                for parameter, argument in zip(parameters, arguments, strict=True)
            ]
            entry = cast(Any, compiled).compile(tuple(types))
        return entry(*arguments)

    return cast(Function, call)


def _compiled(function: Function, **options: bool) -> Any:
    _jit_on.on_start(None)
    try:
        compiled = numba.njit(function, **_OF_ALL, **options)
    finally:
        _jit_on.on_end(None)
    # Numba would compile it again for each constant that a caller passes.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda types, named: for_types(
        tuple(map(numba.types.unliteral, types)),
        {name: numba.types.unliteral(kind) for name, kind in named.items()},
    )
    return compiled


def _cached(function: Function, **options: bool) -> Function:
    compiled = _compiled(function, **options)
    try:
        compiled.enable_caching()
    except RuntimeError:
        notice.is_kept = False
    return compiled


class _Announcing(event.Listener):
    """Gives the notice when one of our kernels begins to compile."""

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            notice.give()

    def on_end(self, ended: Any) -> None:
        """Numba requires this method; there is nothing more to say."""


class _NoCollecting(event.Listener):
    """Pauses the garbage collector while one of our kernels compiles, which saves a quarter."""

    def __init__(self) -> None:
        self._paused: list[bool] = []

    def on_start(self, started: Any) -> None:
        self._paused.append(_is_ours(started) and gc.isenabled())
        if self._paused[-1]:
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if self._paused and self._paused.pop():
            gc.enable()


def _is_ours(compiling: Any) -> bool:
    module = compiling.data["dispatcher"].py_func.__module__ or ""
    return module.startswith(("simcore.", "policies."))


class _JitOn(event.Listener):
    """Sets NUMBA_DISABLE_JIT aside while a kernel is defined or compiled.

    Kernels use records and vector instructions, so they cannot run as Python. Users' own numba
    functions still obey the variable.
    """

    def __init__(self) -> None:
        self._before: list[int] = []

    def on_start(self, started: Any) -> None:
        self._before.append(numba.config.DISABLE_JIT)
        numba.config.DISABLE_JIT = 0

    def on_end(self, ended: Any) -> None:
        numba.config.DISABLE_JIT = self._before.pop()


_jit_on = _JitOn()
if numba.config.DISABLE_JIT:
    event.register("numba:compiler_lock", _jit_on)
event.register("numba:compile", _Announcing())
event.register("numba:compile", _NoCollecting())
