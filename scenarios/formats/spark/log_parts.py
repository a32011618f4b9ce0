"""The files of a rolled event log."""

import re
from pathlib import Path

_NUMBERED = re.compile(r"events_(\d+)_.*")
# Databricks dates its full parts, and calls the last one eventlog.
_DATED = re.compile(r"eventlog(-\d{4}-\d\d-\d\d[\w-]*)?(\.\w+)?")


def in_folder(folder: Path) -> list[Path]:
    """The parts in order, also from the one `eventlog_v2_…` folder inside."""
    files = [path for path in folder.glob("event*") if path.is_file()]
    if numbered := [path for path in files if _NUMBERED.fullmatch(path.name)]:
        numbered.sort(key=lambda path: (number_of(path) or 0, is_compacted(path)))
        # A compacted part stands for all before it.
        compacted = [place for place, path in enumerate(numbered) if is_compacted(path)]
        return numbered[max(compacted, default=0) :]
    if dated := [path for path in files if _DATED.fullmatch(path.name)]:
        return sorted(dated, key=lambda path: ("-" not in path.name, path.name))
    inner = list(folder.glob("eventlog_v2_*"))
    return in_folder(inner[0]) if len(inner) == 1 else []


def number_of(part: Path) -> int | None:
    """A part's number from 1, if its name has one."""
    found = _NUMBERED.fullmatch(part.name)
    return int(found[1]) if found else None


def is_compacted(part: Path) -> bool:
    """Whether the history server wrote this part in place of those up to its number."""
    return part.suffix == ".compact"
