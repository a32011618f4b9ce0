"""The commands that simulate."""

import contextlib
import importlib
import json as json_module
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from scenarios.cli.options import (
    Json,
    Overwrite,
    RunOptions,
    Source,
    Workers,
    WorkloadOptions,
    saved_run,
)
from scenarios.cli.progress import progress_bars

if TYPE_CHECKING:
    from scenarios.policy_spec import PolicySpec
    from simcore import Result

_Part = Annotated[
    str | None, Option(metavar="NAME", help="Swap this part: a name, or file.py:function.")
]
_Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]


def run(
    workload: Source = "paper",
    policy: Annotated[
        str | None, Option(metavar="NAME", help="fdls unless given; see coflowlab policies.")
    ] = None,
    ordering: _Part = None,
    assignment: _Part = None,
    sharing: _Part = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Save the run in this folder.")] = None,
    overwrite: Overwrite = False,
    log: Annotated[
        str | None,
        Option(metavar="DETAIL", help="full (with --out), transitions or summary (without)."),
    ] = None,
    max_events: Annotated[
        int | None, Option(metavar="N", help="The log's limit; by default, what memory holds.")
    ] = None,
    json: Json = False,
    *,
    setup: RunOptions,
    source: WorkloadOptions,
) -> None:
    """Run one simulation, or repeat a saved one."""
    _load_numba_without_blas()
    import attrs

    from policies.search import Refined
    from scenarios.policy_spec import PolicySpec, check_parameters
    from scenarios.recipe import parse_settings
    from simcore import simulate, summary
    from simcore.files import check_new_folder

    if out:
        check_new_folder(out, "run.json", overwrite)
    parts = {"ordering": ordering, "assignment": assignment, "sharing": sharing}
    swaps, parameters = (
        {role: name for role, name in parts.items() if name},
        parse_settings(setup.param or ()),
    )
    spec, fabric_options = PolicySpec.parse(policy or "fdls", swaps, parameters), setup.fabric()
    if saved := saved_run(workload):
        spec = spec if policy else _repeat(saved, spec, setup)
        if setup.cores is None and setup.speeds is None:
            fabric_options["speeds"] = saved.fabric.speeds
    chosen = spec.build()
    check_parameters(parameters, [chosen])
    if saved and not policy and not swaps:
        chosen = attrs.evolve(chosen, name=saved.policy.name)
    recipe, seed = source.recipe(saved.workload if saved else workload, **fabric_options)
    coflows, fabric = recipe(seed)
    flows = coflows.flow_count
    with progress_bars() as show:
        if isinstance(chosen.ordering, Refined):
            search = attrs.evolve(chosen.ordering, progress=partial(show, "Searching"))
            chosen = attrs.evolve(chosen, ordering=search)
        result = simulate(
            coflows,
            fabric,
            chosen,
            online=setup.online or None,
            log=log or bool(out),
            max_events=max_events,
            bound=setup.bound_finder(),
            progress=lambda done: show("Delivering flows", done, flows),
        )
    text = _json(summary.as_json(result)) if json else repr(result)
    if out:
        from simcore.saving import save

        save(
            result,
            out,
            overwrite=overwrite,
            policy_files={name: file.text for name, file in spec.files.items()},
        )
    print(text)


def _load_numba_without_blas() -> None:
    """Numba imports scipy.linalg only to see if it is there, which takes a sixth of a small run.

    All that changes is that compiled convolutions, which we have none of, use a plain loop.
    """
    probe, modules = "scipy.linalg.cython_blas", cast(dict[str, Any], sys.modules)
    if probe not in modules:
        importlib.import_module("numba")
        modules[probe] = None
        try:
            with contextlib.suppress(ImportError):
                importlib.import_module("numba.np.arraymath")
        finally:
            del modules[probe]


