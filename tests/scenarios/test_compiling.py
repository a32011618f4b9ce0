"""Compiling before it is needed, and the notice."""

import os
import subprocess
import sys
from pathlib import Path

from simcore.numerics.compile_notice import CompileNotice

UNCALLED = """
import importlib, pkgutil, sys
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from scenarios.compiling.exercises import compile_all
import policies, simcore

compile_all(workers=1)
for package in (policies, simcore):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
ours = [m for name, m in sys.modules.items() if name.startswith(("policies", "simcore", "scenar"))]
compiled = {item for m in ours for item in vars(m).values() if isinstance(item, Dispatcher)}
inner = {f.py_func.__globals__.get(name) for f in compiled for name in f.py_func.__code__.co_names
         if isinstance(f.py_func.__globals__.get(name), Dispatcher)}
kernels = [f for f in compiled - inner if not isinstance(f._cache, NullCache)]
print(len(kernels), *(f"{f.__module__}.{f.__name__}" for f in kernels if not f.signatures))
"""


def test_the_exercises_call_every_kernel():
    done = subprocess.run([sys.executable, "-c", UNCALLED], capture_output=True, text=True)
    kernels, *uncalled = done.stdout.split() or [0, done.stderr]
    assert uncalled == [] and int(kernels) > 50
    assert "compiling kernels" not in done.stderr


def test_the_second_process_compiles_nothing_once_the_command_has_ended():
    line = [sys.executable, "-m", "scenarios.compiling.ahead"]
    empty = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    subprocess.run(line, stdin=subprocess.DEVNULL, env=empty, check=True)
    assert Path("cache").is_dir() and not list(Path("cache").rglob("*.nbc"))


def test_the_notice_is_given_once_and_starts_help_only_if_the_work_is_kept(capsys):
    started = []
    for is_kept, words in ((True, "coflowlab compile"), (False, "NUMBA_CACHE_DIR")):
        notice = CompileNotice()
        notice.is_kept, notice.then = is_kept, lambda is_kept=is_kept: started.append(is_kept)
        notice.give()
        notice.give()
        assert capsys.readouterr().err.count(words) == 1
    assert started == [True]
