"""How kernels are compiled.

Numba's disk cache notices changes only in a function's own file, so a compiled function calls
only compiled functions of its own file.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate arrays."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing, which spares it all reference counting."""
    return _cached(function, _nrt=False)


def step(function: Function) -> Function:
    """Compile a named step of a kernel. It allocates nothing, and is inlined into its caller."""
    return numba.njit(
        function,
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,
    )


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(function, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        compiled.enable_caching()
    except RuntimeError:
        _notice.outlook = "no cache folder is writable: set NUMBA_CACHE_DIR to keep the result"
    return compiled


class _CompileNotice(event.Listener):
    """Says once why a first run is slow."""

    outlook = "later runs start at once"
    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith(("simcore.", "policies.")):
            self.given = True
            print(f"coflowlab: compiling kernels ({self.outlook})", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """Numba requires this method; there is nothing more to say."""


_notice = _CompileNotice()
event.register("numba:compile", _notice)
