"""The files of a trace: one per rank, called `prefix.RANK.et`."""

import re
from pathlib import Path

from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted

_NAME = re.compile(r"([^.].*)\.([0-9]{1,9})\.et(?:\.(?:gz|xz|zstd?))?")


def has_such_a_name(path: PathLike) -> bool:
    """Whether a file is named as a rank's is."""
    return bool(_NAME.fullmatch(Path(path).name))


def in_folder(folder: Path) -> list[Path]:
    """All the ranks' files, of any trace."""
    return sorted(filter(has_such_a_name, folder.glob("*.et*")))


def prefix_of(path: Path) -> str:
    """What a trace's files have in common."""
    return _NAME.sub(r"\1", path.name)


def by_rank(path: Path) -> list[Path]:
    """The files of the trace that a folder holds, or that a file belongs to."""
    files = in_folder(path if path.is_dir() else path.parent)
    if not path.is_dir():
        files = [file for file in files if prefix_of(file) == prefix_of(path)]
    prefixes = sorted(set(map(prefix_of, files)))
    if len(prefixes) != 1:
        held = f"several traces, {quoted(prefixes)}" if prefixes else "no file such as trace.0.et"
        raise CoflowlabError(f"it holds {held}; name one file of the trace to read")
    ranks: dict[int, Path] = {}
    for file in files:
        if (other := ranks.setdefault(int(_NAME.sub(r"\2", file.name)), file)) != file:
            raise CoflowlabError(f"{other.name} and {file.name} are of the same rank; remove one")
    if max(ranks) >= len(ranks):
        missing = min(set(range(len(ranks))) - ranks.keys())
        raise CoflowlabError(f"rank {missing} is missing: there is no {prefixes[0]}.{missing}.et")
    return [ranks[rank] for rank in range(len(ranks))]
