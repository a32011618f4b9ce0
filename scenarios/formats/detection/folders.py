"""Telling what a folder holds."""

import sys
from pathlib import Path

from scenarios.formats.chakra.files import rank_files
from scenarios.formats.chakra.files.json_form import refuse_json_form
from scenarios.formats.common.input import Input
from scenarios.formats.detection.files import tell_by_head
from scenarios.formats.spark import log_parts
from scenarios.limits import Limits
from simcore.storage.saved_folder import saved_kind
from topology.errors import CoflowlabError

# Only the head of each file is read, so its size is no matter.
_ANY_SIZE = Limits(bytes=sys.maxsize)


def tell_folder(folder: Path) -> str | None:
    """The format of the trace in a folder, if it holds one and no more."""
    if rank_files.in_folder(folder):
        return "chakra"
    parts = log_parts.in_folder(folder)
    if parts and (parts[0].parent == folder or len(_spark_logs(folder)) <= 1):
        return "spark"
    return None


def why_no_trace(folder: Path) -> str:
    """Why a folder is no workload, and the way on."""
    if kind := saved_kind(folder):
        return f"it is no workload file or trace, but {kind}"
    logs = _spark_logs(folder)
    if len(logs) == 1:
        return f"it is a folder with one Spark log; name the log itself, {logs[0]}"
    if logs:
        return (
            f"it is a folder with {len(logs):,} Spark logs; name one of them, or take several with "
            f"mix, as in mix:{logs[0]},{logs[1]}"
        )
    for path in sorted(folder.glob("*.json*")):
        try:
            refuse_json_form(_head(path))
        except CoflowlabError as error:
            return f"{path.name}: {error}"
    return "it is a folder, but holds no Chakra trace, Spark log or saved run"


def _spark_logs(folder: Path) -> list[Path]:
    """Single files, and the folders of rolled logs."""
    return sorted(filter(_is_spark_log, folder.glob("[!.]*")))


def _is_spark_log(path: Path) -> bool:
    try:
        if path.is_dir():
            return bool(log_parts.in_folder(path))
        return path.is_file() and tell_by_head(Input(path, _ANY_SIZE)) == "spark"
    except (CoflowlabError, OSError):
        return False


def _head(path: Path) -> bytes:
    try:
        return Input(path, _ANY_SIZE).head() if path.is_file() else b""
    except CoflowlabError:
        return b""
