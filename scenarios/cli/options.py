"""Options that several commands share."""

import dataclasses
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenarios.cli.fabric_options import FabricOptions

if TYPE_CHECKING:
    from scenarios.specs.policy_spec import PolicySpec
    from scenarios.specs.recipe import Recipe
    from simcore import Result, Workload
    from simcore.bounds.bound import BoundFinder


def flag(name: str, help: str) -> Any:
    """An option that is either given or not."""
    return Option(name, help=help)


def _refuse_unsaved(folder: Path) -> Path:
    """Say what a folder with no manifest holds instead of results."""
    from simcore.storage.saved_folder import saved_kind

    if not folder.is_dir() or saved_kind(folder):
        return folder
    from scenarios.formats.detection.folders import tell_folder, why_no_trace
    from scenarios.formats.names import FORMATS
    from topology.errors import CoflowlabError

    if format := tell_folder(folder):
        reason = f"it holds a {FORMATS[format].title}; first save a run of it with run --out"
    else:
        reason = why_no_trace(folder)
    raise CoflowlabError(f"{folder} is not a folder that --out wrote: {reason}")


Json = Annotated[bool, flag("--json", "Print JSON.")]
Overwrite = Annotated[bool, flag("--overwrite", "Replace earlier output of this kind.")]
Workers = Annotated[int, Option(metavar="N", help="Processes to use.")]
Metric = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Such as mean_cct, p99_cct or file.py:function; by default the first that applies "
        "of deadlines_met, mean_jct (for GPU jobs), weighted_cct (with arrivals) and objective.",
    ),
]
WarmUp = Annotated[
    float,
    Option(metavar="N", help="Do not count the first N arrivals; below 1, that share of them."),
]
MaxEvents = Annotated[
    int | None, Option(metavar="N", help="The log's limit; by default, what memory holds.")
]
Where = Annotated[
    list[str] | None,
    Option(metavar="AXIS=VALUE", help="Take only this part of a sweep, such as load=0.9."),
]
Saved = Annotated[
    Path, Argument(metavar="DIR", help="A folder that --out wrote.", callback=_refuse_unsaved)
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Start = Annotated[float | None, Option(metavar="TIME", help="The window's start.")]
End = Annotated[float | None, Option(metavar="TIME", help="The window's end.")]
Source = Annotated[
    str,
    Argument(
        metavar="WORKLOAD",
        help="A file or a trace's folder, - for standard input, a saved run, a generator such as "
        "paper:coflows=50,seed=3, mix:FILE,FILE,jobs=20, or cluster:llama3-8b,llama3-70b,ports=32.",
    ),
]


@dataclasses.dataclass
class WorkloadOptions:
    """How to read or make the workload, and how to change it."""

    seed: Annotated[
        int | None,
        Option(metavar="N", help="The (first) seed of all that is random."),
    ] = None
    link_rate: Annotated[
        str | None,
        Option(
            metavar="RATE",
            help="Such as 10G; sizes are then MB and times ms. "
            "1Gbps for traces; 'model' for no units.",
        ),
    ] = None
    offline: Annotated[bool, flag("--offline", "Release all coflows at time 0.")] = False
    drop_same_port: Annotated[bool, flag("--drop-same-port", "Drop flows such as 3 to 3.")] = False
    min_flows: Annotated[
        int | None, Option(metavar="N", help="Keep coflows with at least N flows.")
    ] = None
    first: Annotated[int | None, Option(metavar="N", help="Keep the first N coflows.")] = None
    random_dag: Annotated[bool, flag("--random-dag", "Add the paper's random precedence.")] = False
    dag_degree: Annotated[float, Option(metavar="X", help="That DAG's mean out-degree.")] = 3
    dag_parallelism: Annotated[float, Option(metavar="X", help="That DAG's parallelism.")] = 1
    random_weights: Annotated[bool, flag("--random-weights", "Draw weights from 1 to 100.")] = False
    scale_arrivals: Annotated[float | None, Option(metavar="X", help="Multiply releases by X.")] = (
        None
    )
    split_flows: Annotated[
        int | None, Option(metavar="K", help="Cut each flow into K, so that it can use K cores.")
    ] = None
    random_deadlines: Annotated[
        float | None,
        Option(metavar="X", help="New deadlines: 1 to 1 + X times each coflow's least time alone."),
    ] = None
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="json, coflow-benchmark, sincronia, weaver, csv, tsv, parquet, "
            "spark, chakra or wfformat.",
        ),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's code page, if not Unicode.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="A table's decimal mark: . or ,")
    ] = None
    column: Annotated[
        list[str] | None,
        Option(
            metavar="FIELD=NAME",
            help="A table's column, by name or by number from 1: release=when, size_bytes=3.",
        ),
    ] = None
    read: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE", help="An option of the file's reader: release=first, ranks=8."
        ),
    ] = None
    limit: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=N",
            help="Raise a limit: ports, cores, links, faults, flows, coflows, bytes, nesting or "
            "seeds.",
        ),
    ] = None

    def recipe(self, source: "str | Workload", **fabric: Any) -> "tuple[Recipe, int]":
        """The recipe for `source`, and its seed."""
        import attrs

        from scenarios.limits import Limits
        from scenarios.specs.generator_kinds import OF_WORKLOADS
        from scenarios.specs.recipe import Recipe, Transforms, parse_settings
        from scenarios.specs.sources import parse_generator, with_members
        from topology.checks import count
        from topology.errors import CoflowlabError

        limits = parse_settings(self.limit or ())
        generator = parse_generator(source) if isinstance(source, str) else None
        is_file = isinstance(source, str) and not generator and not _is_saved(source)
        if (self.column or self.read) and not is_file:
            raise CoflowlabError(
                "--column and --read apply only to a file; in a mix or a cluster, "
                "write FILE:NAME=VALUE"
            )
        origin, options = generator or (self._read(source, limits), {})
        if isinstance(origin, str) and origin in OF_WORKLOADS:
            options = with_members(options, Path(), self.link_rate, limits)[0]
        if self.seed is not None and options.setdefault("seed", self.seed) != self.seed:
            raise CoflowlabError(
                "the seed is given twice: in the generator's options, and as --seed"
            )
        seed = count(options.pop("seed", 0), "the seed", least=0)
        transforms = Transforms(
            **{name: getattr(self, name) for name in attrs.fields_dict(Transforms)}
        )
        shared: dict[str, Any] = {
            "transforms": transforms,
            "link_rate": self.link_rate,
            "limits": Limits.of(limits),
        }
        return Recipe(origin=origin, options=options, **shared, **fabric), seed

    def _read(self, source: "str | Workload", limits: dict[str, Any]) -> "Workload":
        from scenarios.formats.names import READER_OPTIONS
        from scenarios.formats.reading import read_workload
        from scenarios.specs.recipe import parse_pairs, parse_settings
        from topology.errors import unknown

        if not isinstance(source, str):
            return source
        if saved := saved_run(source):
            return saved.workload
        options = parse_settings(self.read or ())
        for name in options.keys() - READER_OPTIONS:
            raise unknown("option for --read", name, READER_OPTIONS)
        return read_workload(
            source,
            format=self.format,
            link_rate=self.link_rate,
            encoding=self.encoding,
            decimal=self.decimal,
            limits=limits,
            columns=parse_pairs(self.column or ()),
            **options,
        )


