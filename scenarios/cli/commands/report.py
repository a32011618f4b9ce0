"""coflowlab report"""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from scenarios.cli.options import End, Overwrite, Saved, Start
from scenarios.cli.progress import progress_bars


def report(
    folder: Saved,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="DIR/report.html unless given.")
    ] = None,
    start: Start = None,
    end: End = None,
    overwrite: Overwrite = False,
) -> None:
    """Write an HTML page about a run, a comparison, a sweep or a reproduction."""
    from scenarios import write_report
    from scenarios.reports.saved_results import open_results
    from simcore.storage.saved_folder import REPORT, REPRODUCTION

    os.environ["MPLBACKEND"] = "agg"  # without importing matplotlib, which some pages never need
    source: Any
    if (folder / REPRODUCTION).is_file():
        from scenarios.reproduction import Reproduction

        source = Reproduction.load(folder)
    else:
        source = open_results(folder)
    page = out or folder / REPORT
    is_ours = not out and page.is_file() and b"Made with coflowlab" in page.read_bytes()
    with progress_bars():
        write_report(source, page, overwrite=overwrite or is_ours, start=start, end=end)
    print(page)
