"""The commands that look into a saved run."""

import json as json_module
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import Json, Overwrite

_Saved = Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")]
_Start = Annotated[float | None, Option(metavar="TIME", help="The window's start.")]
_End = Annotated[float | None, Option(metavar="TIME", help="The window's end.")]


def events(
    folder: _Saved,
    coflow: Annotated[
        list[str] | None, Option(metavar="ID", help="Only this coflow. Filters may be repeated.")
    ] = None,
    flow: Annotated[
        list[int] | None, Option(metavar="N", help="Only this flow of a coflow.")
    ] = None,
    port: Annotated[
        list[int] | None, Option(metavar="N", help="Only flows from or to this port.")
    ] = None,
    core: Annotated[list[int] | None, Option(metavar="N", help="Only this core.")] = None,
    kind: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="release, ready, start, preempt, resume, rate or complete."),
    ] = None,
    start: _Start = None,
    end: _End = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME", help="table, csv, jsonl or parquet; by default, by the name of --out."
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write here, not to the terminal.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """List a saved run's events."""
    from scenarios.event_query import EventFilter, write_events
    from simcore import Result
    from simcore.files import new_file
    from topology import CoflowlabError

    kinds = [name for names in kind or () for name in names.split(",")]
    wanted = EventFilter(
        coflows=coflow or (),
        flows=flow or (),
        ports=port or (),
        cores=core or (),
        kinds=kinds,
        start=start,
        end=end,
    )
    ending = out.suffix[1:].lower() if out else ""
    format = format or {"": "table", "txt": "table", "ndjson": "jsonl"}.get(ending, ending)
    result = Result.load(folder)
    if out:
        with new_file(out, overwrite=overwrite) as draft, draft.open("wb") as file:
            write_events(result, wanted, format, file)
    elif format == "parquet":
        raise CoflowlabError("Parquet needs a file: add --out FILE")
    else:
        write_events(result, wanted, format, sys.stdout.buffer)


def explain(
    folder: _Saved, coflow: Annotated[str, Argument(metavar="COFLOW")], json: Json = False
) -> None:
    """Say why a coflow completed when it did."""
    import attrs

    from simcore import Result

    found = Result.load(folder).explain(coflow)
    totals = {"cct": found.cct, "waiting": found.waiting}
    print(json_module.dumps(attrs.asdict(found) | totals, indent=1) if json else found)


def verify(folder: _Saved) -> None:
    """Check a saved run against the model."""
    from simcore import Result
    from simcore.text import counted

    result = Result.load(folder)
    result.verify()
    print(f"OK: all {counted(result.events.height, 'event')} keep to the model.")


def report(
    folder: _Saved,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="DIR/report.html unless given.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write an HTML page about a saved run or comparison."""
    import matplotlib

    from scenarios import comparison, write_report
    from simcore import Result
    from simcore.files import REPORT

    matplotlib.use("agg")
    is_comparison = (folder / comparison.MANIFEST).exists()
    source = comparison.Comparison.load(folder) if is_comparison else Result.load(folder)
    page = out or folder / REPORT
    is_ours = not out and page.is_file() and b"Made with coflowlab" in page.read_bytes()
    write_report(source, page, overwrite=overwrite or is_ours)
    print(page)


def export(
    folder: _Saved,
    out: Annotated[Path, Argument(metavar="TRACE.json")],
    start: _Start = None,
    end: _End = None,
    overwrite: Overwrite = False,
) -> None:
    """Write Chrome Trace Event JSON, for ui.perfetto.dev."""
    from scenarios import write_chrome_trace
    from simcore import Result

    write_chrome_trace(Result.load(folder), out, start=start, end=end, overwrite=overwrite)
    print(out)
