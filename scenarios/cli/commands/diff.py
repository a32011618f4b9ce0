"""coflowlab diff"""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenarios.cli.matchup_options import MatchupOptions, refuse_options
from scenarios.cli.options import (
    Json,
    MaxEvents,
    Overwrite,
    PolicyOptions,
    WarmUp,
    WorkloadOptions,
)
from scenarios.cli.output import print_json
from scenarios.cli.progress import progress_bars

if TYPE_CHECKING:
    from scenarios.diagnosis.diffs.diff import Diff
    from scenarios.diagnosis.matchup import Matchup


def diff(
    workload: Annotated[
        str,
        Argument(
            metavar="RUN_A|WORKLOAD",
            help="A saved run; or, with --policies, a workload as for run, or a sweep's "
            "SCENARIO.toml.",
        ),
    ],
    other: Annotated[
        str | None, Argument(metavar="[RUN_B]", help="Another saved run of the same workload.")
    ] = None,
    explain: Annotated[
        str | None,
        Option(metavar="ID", help="Explain this coflow or job, not the one that lost most."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write an HTML page with both timelines.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
    warm_up: WarmUp = 0,
    log: Annotated[
        str, Option(metavar="DETAIL", help="With summary, only the change is split.")
    ] = "full",
    max_events: MaxEvents = None,
    *,
    choice: MatchupOptions,
    setup: PolicyOptions,
    source: WorkloadOptions,
) -> None:
    """Say why one run or policy did worse than another."""
    from scenarios.specs.policy_spec import two
    from simcore.printing.text import printable
    from simcore.storage.atomic_writes import check_new_file

    if out:
        check_new_file(out, overwrite)
    with progress_bars() as show:
        if other is None:
            _refuse_one_run(workload, choice)
            matchup = choice.matchup(workload, setup, source, warm_up)
            two(matchup.trial.policies)
            logging = {"log": log, "max_events": max_events}
            found = _of_policies(matchup, choice.workers, explain, show, logging)
        else:
            refuse_options("a saved run", setup, source)
            found = _of_runs(workload, other, choice, explain, warm_up)
        if out:
            from scenarios import write_report

            write_report(found, out, overwrite=overwrite)
    if json:
        print_json(found.as_json())
        return
    print(found)
    if out:
        print(f"\nThe page is {printable(str(out))}.")


def _refuse_one_run(workload: str, choice: MatchupOptions) -> None:
    from topology.errors import CoflowlabError

    if choice.policies is None and Path(workload, "run.json").is_file():
        raise CoflowlabError(
            f"name a second saved run, as in diff {shlex.quote(workload)} RUN_B, or two policies "
            "to run on its workload with --policies"
        )


def _of_runs(
    first: str, second: str, choice: MatchupOptions, explain: str | None, warm_up: float
) -> "Diff":
    from scenarios import diff
    from simcore import Result
    from topology.errors import CoflowlabError

    if choice.seeds is not None or choice.where:
        raise CoflowlabError("--seeds and --where apply to a workload, not to two saved runs")
    runs = Result.load(first), Result.load(second)
    return diff(
        *runs, metric=choice.metric, policies=choice.policies, explain=explain, warm_up=warm_up
    )


def _of_policies(
    matchup: "Matchup",
    workers: int,
    explain: str | None,
    show: Callable[[str, int, int], None],
    logging: dict[str, Any],
) -> "Diff":
    import attrs

    from scenarios import diff
    from scenarios.experiments.trial import blamed_on, built, run_fresh
    from simcore import Result

    trial, [seed], metric = matchup.at_worst_seed(workers, show)
    (workload, fabric), policies = trial.make(seed), list(map(built, trial.policies))
    runs: list[Result] = []

    def report(done: int) -> None:
        show("Flows", len(runs) * workload.flow_count + done, 2 * workload.flow_count)

    for policy in policies:
        with blamed_on(policy, policy.name, seed):
            options: dict[str, Any] = logging | {"progress": report}
            runs.append(run_fresh(workload, fabric, policy, seed, trial.online, **options))
    found = diff(*runs, metric=metric, policies=policies, explain=explain, warm_up=trial.warm_up)
    return attrs.evolve(found, seed=seed, seeds_tried=len(matchup.seeds))
