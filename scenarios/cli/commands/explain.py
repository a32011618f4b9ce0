"""coflowlab explain"""

from typing import Annotated

from typer import Argument

from scenarios.cli.options import Json, Saved, flag
from scenarios.cli.output import print_json


def explain(
    folder: Saved,
    coflow: Annotated[str, Argument(metavar="ID")],
    job: Annotated[bool, flag("--job", "Take the job, if a coflow has its id too.")] = False,
    json: Json = False,
) -> None:
    """Say why a coflow or a job completed when it did."""
    import attrs

    from simcore import Result

    result = Result.load(folder)
    found = result.explain_job(coflow) if job else result.explain(coflow)
    if json:
        print_json(attrs.asdict(found))
    else:
        print(found)
