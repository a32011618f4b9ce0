"""Running the command as a user does."""

import gc
import io
import signal
import subprocess
import sys
import warnings
from unittest import mock

import pytest

from scenarios.cli import main

COMMAND = [
    sys.executable,
    "-c",
    "import sys; sys.path.remove(''); from scenarios.cli import main; main()",
]


def coflowlab(*arguments, status=0, process=False, **options):
    """It gets a process of its own, which takes a second to start, if asked or given `options`."""
    arguments = list(map(str, arguments))
    if process or options:
        done = subprocess.run(
            [*COMMAND, *arguments], capture_output=True, text=True, timeout=200, **options
        )
    else:
        done = _in_this_process(arguments)
    assert done.returncode == status, done.stderr
    return done


def _in_this_process(arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    changed = {"argv": ["coflowlab", *arguments], "stdout": out, "stderr": err}
    with (
        mock.patch.multiple(sys, unraisablehook=sys.unraisablehook, **changed),
        mock.patch.multiple(gc, freeze=mock.DEFAULT, set_threshold=mock.DEFAULT),
        mock.patch.object(signal, "signal"),
        warnings.catch_warnings(action="default", category=UserWarning),
        pytest.raises(SystemExit) as exit,
    ):
        main()
    texts = (stream.buffer.getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(arguments, exit.value.code, *texts)
