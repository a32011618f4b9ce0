"""coflowlab compare"""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.cli.options import (
    Json,
    Metric,
    Overwrite,
    RunOptions,
    Source,
    Workers,
    WorkloadOptions,
    saved_run,
)
from scenarios.cli.output import print_json
from scenarios.cli.progress import progress_bars


def compare(
    workload: Source = "paper",
    policies: Annotated[
        str,
        Option(
            metavar="A,B",
            help="Names, ordering+assignment or file.py:function, each maybe with parameters "
            "(aalo:queues=2) and @online. The first is the baseline.",
        ),
    ] = "fdls,weaver,fifo",
    seeds: Annotated[
        int | None, Option(metavar="N", help="30 unless given; 1 if nothing is random.")
    ] = None,
    metric: Metric = None,
    warm_up: Annotated[
        float,
        Option(metavar="N", help="Do not count the first N arrivals; below 1, that share of them."),
    ] = 0,
    workers: Workers = 1,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save the comparison in this folder.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    setup: RunOptions,
    source: WorkloadOptions,
) -> None:
    """Compare policies on the same workloads."""
    import warnings

    from scenarios.experiments.compare import DEFAULT_SEEDS, MANIFEST, run_comparison
    from scenarios.experiments.trial import Trial, seed_list, seeds_matter
    from scenarios.specs.policy_spec import PolicySpec, check_parameters
    from scenarios.specs.policy_text import split_outside_paths
    from scenarios.specs.recipe import parse_settings
    from simcore.storage.saved_folder import check_new_folder

    if out:
        check_new_folder(out, MANIFEST, overwrite)
    parameters = parse_settings(setup.param or ())
    specs = tuple(
        PolicySpec.parse(text, parameters=parameters) for text in split_outside_paths(policies, ",")
    )
    check_parameters(parameters, [spec.build() for spec in specs])
    saved = saved_run(workload)
    recipe, first = source.recipe(saved.workload if saved else workload, **setup.fabric_for(saved))
    chosen = seed_list(DEFAULT_SEEDS if seeds is None else seeds, recipe.limits, first)
    if not recipe.is_random and not seeds_matter(specs, seeds is not None):
        if seeds is not None and seeds > 1:
            warnings.warn(
                "nothing in this workload or these policies is random, so it runs once",
                stacklevel=1,
            )
        chosen = chosen[:1]
    with progress_bars() as show:
        trial = Trial(recipe, specs, setup.online, setup.bound_finder(), warm_up)
        comparison = run_comparison(trial, chosen, workers, metric, show)
    if out:
        comparison.save(out, overwrite=overwrite)
    if json:
        print_json(comparison.as_json())
    else:
        print(comparison)
