"""coflowlab verify"""

from scenarios.cli.options import Saved


def verify(folder: Saved) -> None:
    """Check a saved run against the model."""
    from simcore import Result
    from simcore.printing.text import counted

    result = Result.load(folder)
    result.verify()
    print(f"OK: all {counted(result.events.height, 'event')} keep to the model.")
