"""coflowlab report"""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.cli.options import Overwrite, Saved


def report(
    folder: Saved,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="DIR/report.html unless given.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write an HTML page about a saved run or comparison."""
    import matplotlib

    from scenarios import write_report
    from scenarios.experiments.compare import MANIFEST, Comparison
    from simcore import Result
    from simcore.storage.saved_folder import REPORT

    matplotlib.use("agg")
    is_comparison = (folder / MANIFEST).exists()
    source = Comparison.load(folder) if is_comparison else Result.load(folder)
    page = out or folder / REPORT
    is_ours = not out and page.is_file() and b"Made with coflowlab" in page.read_bytes()
    write_report(source, page, overwrite=overwrite or is_ours)
    print(page)
