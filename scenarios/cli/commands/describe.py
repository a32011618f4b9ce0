"""coflowlab describe"""

from scenarios.cli.options import Json, Source, WorkloadOptions
from scenarios.cli.output import print_json


def describe(workload: Source = "paper", json: Json = False, *, source: WorkloadOptions) -> None:
    """Say what a workload holds, and in which units."""
    from scenarios.reports import workload_facts

    recipe, seed = source.recipe(workload)
    made = recipe(seed)[0]
    if json:
        print_json(workload_facts.facts(made))
    else:
        print(workload_facts.as_text(made))
