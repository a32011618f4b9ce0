"""Noticing that a user's file has the name of one of our packages, and is found before it."""

import importlib.util
import os
import sys
from pathlib import Path

PACKAGES = ("scenarios", "topology", "simcore", "policies")  # cheapest to import first
_HOME = Path(__file__).resolve().parents[1]


def refuse() -> None:
    """Raise an `ImportError` that names whatever hides one of the packages."""
    for name in PACKAGES:
        spec = importlib.util.find_spec(name)
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin)
        if found.name == "__init__.py":
            found = found.parent
        if found.resolve() != (_HOME / name).resolve():
            raise ImportError(
                f"{found} hides coflowlab's own package {name!r}, since Python finds it first. "
                f"Rename it, for example to my_{found.name}, and import it by that name",
                name=name,
                path=str(found),
            )


def started_as_command() -> bool:
    """Whether Python is loading us for `python -m coflowlab`."""
    if sys.argv[:1] != ["-m"]:
        return False
    return sys.orig_argv[-len(sys.argv)] in ("coflowlab", "-mcoflowlab")


def leave_working_folder() -> None:
    """Take the working folder off the path, where `python -m` puts it and the command does not."""
    if sys.path[0] == os.getcwd() and Path.cwd().resolve() != _HOME:
        del sys.path[0]
