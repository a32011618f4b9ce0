"""coflowlab explain"""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from scenarios.cli.options import Json, Saved, flag
from scenarios.cli.output import print_json
from scenarios.cli.progress import progress_bars

if TYPE_CHECKING:
    from simcore import Result


def explain(
    folder: Saved,
    coflow: Annotated[
        str | None, Argument(metavar="[ID]", help="Without one, it says who delays whom.")
    ] = None,
    job: Annotated[bool, flag("--job", "Take the job, if a coflow has its id too.")] = False,
    json: Json = False,
) -> None:
    """Say why a coflow or a job completed when it did."""
    import attrs

    from simcore import Result
    from topology import CoflowlabError

    if job and coflow is None:
        raise CoflowlabError("--job needs the job's id: explain DIR ID --job")
    result = Result.load(folder)
    if coflow is None:
        _explain_all(result, json)
        return
    with progress_bars():
        found = result.explain_job(coflow) if job else result.explain(coflow)
    if json:
        print_json(attrs.asdict(found))
    else:
        print(found)


def _explain_all(result: "Result", json: bool) -> None:
    from simcore.results.delays.delay_tables import delays_as_text
    from simcore.results.summary import time_unit

    with progress_bars():
        explanations, worst = result.explanations, result.worst_blockers
    if json:
        print_json({"explanations": explanations.to_dicts(), "worst_blockers": worst.to_dicts()})
    else:
        print(delays_as_text(explanations, worst, time_unit(result.workload)))
