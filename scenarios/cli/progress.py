"""Progress on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from simcore.printing.progress import listening

_QUIET_SECONDS = 0.4


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yields `show(what, done, total)`. A bar appears on a terminal, if the work lasts.

    Work on a run's log shows its progress by itself.
    """
    on_terminal, begun = sys.stderr.isatty(), time.monotonic()
    bars: dict[str, int] = {}
    display: Any = None

    def show(what: str, done: int, total: int) -> None:
        nonlocal display
        if not on_terminal or time.monotonic() - begun < _QUIET_SECONDS:
            return
        display = display or stack.enter_context(_display())
        if what not in bars:
            bars[what] = display.add_task(what, total=total, completed=done)
        display.update(bars[what], completed=done, total=total)

    with ExitStack() as stack, listening(show):
        yield show


def _display() -> Any:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