@dataclasses.dataclass
class PolicyOptions(FabricOptions):
    """The fabric, and what holds for every policy."""

    online: Annotated[bool, flag("--online", "Reorder whenever a coflow becomes ready.")] = False
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A policy's parameter, such as kappa=0.3."),
    ] = None

    def specs(self, policies: str) -> "tuple[PolicySpec, ...]":
        """The policies that `--policies` names, with `--param`."""
        from scenarios.specs.policy_spec import checked_specs
        from scenarios.specs.recipe import parse_settings

        return checked_specs(policies, parse_settings(self.param or ()))


@dataclasses.dataclass
class RunOptions(PolicyOptions):
    """The same, and the bound that runs are held against."""

    bound: Annotated[
        str | None, Option(metavar="dual|lp", help="The lower bound; dual unless given.")
    ] = None
    bound_seconds: Annotated[float, Option(metavar="S", help="The time limit of --bound lp.")] = 60

    def bound_finder(self) -> "BoundFinder":
        """The function that `--bound` names."""
        import attrs

        from policies import lp_bound
        from policies.names import BOUNDS
        from topology.errors import unknown

        if (name := self.bound or "dual") not in BOUNDS:
            raise unknown("bound", name, BOUNDS)
        return (
            attrs.evolve(lp_bound, time_limit=self.bound_seconds) if name == "lp" else BOUNDS[name]
        )


def saved_run(source: str) -> "Result | None":
    """The saved run that `source` names, if it names a folder with a manifest."""
    from simcore import Result

    return Result.load(source) if _is_saved(source) else None


def _is_saved(source: str) -> bool:
    from scenarios.generators import GENERATORS

    if source in GENERATORS or not os.path.isdir(source):
        return False
    from scenarios.formats.detection.folders import tell_folder
    from simcore.storage.saved_folder import saved_kind

    # A trace may have a run.json of its own beside it.
    return saved_kind(Path(source)) is not None and tell_folder(Path(source)) is None
