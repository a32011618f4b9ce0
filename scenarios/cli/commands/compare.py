"""coflowlab compare"""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.cli.arguments import policy_arguments, workload_arguments
from scenarios.cli.options import (
    Json,
    Metric,
    Overwrite,
    RunOptions,
    Source,
    WarmUp,
    Workers,
    WorkloadOptions,
    flag,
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
            help="Names, parts joined by + or file.py:function, each maybe with parameters "
            "(aalo:queues=2) and @online. The first is the baseline.",
        ),
    ] = "fdls,weaver,fifo",
    seeds: Annotated[
        int | None, Option(metavar="N", help="30 unless given; 1 if nothing is random.")
    ] = None,
    metric: Metric = None,
    labels: Annotated[
        str | None, Option(metavar="A,B", help="Short names for the policies, in their order.")
    ] = None,
    warm_up: WarmUp = 0,
    workers: Workers = 1,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save the comparison in this folder.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
    details: Annotated[
        bool, flag("--details", "Also print the setting, all metrics, speed-ups and bins.")
    ] = False,
    *,
    setup: RunOptions,
    source: WorkloadOptions,
) -> None:
    """Compare policies on the same workloads."""
    import warnings

    import attrs

    from scenarios.experiments.compare import DEFAULT_SEEDS, MANIFEST, run_comparison
    from scenarios.experiments.trial import Trial, seed_list, seeds_matter
    from simcore.storage.saved_folder import check_new_folder

    if out:
        check_new_folder(out, MANIFEST, overwrite)
    specs = setup.specs(policies)
    names = [] if labels is None else _labels(labels, len(specs))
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
        trial = Trial(recipe, specs, setup.online, setup.bound_finder(), warm_up, labels=names)
        comparison = run_comparison(trial, chosen, workers, metric, show)
    shared = workload_arguments(workload, source)
    if saved and saved.fabric.is_plain and setup.cores is None and setup.speeds is None:
        shared += ["--cores", "1"]  # diff would take the saved run's
    if warm_up:
        shared += ["--warm-up", f"{warm_up:.16g}"]
    arguments = {
        name: [*shared, *policy_arguments([specs[0], spec], setup)]
        for name, spec in zip(comparison.table["name"][1:], specs[1:], strict=True)
    }
    comparison = attrs.evolve(comparison, diff_arguments=arguments)
    if out:
        comparison.save(out, overwrite=overwrite)
    if json:
        print_json(comparison.as_json())
    else:
        print(comparison.details() if details else comparison)


def _labels(text: str, policies: int) -> list[str]:
    from topology.errors import CoflowlabError, quoted

    labels = [label.strip() for label in text.split(",")]
    if len(labels) != policies or len(set(labels)) < policies or not all(labels):
        raise CoflowlabError(
            f"--labels needs a different name for each policy, {policies} in all, with commas "
            f"between; not {quoted(text)}"
        )
    return labels
