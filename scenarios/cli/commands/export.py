"""coflowlab export"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from scenarios.cli.options import End, Overwrite, Saved, Start
from scenarios.cli.progress import progress_bars


def export(
    folder: Saved,
    out: Annotated[Path, Argument(metavar="TRACE.json")],
    start: Start = None,
    end: End = None,
    overwrite: Overwrite = False,
) -> None:
    """Write Chrome Trace Event JSON, for ui.perfetto.dev."""
    from scenarios import write_chrome_trace
    from simcore import Result

    with progress_bars():
        write_chrome_trace(Result.load(folder), out, start=start, end=end, overwrite=overwrite)
    print(out)
