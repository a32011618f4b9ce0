"""Opening a folder of results, whichever kind it is."""

from collections.abc import Iterable
from pathlib import Path

from scenarios.experiments import compare
from scenarios.experiments.sweeps import grid
from scenarios.specs.recipe import parse_settings
from simcore import Result
from simcore.storage.saved_folder import not_this_kind


def open_results(
    folder: Path, where: Iterable[str] = ()
) -> Result | compare.Comparison | grid.Sweep:
    """`where` has `axis=value` pairs that narrow a sweep."""
    if (folder / grid.MANIFEST).is_file():
        return grid.Sweep.load(folder).where(parse_settings(where))
    if where:
        raise not_this_kind(folder, grid.MANIFEST)
    if (folder / compare.MANIFEST).is_file():
        return compare.Comparison.load(folder)
    return Result.load(folder)
