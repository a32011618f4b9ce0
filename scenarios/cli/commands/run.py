"""coflowlab run"""

import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from scenarios.cli.options import (
    Json,
    MaxEvents,
    Overwrite,
    RunOptions,
    Source,
    WorkloadOptions,
    saved_run,
)
from scenarios.cli.output import print_json
from scenarios.cli.progress import progress_bars

if TYPE_CHECKING:
    from scenarios.specs.policy_spec import PolicySpec
    from simcore import Result

_Part = Annotated[
    str | None, Option(metavar="NAME", help="Swap this part: a name, or file.py:function.")
]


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
    max_events: MaxEvents = None,
    json: Json = False,
    *,
    setup: RunOptions,
    source: WorkloadOptions,
) -> None:
    """Run one simulation, or repeat a saved one."""
    import attrs

    from policies.search.refined import Refined
    from scenarios.specs.policy_spec import PolicySpec, check_parameters
    from scenarios.specs.recipe import parse_settings
    from simcore import simulate
    from simcore.results import summary
    from simcore.storage.saved_folder import check_new_folder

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
        if source.seed is None and not policy:
            source.seed = saved.policy.seed
        fabric_options = setup.fabric(saved.fabric)
        if source.offline and saved.policy.online and not policy:
            warnings.warn(
                "--offline releases all coflows at 0, and the saved policy stays online; for an "
                "offline one, name it with --policy",
                stacklevel=1,
            )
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
            seed=seed,
            progress=lambda done: show("Delivering flows", done, flows),
        )
    if out:
        from simcore.results.saved_run import save

        save(
            result,
            out,
            overwrite=overwrite,
            policy_files={name: file.text for name, file in spec.files.items()},
        )
    if json:
        print_json(summary.as_json(result))
    else:
        print(result)


def _repeat(saved: "Result", given: "PolicySpec", setup: RunOptions) -> "PolicySpec":
    """The saved run's policy, but for what the command line swaps. It runs no stored code."""
    import attrs

    from policies.names import PARTS
    from scenarios.specs.policy_text import NamedPart
    from topology.errors import CoflowlabError, quoted

    if saved.speed_changes or saved.link_changes:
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
    setup.bound = setup.bound or ("lp" if saved.bound_kind in ("lp", "one-port") else "dual")
    parameters = {"blind": saved.policy.blind, "error": saved.policy.error}
    parameters |= {**saved.policy.parameters, **given.parameters}
    kept = {role: NamedPart(name, {}) for role, name in swaps.items()}
    return attrs.evolve(given, swaps={**kept, **given.swaps}, parameters=parameters)
