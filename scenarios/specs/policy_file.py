"""Users' functions, named as `file.py:function`."""

from __future__ import annotations

import inspect
import linecache
import re
import sys
import tokenize
import traceback
import types
import zlib
from collections.abc import Callable
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any

import attrs

from simcore import PolicyError
from topology.errors import CoflowlabError, quoted, unknown

_PRODUCT = tuple(
    str(Path(__file__).parents[2] / name)
    for name in ("coflowlab", "scenarios", "policies", "simcore", "topology")
)
_EXAMPLES = str(Path(__file__).parents[1] / "examples")
_AS_IMPORTED: dict[Path, tuple[int, int] | None] = {}


@attrs.frozen
class PolicyFile:
    """A Python file's text. It travels to workers as text, so they need not see the file."""

    path: str
    text: str
    purpose: str = "policy"

    @classmethod
    def read(cls, path: Path, purpose: str = "policy") -> PolicyFile:
        try:
            with tokenize.open(path) as file:
                return cls(str(path.resolve()), file.read(), purpose)
        except OSError as error:
            cause = error.strerror
        except (SyntaxError, UnicodeError) as error:
            cause = str(error)
        raise CoflowlabError(f"cannot read the {purpose} file {path}: {cause}")

    def run(self) -> types.ModuleType:
        """Run the file afresh, so that no state passes from one simulation to the next."""
        # The module gets a name of its own, and its folder comes last, so that a file called
        # policies.py does not hide the package.
        module = types.ModuleType(
            f"_coflowlab_user_{zlib.crc32(self.path.encode(errors='replace')):x}"
        )
        module.__file__, folder = self.path, str(Path(self.path).parent)
        sys.modules[module.__name__] = module
        if folder not in sys.path:
            sys.path.append(folder)
        linecache.cache[self.path] = len(self.text), None, self.text.splitlines(True), self.path
        self._forget_edited_neighbours()
        try:
            exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise PolicyError(
                f"the {self.purpose} file {self.path} failed\n"
                f"{user_traceback(error)}{self._name_clash()}"
            ) from None
        for path in self.neighbours():
            _AS_IMPORTED.setdefault(path, _stamp(path))
        return module

    def _forget_edited_neighbours(self) -> None:
        """Python would go on with the modules as they were, in a notebook or a worker."""
        known = [path for path in _AS_IMPORTED if path.is_relative_to(Path(self.path).parent)]
        if any(_stamp(path) != _AS_IMPORTED[path] for path in known):
            files = set(map(str, known)) - {self.path}
            for name, module in list(sys.modules.items()):
                if getattr(module, "__file__", None) in files and name != "__main__":
                    del sys.modules[name]
            for path in known:
                del _AS_IMPORTED[path]

    def which_function(self, name: str) -> CoflowlabError:
        """The error for a file that was given as `name`, with no function."""
        defined = re.findall(r"^def ([^\W_]\w*)|^([^\W_]\w*) = [\w.]*Policy\(", self.text, re.M)
        choices = [f"{name}:{function or policy}" for function, policy in defined]
        advice = f"such as {' or '.join(choices[:10])}" if choices else f"as in {name}:NAME"
        return CoflowlabError(f"say which function of {name} to use, {advice}")

    def _name_clash(self) -> str:
        """Advice if the file imports a name that both a neighbour and one of our packages have."""
        path = Path(self.path)
        for name in (Path(package).name for package in _PRODUCT):
            imported = re.search(rf"^\s*(from|import) {name}\b", self.text, re.MULTILINE)
            for neighbour in (path.with_name(f"{name}.py"), path.with_name(name)):
                if imported and neighbour.exists() and str(neighbour) not in (self.path, *_PRODUCT):
                    return (
                        f"\nHere {name!r} is coflowlab's own package. To import {neighbour}, "
                        f"rename it, for example to my_{neighbour.name}"
                    )
        return ""

    def neighbours(self) -> list[Path]:
        """The files beside or below this one that have been imported, bar installed packages."""
        folder = Path(self.path).parent
        prefix, ours = str(folder), {Path(package).name for package in _PRODUCT}
        files = [getattr(module, "__file__", None) for module in list(sys.modules.values())]
        paths = {Path(file) for file in files if isinstance(file, str) and file.startswith(prefix)}
        roots = {
            path: path.relative_to(folder).parts[0].removesuffix(".py")
            for path in paths
            if path.is_relative_to(folder)
        }
        return sorted(
            path for path, root in roots.items() if root in sys.modules and root not in ours
        )


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None


def take(module: types.ModuleType, name: str) -> Any:
    """What a user's file calls `name`."""
    if not hasattr(module, name):
        own = [
            key
            for key, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
        ]
        raise unknown(f"function in {module.__file__}:", name, own)
    return getattr(module, name)


def keywords_of(function: Callable[..., Any], positional: int) -> list[str]:
    """The parameters that a function has beyond those that the engine passes."""
    try:
        return [name for name in inspect.signature(function).parameters if name != "context"][
            positional:
        ]
    except (TypeError, ValueError):
        return []


def labelled(function: Any, name: str, keywords: dict[str, Any]) -> Any:
    """A user's function with its parameters set, under the name that the user gave."""
    if not callable(function):
        raise PolicyError(f"{quoted(name)} is not a function")
    part: Any = update_wrapper(partial(function, **keywords), function)
    part.name, part.renew = name, getattr(function, "renew", "flow")
    return part


def user_traceback(error: BaseException) -> str:
    """An exception's traceback, from the first frame that is not ours."""
    report = traceback.TracebackException.from_exception(error)
    frames = list(report.stack)
    while (
        frames
        and frames[0].filename.startswith(_PRODUCT)
        and not frames[0].filename.startswith(_EXAMPLES)
    ):
        frames.pop(0)
    report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format(chain=False)).rstrip()


def with_user_traceback(error: CoflowlabError) -> str:
    """An error's message and, if a policy raised something, where it did."""
    cause: BaseException | None = error if isinstance(error, PolicyError) else None
    while isinstance(cause, CoflowlabError):  # SimPy raises a copy, whose cause is the original
        cause = cause.__cause__
    return f"{error}\n{user_traceback(cause)}" if cause else str(error)
