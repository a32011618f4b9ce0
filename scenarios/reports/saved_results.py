"""Opening a folder of results, whichever kind it is. Only that kind is imported."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import scenarios
from simcore import Result
from simcore.storage.saved_folder import COMPARISON, SWEEP, not_this_kind


def open_results(
    folder: Path, where: Iterable[str] = ()
) -> Result | scenarios.Comparison | scenarios.Sweep:
    """`where` has `axis=value` pairs that narrow a sweep."""
    if (folder / SWEEP).is_file():
        from scenarios.specs.recipe import parse_settings

        return scenarios.Sweep.load(folder).where(parse_settings(where))
    if where:
        raise not_this_kind(folder, SWEEP)
    if (folder / COMPARISON).is_file():
        return scenarios.Comparison.load(folder)
    return Result.load(folder)
