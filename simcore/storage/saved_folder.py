"""Saved folders, whose manifest states their format and has a checksum of every file."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simcore.storage.atomic_writes import PathLike, draft_beside, flush
from topology.errors import CoflowlabError, quoted

if TYPE_CHECKING:
    import polars as pl

# The page that is made from a saved folder may lie in it, and is replaced with it.
REPORT = "report.html"
RUN, COMPARISON, SWEEP = "run.json", "comparison.json", "sweep.json"
REPRODUCTION = "reproduction.json"
# By its manifest: what a folder is, and what reads it.
_KINDS = {
    RUN: (
        "a saved run",
        "run, explain, events, verify, export, plot and report (Result.load)",
    ),
    COMPARISON: ("a saved comparison", "report, plot and table (Comparison.load)"),
    SWEEP: ("a sweep", "report, plot, table and sweep --out (Sweep.load)"),
    REPRODUCTION: ("the output of reproduce", "report"),
}
# What file managers leave in any folder that they show.
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory", re.IGNORECASE)


def product_version() -> str:
    """The version of coflowlab."""
    from importlib import metadata

    try:
        return metadata.version("coflowlab")
    except metadata.PackageNotFoundError:
        return "unknown"


def names_in(folder: Path) -> set[str]:
    """What a folder holds, but for file managers' litter."""
    entries = folder.iterdir() if folder.is_dir() else ()
    return {entry.name for entry in entries if entry.is_dir() or not _LITTER.fullmatch(entry.name)}


def saved_kind(folder: Path) -> str | None:
    """What a folder is and what reads it, in words, if it has a manifest."""
    for name, (kind, readers) in _KINDS.items():
        if (folder / name).is_file():
            return f"{kind}, which is read by {readers}"
    return None


def taken(folder: PathLike, manifest: str, foreign: set[str]) -> CoflowlabError:
    """The error for a folder to be written, which holds what is not ours to replace."""
    kinds = [kind for name, (kind, _) in _KINDS.items() if name in foreign - {manifest}]
    held = f"is {kinds[0]}" if kinds else f"holds other files, such as {quoted(min(foreign))}"
    return CoflowlabError(f"{folder} {held}; choose another folder")


def not_this_kind(folder: PathLike, manifest: str) -> CoflowlabError:
    """The error for a path that is not the kind of folder that has this manifest."""
    return CoflowlabError(f"cannot open {folder}: {_why_not(Path(folder), manifest)}")


def _why_not(folder: Path, manifest: str) -> str:
    if folder.name in _KINDS and folder.is_file():
        return f"it is a file; name its folder, {folder.parent}"
    if not folder.is_dir():
        return "it is a file, not a folder" if folder.exists() else "there is no such folder"
    wanted = _KINDS[manifest][0]
    for name, (kind, readers) in _KINDS.items():
        if (folder / name).is_file():
            return f"it is {kind}, not {wanted}. It is read by {readers}"
    return f"it has no {manifest}, so it is not {wanted}"


def check_new_folder(folder: PathLike, manifest: str, overwrite: bool) -> None:
    """Refuse a folder that holds anything but, with `overwrite`, an earlier save of this kind."""
    path = Path(folder)
    if path.exists() and not path.is_dir():
        raise CoflowlabError(f"{folder} is a file, not a folder")
    if path.resolve() == Path.cwd():
        raise CoflowlabError(f"{folder} is the working folder; name a new folder inside it")
    names = names_in(path)
    if not names:
        return
    try:
        own = {manifest, REPORT, *json.loads((path / manifest).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        own = set()
    if foreign := names - own:
        raise taken(folder, manifest, foreign)
    if not overwrite:
        raise CoflowlabError(
            f"{folder} exists; choose another name, or replace it with --overwrite (overwrite=True)"
        )


@contextmanager
def new_folder(
    folder: PathLike, manifest: str, content: dict[str, Any], *, overwrite: bool = False
) -> Iterator[Path]:
    """Yield a draft folder. If the block succeeds, add the manifest and move it to `folder`.

    The manifest is `content` and a checksum of every file, its own content included.
    """
    check_new_folder(folder, manifest, overwrite)
    target = Path(folder).resolve()
    with draft_beside(target) as draft, draft_beside(target) as old:
        draft.mkdir()
        yield draft
        files = {path.name: checksum(path) for path in sorted(draft.iterdir())}
        content = content | {"files": files}
        text = json.dumps(content | {"checksum": _digest(content)}, indent=1, allow_nan=False)
        (draft / manifest).write_text(text + "\n", encoding="utf-8")
        for path in draft.iterdir():
            flush(path)
        check_new_folder(folder, manifest, overwrite)
        try:
            if target.exists():
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)


def read_manifest(folder: PathLike, manifest: str, format: str, version: int) -> dict[str, Any]:
    """A folder's manifest, once it and the files that it lists are known to be whole."""
    path = Path(folder) / manifest
    if not path.is_file():
        raise not_this_kind(folder, manifest)
    with reading(folder):
        content = json.loads(path.read_bytes())
        check_version(content, format, version, str(path))
        if content.pop("checksum") != _digest(content):
            raise CoflowlabError(f"{folder} is damaged: {manifest} has changed since it was saved")
        for name, expected in content["files"].items():
            if Path(name).name != name or not (path.parent / name).is_file():
                raise CoflowlabError(f"{folder} is damaged: {quoted(name)} is missing")
            if checksum(path.parent / name) != expected:
                raise CoflowlabError(f"{folder} is damaged: {name} has changed since it was saved")
    return content


def check_version(content: Any, format: str, version: int, place: str) -> None:
    """Refuse JSON of another format, or from a later release."""
    if not isinstance(content, dict) or content.get("format") != format:
        raise CoflowlabError(f'{place} must be a JSON object with "format": "{format}"')
    found = content.get("version")
    if type(found) is not int or found < 1:
        raise CoflowlabError(f'{place}: "version" must be a whole number, not {quoted(found)}')
    if found > version:
        raise CoflowlabError(
            f"{place} has format version {found}, which is newer than this coflowlab reads "
            f"({version}); upgrade coflowlab"
        )


@contextmanager
def reading(folder: PathLike) -> Iterator[None]:
    """Report whatever goes wrong with a saved folder's content as damage."""
    try:
        yield
    except CoflowlabError:
        raise
    except Exception as error:
        raise CoflowlabError(f"{folder} is damaged: {type(error).__name__}: {error}") from error


def checksum(path: Path) -> str:
    """A file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def scan(folder: PathLike, table: str) -> pl.LazyFrame:
    """One table of a saved folder."""
    import polars as pl

    path = Path(folder).resolve() / f"{table}.parquet"
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)