def _repeat(saved: "Result", given: "PolicySpec", setup: RunOptions) -> "PolicySpec":
    """The saved run's policy, but for what the command line swaps. It runs no stored code."""
    import attrs

    from policies.names import PARTS
    from topology.errors import CoflowlabError, quoted

    if saved.speed_changes:
        raise CoflowlabError(
            "speeds changed during this run, so only its own script can repeat it; "
            "with --policy, its workload runs at constant speeds"
        )
    swaps = {role: getattr(saved.policy, role) for role in PARTS if role not in given.swaps}
    for role, name in swaps.items():
        if name not in PARTS[role]:
            raise CoflowlabError(
                f"this run used the {role} {quoted(name)}, which is not built in; give it with "
                f"--{role} file.py:function (run.json keeps a policy file's text)"
            )
    setup.online |= saved.policy.online
    setup.bound = setup.bound or ("lp" if saved.bound_kind == "lp" else "dual")
    parameters = {**saved.policy.parameters, **given.parameters}
    return attrs.evolve(given, swaps={**swaps, **given.swaps}, parameters=parameters)


def compare(
    workload: Source = "paper",
    policies: Annotated[
        str,
        Option(
            metavar="A,B",
            help="Names, ordering+assignment or file.py:function, each maybe with @online. "
            "The first is the baseline.",
        ),
    ] = "fdls,weaver,fifo",
    seeds: Annotated[
        int | None, Option(metavar="N", help="30 unless given; 1 if nothing is random.")
    ] = None,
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

    from scenarios.comparing import DEFAULT_SEEDS, run_comparison, seed_list
    from scenarios.comparison import MANIFEST
    from scenarios.policy_spec import PolicySpec, check_parameters
    from scenarios.recipe import parse_settings
    from scenarios.trial import Trial
    from simcore.files import check_new_folder

    if out:
        check_new_folder(out, MANIFEST, overwrite)
    parameters = parse_settings(setup.param or ())
    specs = tuple(PolicySpec.parse(text, parameters=parameters) for text in policies.split(","))
    check_parameters(parameters, [spec.build() for spec in specs])
    recipe, first = source.recipe(workload, **setup.fabric())
    chosen = seed_list(DEFAULT_SEEDS if seeds is None else seeds, first)
    if not recipe.is_random:
        if seeds is not None and seeds > 1:
            warnings.warn("nothing in this workload is random, so it runs once", stacklevel=1)
        chosen = chosen[:1]
    with progress_bars() as show:
        trial = Trial(recipe, specs, setup.online, setup.bound_finder())
        comparison = run_comparison(
            trial, chosen, workers, lambda done: show("Workloads", done, len(chosen))
        )
    if out:
        comparison.save(out, overwrite=overwrite)
    print(_json(comparison._json()) if json else comparison)


def sweep(
    scenario: Annotated[Path, Argument(metavar="SCENARIO.toml")],
    out: _Out,
    workers: Workers = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    json: Json = False,
) -> None:
    """Run a grid of comparisons, or resume it."""
    from scenarios import sweeping

    with progress_bars() as show:
        result = sweeping.sweep(
            scenario, out, workers=workers, scheduler=scheduler, progress=partial(show, "Cells")
        )
    print(_json(result.table.to_dicts()) if json else result)


def reproduce(
    out: _Out,
    trace: Annotated[
        Path | None, Option(metavar="FILE", help="The Facebook trace, for its experiment.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Seeds for each synthetic setting.")] = 100,
    trace_seeds: Annotated[
        int, Option(metavar="N", help="Seeds for each setting on the trace.")
    ] = 10,
    workers: Workers = 1,
    overwrite: Overwrite = False,
) -> None:
    """Repeat the paper's experiments, as figures and CSV."""
    from scenarios import read_workload, reproduction
    from topology.errors import count

    workload = read_workload(trace) if trace else None
    plan = reproduction.experiments(
        count(seeds, "--seeds"), workload, count(trace_seeds, "--trace-seeds")
    )
    with progress_bars() as show:
        text = reproduction.reproduce(plan, out, workers, overwrite, partial(show, "Workloads"))
    print(text)


def _json(content: Any) -> str:
    return json_module.dumps(content, indent=1)
