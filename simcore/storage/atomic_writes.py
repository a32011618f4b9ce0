"""Writing by way of a draft, so that a file appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from topology.errors import CoflowlabError

PathLike = str | os.PathLike[str]


def check_new_file(path: PathLike, overwrite: bool) -> None:
    """Refuse a path that is taken."""
    if Path(path).is_dir():
        raise CoflowlabError(f"{path} is a folder, not a file")
    if Path(path).is_file() and not overwrite:
        raise CoflowlabError(
            f"{path} exists; choose another name, or replace it with --overwrite (overwrite=True)"
        )


@contextmanager
def new_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft's path, and move the draft to `path` if the block succeeds."""
    check_new_file(path, overwrite)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a device or a pipe must be written to, never replaced
        return
    target = Path(path).resolve()
    with draft_beside(target) as draft:
        yield draft
        flush(draft)
        draft.replace(target)


@contextmanager
def draft_beside(target: Path) -> Iterator[Path]:
    """Yield a free, hidden path beside `target`, and remove whatever is left there."""
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
    except OSError as error:
        raise CoflowlabError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        if os.path.isdir(draft):
            shutil.rmtree(draft, ignore_errors=True)
        elif os.path.exists(draft):
            draft.unlink()


def flush(path: Path) -> None:
    """Have a file written through to the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
