"""The options by which `diff` and `shrink` find their policies, workload and seed."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from scenarios.cli.arguments import as_arguments
from scenarios.cli.options import Metric, PolicyOptions, Workers, WorkloadOptions, saved_run

if TYPE_CHECKING:
    from scenarios.diagnosis.matchup import Matchup


def is_scenario(workload: str) -> bool:
    """Whether a command's workload is a sweep's scenario."""
    return workload.lower().endswith(".toml")


@dataclasses.dataclass
class MatchupOptions:
    """Which policies, by which metric, and on which seed."""

    policies: Annotated[
        str | None, Option(metavar="A,B", help="The baseline, and the policy in question.")
    ] = None
    seeds: Annotated[
        int | None, Option(metavar="N", help="Of N seeds, take that on which B loses most.")
    ] = None
    metric: Metric = None
    where: Annotated[
        list[str] | None,
        Option(metavar="AXIS=VALUE", help="The point of a scenario, such as load=0.9."),
    ] = None
    workers: Workers = 1

    def matchup(
        self, workload: str, setup: PolicyOptions, source: WorkloadOptions, warm_up: float = 0
    ) -> "Matchup":
        """With all the seeds that are in question."""
        from scenarios.diagnosis.matchup import Matchup
        from scenarios.experiments.trial import Trial, seed_list, seeds_matter
        from topology.errors import CoflowlabError

        if is_scenario(workload):
            return self._of_scenario(workload, setup, source, warm_up)
        _refuse_results(workload)
        if self.where:
            raise CoflowlabError("--where applies only to a scenario, a file that ends in .toml")
        if self.policies is None:
            raise CoflowlabError(
                "name the policies, the baseline first, as in --policies fdls,fifo"
            )
        specs, saved = setup.specs(self.policies), saved_run(workload)
        fabric = setup.fabric(saved.fabric if saved else None)
        recipe, first = source.recipe(saved.workload if saved else workload, **fabric)
        seeds = seed_list(1 if self.seeds is None else self.seeds, recipe.limits, first)
        if not recipe.is_random and not seeds_matter(specs, are_asked_for=True):
            seeds = seeds[:1]
        return Matchup(Trial(recipe, specs, setup.online, warm_up=warm_up), seeds, self.metric)

    def _of_scenario(
        self, path: str, setup: PolicyOptions, source: WorkloadOptions, warm_up: float
    ) -> "Matchup":
        from scenarios.diagnosis.matchup import Matchup
        from scenarios.experiments.trial import seed_list
        from scenarios.limits import Limits
        from scenarios.specs.recipe import parse_settings

        refuse_options("a scenario", setup, dataclasses.replace(source, seed=None), warm_up)
        where = parse_settings(self.where or ())
        matchup = Matchup.of_scenario(path, where, self.policies, self.metric)
        if source.seed is None and self.seeds is None:
            return matchup
        amount = 1 if self.seeds is None else self.seeds
        return matchup._replace(seeds=seed_list(amount, Limits(), source.seed or 0))


def _refuse_results(workload: str) -> None:
    """Comparisons and sweeps keep no workloads, but they know the commands that make them."""
    from scenarios.experiments import compare
    from scenarios.experiments.sweeps import grid
    from topology.errors import CoflowlabError

    for manifest, load in (
        (compare.MANIFEST, compare.Comparison.load),
        (grid.MANIFEST, grid.Sweep.load),
    ):
        if Path(workload, manifest).is_file():
            advice = load(workload).advice
            commands = "".join(f"\n  {command}" for command in (advice.commands if advice else ()))
            raise CoflowlabError(
                f"{workload} holds results, not workloads; name the workload or the scenario that "
                f"they came from{', as in' if commands else ''}{commands}"
            )


def refuse_options(
    what: str, setup: PolicyOptions, source: WorkloadOptions, warm_up: float = 0
) -> None:
    """Refuse the options for a fabric and a workload, where `what` has settled those."""
    from topology.errors import CoflowlabError

    given = [*as_arguments(setup, PolicyOptions), *as_arguments(source, WorkloadOptions)]
    if given := given + ["--warm-up"] * bool(warm_up):
        raise CoflowlabError(f"{given[0]} does not apply to {what}, which has its own settings")
