"""coflowlab verify"""

from scenarios.cli.options import Saved
from scenarios.cli.progress import progress_bars


def verify(folder: Saved) -> None:
    """Check a saved run against the model."""
    from simcore import Result
    from simcore.printing.text import counted
    from simcore.results.log.pieces import length

    result = Result.load(folder)
    with progress_bars():
        result.verify()
    print(f"OK: all {counted(length(result.tables.events()), 'event')} keep to the model.")
