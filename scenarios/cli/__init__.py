"""The `coflowlab` command. Its modules import the simulator only inside the commands."""

import gc
import os
import signal
import sys
import warnings
from typing import Any, NoReturn

_INTERRUPTED, _PIPE_CLOSED = 130, 0


def main() -> NoReturn:
    """Run a command, and turn whatever ends it into a message and an exit status."""
    interrupted = _watch_for_interrupts()
    try:
        status = _run()
        sys.stdout.flush()
    except BaseException as error:
        # Compiled code passes Ctrl-C on as all kinds of errors.
        if interrupted:
            _leave(_INTERRUPTED)
        status = _report(error)
    if interrupted:
        _leave(_INTERRUPTED)
    gc.freeze()  # Spares the exit a search through all that numba has loaded.
    sys.exit(status)


def _run() -> int:
    # Imports make objects by the hundred thousand, and none is garbage.
    gc.set_threshold(200_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    warnings.showwarning = lambda message, *_, **__: _say("warning", message)
    from scenarios.cli.app import app

    try:
        app(prog_name="coflowlab")
    except SystemExit as exit:
        if isinstance(exit.__context__, BrokenPipeError):
            raise exit.__context__ from None
        return int(exit.code or 0)
    return 0


def _report(error: BaseException) -> int:
    from scenarios.specs.policy_file import with_user_traceback
    from simcore import ScheduleError
    from topology import CoflowlabError

    if isinstance(error, BrokenPipeError):
        os._exit(_PIPE_CLOSED)
    if isinstance(error, CoflowlabError):
        _say("error", with_user_traceback(error))
    elif isinstance(error, MemoryError):
        _say("error", "out of memory; log less (--log summary), or simulate fewer coflows")
    elif isinstance(error, OSError):
        _say("error", error)
    else:
        raise error
    return 1 if isinstance(error, ScheduleError) else 2


def _say(kind: str, message: object) -> None:
    from simcore.printing.text import printable

    lines = map(printable, str(message).split("\n"))
    print(f"{kind}:", "\n".join(lines), file=sys.stderr)


def _watch_for_interrupts() -> list[bool]:
    interrupted: list[bool] = []

    def on_interrupt(*_: object) -> None:
        interrupted.append(True)
        raise KeyboardInterrupt

    def on_unraisable(report: Any) -> None:
        """Python drops an interrupt that lands in a finaliser or a callback: send it again."""
        if not interrupted:
            sys.__unraisablehook__(report)
        elif report.exc_type is KeyboardInterrupt:
            import threading

            threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()

    signal.signal(signal.SIGINT, on_interrupt)
    sys.unraisablehook = on_unraisable
    return interrupted


def _leave(status: int) -> NoReturn:
    """End now. Drafts are already removed, and a normal exit would wait for library threads."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print("interrupted", file=sys.stderr, flush=True)
    if "joblib" in sys.modules:
        sys.exit(status)  # its exit handlers free what the workers shared
    os._exit(status)
