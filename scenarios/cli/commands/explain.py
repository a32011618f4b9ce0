"""coflowlab explain"""

from typing import Annotated

from typer import Argument

from scenarios.cli.options import Json, Saved
from scenarios.cli.output import print_json


def explain(
    folder: Saved, coflow: Annotated[str, Argument(metavar="COFLOW")], json: Json = False
) -> None:
    """Say why a coflow completed when it did."""
    import attrs

    from simcore import Result

    found = Result.load(folder).explain(coflow)
    if json:
        print_json(attrs.asdict(found))
    else:
        print(found)
