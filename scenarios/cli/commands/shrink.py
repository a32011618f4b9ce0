"""coflowlab shrink"""

import warnings
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from scenarios.cli.arguments import as_arguments
from scenarios.cli.matchup_options import MatchupOptions, is_scenario
from scenarios.cli.options import PolicyOptions, WarmUp, WorkloadOptions, saved_run
from scenarios.cli.progress import progress_bars
from scenarios.cli.small_workloads import OutputOptions, rerun_arguments

if TYPE_CHECKING:
    from scenarios.diagnosis.shrinking.duel import Duel
    from simcore import Workload


def shrink(
    workload: Annotated[
        str, Argument(metavar="WORKLOAD", help="As for run, or a sweep's SCENARIO.toml.")
    ],
    keep: Annotated[
        float, Option(metavar="SHARE", help="How much of B's relative loss must stay.")
    ] = 0.5,
    warm_up: WarmUp = 0,
    *,
    choice: MatchupOptions,
    output: OutputOptions,
    setup: PolicyOptions,
    source: WorkloadOptions,
) -> None:
    """Cut a workload down to what makes a policy lose, or fail."""
    from scenarios.diagnosis.shrinking.duel import Duel
    from scenarios.diagnosis.shrinking.shrink import shrunk

    output.check()
    with progress_bars() as show:
        matchup = choice.matchup(workload, setup, source, warm_up)
        trial, [seed], metric = matchup.at_worst_or_failing_seed(choice.workers, show)
        if trial.warm_up:
            warnings.warn(
                "the warm-up only chose the seed; shrink counts all coflows", stacklevel=1
            )
        whole, fabric = trial.make(seed)
        duel = Duel(fabric, trial.policies, metric, seed, trial.online)
        small = shrunk(whole, duel, keep)
    heading, rerun = _heading(whole, small, duel), None
    if len(matchup.seeds) > 1:
        heading = f"Seed {seed} is the worst of {len(matchup.seeds):,}. {heading}"
    # Otherwise the options do not state the whole fabric.
    if not is_scenario(workload) and not saved_run(workload):
        stated = ["--policies", str(choice.policies), *as_arguments(setup, PolicyOptions)]
        rerun = rerun_arguments(small, duel, stated, metric)
    output.deliver(small, duel.on_ports(small.ports), heading, rerun)


def _heading(whole: "Workload", small: "Workload", duel: "Duel") -> str:
    from scenarios.diagnosis.shrinking.pencil import size_in_words
    from scenarios.experiments.verdict import change_between

    words = f"Shrunk from {size_in_words(whole)} to {size_in_words(small)}."
    if failure := duel.failure(small):
        return f"{words} {failure[0].name} still fails in the same place."
    before, after = (
        change_between(duel.judge.name, *(duel.values(one) or ())) for one in (whole, small)
    )
    first, second = (policy.name for policy in duel.policies)
    return (
        f"{words} The change in {duel.judge.about.words} from {first} to {second} was {before}, "
        f"and is {after}."
    )
