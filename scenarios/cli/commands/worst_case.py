"""coflowlab worst-case"""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from scenarios.cli.arguments import policy_arguments
from scenarios.cli.options import Metric, PolicyOptions, flag
from scenarios.cli.progress import progress_bars
from scenarios.cli.small_workloads import OutputOptions, rerun_arguments

if TYPE_CHECKING:
    from scenarios.diagnosis.shrinking.duel import Duel
    from simcore import Workload


def _whole(help: str) -> Any:
    return Option(metavar="N", help=help)


def worst_case(
    policies: Annotated[
        str, Option(metavar="A,B", help="It looks for the highest ratio of B to A.")
    ],
    coflows: Annotated[int, _whole("The number of coflows, before shrinking.")] = 4,
    ports: Annotated[int, _whole("The number of ports.")] = 3,
    max_flows: Annotated[int, _whole("The most flows in a coflow.")] = 4,
    max_size: Annotated[int, _whole("Sizes are whole numbers from 1 to N.")] = 10,
    max_weight: Annotated[int, _whole("Weights are whole numbers from 1 to N.")] = 10,
    max_release: Annotated[int, _whole("Releases are whole numbers from 0 to N.")] = 0,
    dag: Annotated[bool, flag("--dag", "Allow precedence.")] = False,
    budget: Annotated[
        int | None, _whole("How many workloads to try; by default, about half a minute's worth.")
    ] = None,
    seed: Annotated[int, _whole("The seed of the search, and of policies that draw.")] = 0,
    metric: Metric = None,
    *,
    output: OutputOptions,
    setup: PolicyOptions,
) -> None:
    """Search for the small workload on which a policy does worst against another."""
    from scenarios.diagnosis.shrinking.duel import Duel
    from scenarios.diagnosis.shrinking.search_space import SearchSpace
    from scenarios.diagnosis.shrinking.worst_case import BUDGET, searched
    from scenarios.specs.policy_spec import two
    from scenarios.specs.recipe import Recipe
    from simcore import Workload

    output.check()
    specs, budget = two(setup.specs(policies)), BUDGET if budget is None else budget
    _, fabric = Recipe(origin=Workload([], ports=ports), **setup.fabric())(0)
    space = SearchSpace(
        ports=ports,
        coflows=coflows,
        max_flows=max_flows,
        max_size=max_size,
        max_weight=max_weight,
        max_release=max_release,
        dag=dag,
    )
    duel = Duel(fabric, specs, metric, seed, setup.online)
    with progress_bars():
        found = searched(space, duel, budget, seed)
    heading = f"{_outcome(found, duel)} The search was among {space}, with a budget of {budget:,}."
    rerun = rerun_arguments(found, duel, policy_arguments(specs, setup), metric)
    output.deliver(found, duel.on_ports(found.ports), heading, rerun)


def _outcome(found: "Workload", duel: "Duel") -> str:
    from simcore.policy import name_of

    if failure := duel.failure(found):
        return f"{failure[0].name} fails on this workload."
    values, (first, second) = duel.values(found), (policy.name for policy in duel.policies)
    assert values
    about, ratio = duel.judge.about, duel.ratio(values)
    if ratio == math.inf:
        shown = " against ".join(map(about.shown, reversed(values)))
        return f"By {about.words}, {second} has {shown} of {first}, so the ratio has no limit."
    words = f"By {about.words}, {second} is {ratio:.3f} times as bad as {first} on this workload."
    has_best_order = any(name_of(policy.ordering) == "exhaustive" for policy in duel.policies)
    if has_best_order and duel.judge.name not in ("objective", "weighted_cct"):
        words += " exhaustive has the best order only for the objective."
    return f"{words} There may be worse ones."
