"""Starting every run from the policy as it was passed, wherever it keeps its state.

A copy by cloudpickle would not do: within one process it gives back the same class, with its state.
"""

import copy
import functools
import inspect
import io
import sys
import sysconfig
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs

from simcore import Policy, Result, Workload
from simcore.policy import ROLES
from topology.errors import quoted

_OURS = ("coflowlab", "scenarios", "policies", "simcore", "topology")
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_UNCHANGING = (ModuleType, type, Workload, Result, io.IOBase, property, staticmethod, classmethod)


@contextmanager
def fresh(policy: Policy) -> Iterator[Policy]:
    """A copy of the policy to run.

    Functions and classes cannot be copied. So the variables that users' code reaches from them
    (closures, defaults, globals and class attributes) hold copies until the block ends.
    """
    with ExitStack() as undo:
        copier = _Copier(undo)
        yield attrs.evolve(policy, **{role: copier.copy(getattr(policy, role)) for role in ROLES})


class _Copier:
    def __init__(self, undo: ExitStack) -> None:
        self._undo = undo
        self._memo: dict[int, Any] = {}
        self._seen: dict[object, object] = {}  # also keeps the ids in use

    def copy(self, value: Any) -> Any:
        self._visit(value)
        if isinstance(value, _UNCHANGING):
            return value
        whole = {*self._memo, id(self._memo)}
        try:
            return copy.deepcopy(value, self._memo)
        except Exception:
            for half_made in self._memo.keys() - whole:
                del self._memo[half_made]
        return self._copy_in_parts(value)

    def _copy_in_parts(self, value: Any) -> Any:
        """For an object that holds such as an open file."""
        if isinstance(value, MethodType):
            return MethodType(value.__func__, self.copy(value.__self__))
        if id(value) in self._memo:
            return self._memo[id(value)]
        if isinstance(value, functools.partial):
            keywords = {name: self.copy(item) for name, item in value.keywords.items()}
            copied = functools.partial(
                self.copy(value.func), *map(self.copy, value.args), **keywords
            )
            vars(copied).update(vars(value))
            return copied
        if _is_users(type(value)) and hasattr(value, "__dict__"):
            copied = self._memo[id(value)] = copy.copy(value)
            vars(copied).update({name: self.copy(item) for name, item in vars(value).items()})
            return copied
        warnings.warn(
            f"a policy uses a {quoted(type(value).__name__)} that cannot be copied, so any state "
            "in it passes from one run to the next",
            stacklevel=1,
        )
        return value

    def _visit(self, value: Any) -> None:
        """Find the users' functions and classes that a value leads to."""
        if not self._is_new(id(value), value):
            return
        if isinstance(value, functools.partial):
            self._visit(value.func)
        elif isinstance(value, MethodType):
            self._visit(value.__func__)
            self._visit(value.__self__)
        elif isinstance(value, staticmethod | classmethod):
            self._visit(value.__func__)
        elif isinstance(value, FunctionType):
            if _is_users(value):
                self._visit_function(value)
        elif isinstance(value, type):
            for kind in filter(_is_users, value.__mro__):
                self._visit_class(kind)
        elif _is_users(type(value)):
            for held in (type(value), *getattr(value, "__dict__", {}).values()):
                self._visit(held)

    def _visit_function(self, function: FunctionType) -> None:
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the cell is empty
                self._lend(cell, "cell_contents", cell.cell_contents, setattr)
        for name in ("__defaults__", "__kwdefaults__", "__dict__"):
            self._lend(function, name, getattr(function, name), setattr)
        names = _names_in(function.__code__)
        named = [function.__globals__.get(name) for name in names]
        modules = [vars(item) for item in named if isinstance(item, ModuleType) and _is_users(item)]
        for variables in (function.__globals__, *modules):
            for name in names & variables.keys():
                self._lend(variables, name, variables[name], dict.__setitem__)

    def _visit_class(self, kind: type) -> None:
        for name, value in list(vars(kind).items()):
            if inspect.isroutine(value) or inspect.isdatadescriptor(value):
                self._visit(value)
            elif not name.startswith(("__", "_abc_")):
                with suppress(AttributeError):  # an enum's members cannot be set
                    self._lend(kind, name, value, setattr)

    def _lend(self, owner: Any, name: str, value: Any, assign: Callable[..., None]) -> None:
        if self._is_new((id(owner), name), owner):
            assign(owner, name, self.copy(value))
            self._undo.callback(assign, owner, name, value)

    def _is_new(self, key: object, thing: object) -> bool:
        is_new = key not in self._seen
        self._seen[key] = thing
        return is_new


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*inner)


def _is_users(thing: Any) -> bool:
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or ""
    if name.partition(".")[0] in (*_OURS, *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name == "__main__" or not file.startswith(_LIBRARIES)
