"""coflowlab table"""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.cli.options import Metric, Overwrite, Saved, Where


def table(
    folder: Saved,
    format: Annotated[
        str | None,
        Option(metavar="NAME", help="latex or markdown; by default, by the name of --out."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write here, not to the terminal.")
    ] = None,
    where: Where = None,
    metric: Metric = None,
    overwrite: Overwrite = False,
) -> None:
    """Typeset the verdict of a comparison or a sweep."""
    from scenarios.reports.saved_results import open_results
    from simcore import Result
    from simcore.storage.atomic_writes import new_file
    from simcore.storage.saved_folder import not_this_kind
    from topology.errors import unknown

    format = format or ("latex" if out and out.suffix.lower() == ".tex" else "markdown")
    if format not in ("latex", "markdown"):
        raise unknown("format", format, ("latex", "markdown"))
    if isinstance(source := open_results(folder, where or ()), Result):
        raise not_this_kind(folder, "comparison.json")
    text = source.to_latex(metric) if format == "latex" else source.to_markdown(metric)
    if out:
        with new_file(out, overwrite=overwrite) as draft:
            draft.write_text(text, encoding="utf-8")
    else:
        print(text, end="")
