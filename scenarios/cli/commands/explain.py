"""coflowlab explain"""

from typing import TYPE_CHECKING, Annotated, Any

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
        with progress_bars():
            everything = _all_as_json(result) if json else _all_as_text(result)
        (print_json if json else print)(everything)
        return
    with progress_bars():
        found = result.explain_job(coflow) if job else result.explain(coflow)
    if json:
        print_json(attrs.asdict(found))
    else:
        print(found)


def _all_as_json(result: "Result") -> dict[str, Any]:
    tables = "explanations", "worst_blockers", "job_blockers"
    return {name: getattr(result, name).to_dicts() for name in tables}


def _all_as_text(result: "Result") -> str:
    from simcore.results.delays.delay_tables import delays_as_text
    from simcore.results.delays.job_delays import job_delays, job_delays_as_text
    from simcore.results.summary import time_unit

    result.tables.require_full_log("explain")
    unit = time_unit(result.workload)
    if result.workload.jobs:
        return job_delays_as_text(job_delays(result), result.jobs, unit)
    return delays_as_text(result.explanations, result.worst_blockers, unit)
