"""The files of a trace: one per rank, such as `prefix.0.et`, `t_0.et` or `rank0.et`."""

import re
from pathlib import Path

from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted

_NAME = re.compile(r"(?P<stem>(?:[^.].*?)??)(?P<rank>[0-9]{1,9})\.et(?:\.(?:gz|xz|zstd?))?")


def has_such_a_name(path: PathLike) -> bool:
    """Whether a file is named as a rank's could be."""
    return bool(_NAME.fullmatch(Path(path).name))


def in_folder(folder: Path) -> list[Path]:
    """All the ranks' files, of any trace."""
    return sorted(filter(has_such_a_name, folder.glob("*.et*")))


def prefix_of(path: Path) -> str:
    """What a trace's files have in common."""
    return _stem(path).rstrip("._-")


def by_rank(path: Path) -> list[Path]:
    """The files of the trace that a folder holds or that a file belongs to; none for a lone file.

    A number with no dot before it, as in `resnet50.et`, is a rank only if there is a rank 0 too.
    """
    if path.is_dir():
        files = in_folder(path)
        files = [file for file in files if _stem(file).endswith(".")] or files
    elif path.is_file() and has_such_a_name(path):
        files = [file for file in in_folder(path.parent) if _stem(file) == _stem(path)]
        if not _stem(path).endswith(".") and all(map(_rank, files)):
            return []
    else:
        return []
    if len({_stem(file) for file in files}) != 1:
        held = f"several traces, {quoted(sorted(set(map(prefix_of, files))))}"
        held = held if files else "no file such as trace.0.et"
        raise CoflowlabError(f"it holds {held}; name one file of the trace to read")
    return _in_order(files)


def _in_order(files: list[Path]) -> list[Path]:
    ranks: dict[int, Path] = {}
    for file in files:
        if (other := ranks.setdefault(_rank(file), file)) != file:
            raise CoflowlabError(f"{other.name} and {file.name} are of the same rank; remove one")
    if max(ranks) >= len(ranks):
        missing = min(set(range(len(ranks))) - ranks.keys())
        raise CoflowlabError(
            f"rank {missing} is missing: there is no {_stem(files[0])}{missing}.et"
        )
    return [ranks[rank] for rank in range(len(ranks))]


def _stem(path: Path) -> str:
    return _NAME.sub(r"\g<stem>", path.name)


def _rank(path: Path) -> int:
    return int(_NAME.sub(r"\g<rank>", path.name))
