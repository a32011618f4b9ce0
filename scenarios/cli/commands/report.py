"""coflowlab report"""

from pathlib import Path
from typing import Annotated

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
    import matplotlib

    from scenarios import write_report
    from scenarios.reports.saved_results import open_results
    from scenarios.reproduction import MANIFEST, Reproduction
    from simcore.storage.saved_folder import REPORT

    matplotlib.use("agg")
    source = Reproduction.load(folder) if (folder / MANIFEST).is_file() else open_results(folder)
    page = out or folder / REPORT
    is_ours = not out and page.is_file() and b"Made with coflowlab" in page.read_bytes()
    with progress_bars():
        write_report(source, page, overwrite=overwrite or is_ours, start=start, end=end)
    print(page)
