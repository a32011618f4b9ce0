"""A second process that compiles on a spare core, while a command compiles what it needs first.

The command finds that work in the cache. The process ends with the command.
"""

import os
import subprocess
import sys
import threading
from typing import Any

# Nearly every command begins with `greedy` and the primal-dual ordering, so those are left to it.
_LIKELY_NEXT = ("closure", "rate rules", "files and logs", "racks")

_started: list[subprocess.Popen[bytes]] = []  # a process that is collected closes its input


def start() -> None:
    """Start the process, if there is a core for it."""
    import joblib

    if joblib.cpu_count() > 1:
        line = [sys.executable, "-P", "-m", __name__]
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _started.append(subprocess.Popen(line, stdin=subprocess.PIPE, **quiet))


def _compile_until_input_ends() -> None:
    from numba.core import event

    from scenarios.compiling.exercises import exercise

    waiting = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    waiting.start()

    class Leaving(event.Listener):
        """Leaves between two functions, and so never while it writes to the cache."""

        def on_start(self, _: Any) -> None:
            if not waiting.is_alive():
                os._exit(0)

        on_end = on_start

    event.register("numba:compile", Leaving())
    for name in _LIKELY_NEXT:
        exercise(name)


if __name__ == "__main__":
    _compile_until_input_ends()
