"""coflowlab events"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.cli.options import End, Overwrite, Saved, Start


def events(
    folder: Saved,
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
        Option(
            metavar="NAME",
            help="release, ready, setup, start, preempt, resume, rate, move or complete.",
        ),
    ] = None,
    start: Start = None,
    end: End = None,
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
    from scenarios.reports.event_query import EventFilter, write_events
    from simcore import Result
    from simcore.storage.atomic_writes import new_file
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
