"""coflowlab describe"""

from scenarios.cli.fabric_options import FabricOptions
from scenarios.cli.options import Json, Source, WorkloadOptions, saved_run
from scenarios.cli.output import print_json


def describe(
    workload: Source = "paper",
    json: Json = False,
    *,
    fabric: FabricOptions,
    source: WorkloadOptions,
) -> None:
    """Say what a workload holds, in which units, and the load that it offers."""
    from scenarios.reports import workload_facts

    saved = saved_run(workload)
    recipe, seed = source.recipe(saved.workload if saved else workload, **fabric.fabric_for(saved))
    made = recipe(seed)
    if json:
        print_json(workload_facts.facts(*made))
    else:
        print(workload_facts.as_text(*made))
