"""What a program can rely on, as flat facts: a release keeps every fact of the ones before.

To record a release, run this in an empty folder, with that release installed:
python -m tests.released.surface > tests/data/released-api/COMMIT.json
"""

import importlib
import inspect
import json

import attrs
import gymnasium
import polars as pl
import simpy
import typer.main

from policies import FDLS, FIFO, dual_bound
from scenarios import compare, sweep, write_workload
from scenarios.cli.app import app
from scenarios.generators import training
from simcore import Network, simulate
from tests.samples import DATA, EXAMPLE
from tests.scenarios.command import coflowlab
from topology import Fabric

PACKAGES = ("topology", "simcore", "policies", "scenarios", "coflowlab")
MODULES = [
    f"{package}.{module}"
    for package in ("scenarios", "coflowlab")
    for module in ("generators", "transforms", "plots", "rl")
]
SCENARIO = DATA / "version-1" / "sweep" / "scenario.toml"
JSON_COMMANDS = (
    "run w.json --json --out run",
    "explain run a --json",
    "events run --format jsonl",
    "compare paper --link-rate 1Gbps --seeds 2 --json",
    "describe w.json --json",
    "policies --json",
    "run training:layers=1,data=2 --json --out job",
    "explain job training --json",
    "run w.json --random-deadlines 1 --policy varys-deadline --json",
    "compare paper:coflows=4 --random-deadlines 1 --seeds 2 --json",
)


def public(names):
    return [name for name in names if not name.startswith("_")]


def signature_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = []
    for position, parameter in enumerate(parameters):
        fact = parameter.kind.description
        if parameter.kind is not parameter.KEYWORD_ONLY:
            fact += f" {position}"
        if parameter.default is not parameter.empty:
            fact += f" = {getattr(parameter.default, '__name__', parameter.default)!r}"
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(parameter.name)
        yield f"{name}({parameter.name})", fact
    yield f"{name}() requires", ", ".join(required)


def is_gymnasiums(thing, attribute):
    """What an environment only inherits changes with Gymnasium's releases, not with ours."""
    is_environment = inspect.isclass(thing) and issubclass(thing, gymnasium.Env)
    return is_environment and attribute not in vars(thing)


def object_facts(name, thing):
    yield name, "exists"
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    if is_error:
        for base in thing.__mro__[1:]:
            yield f"{name} is a {base.__name__}", "yes"
        return
    if inspect.ismodule(thing):
        return
    if callable(thing):
        yield from signature_facts(name, thing)
    if isinstance(thing, dict):
        for key in thing:
            yield f"{name}[{key}]", "exists"
        return
    for attribute in public(dir(thing)):
        if isinstance(thing, tuple) and hasattr(tuple, attribute):
            continue
        if is_gymnasiums(thing, attribute):
            continue
        yield f"{name}.{attribute}", "exists"
        value = getattr(thing, attribute)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from signature_facts(f"{name}.{attribute}", value)
        if isinstance(value, pl.DataFrame):
            for column, dtype in value.schema.items():
                yield f"{name}.{attribute}[{column}]", str(dtype.base_type())
    if attrs.has(type(thing)) and callable(thing):
        for field, value in attrs.asdict(thing).items():
            yield f"{name}.{field} =", repr(value)


def exported():
    """Each exported name. A module without `__all__` exports what it defines."""
    for home in (*PACKAGES, *MODULES):
        module = importlib.import_module(home)
        defined = [
            name
            for name in public(vars(module))
            if name.isupper() or getattr(getattr(module, name), "__module__", None) == home
        ]
        for name in getattr(module, "__all__", defined):
            yield f"{home}.{name}", getattr(module, name)


def returned():
    """Objects that users get back, whether or not their classes are exported."""
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    explanation, env, notices = result.explain("a"), simpy.Environment(), []
    network = Network(env, Fabric(2), FDLS)
    network.subscribe(notices.append)
    network.submit(EXAMPLE.coflows[0])
    env.run()
    job = simulate(training(layers=1, data=2), Fabric(2), FIFO)
    return {
        "a coflow's flows": EXAMPLE.coflows[0].flows,
        "a flow": EXAMPLE.coflows[0].flows[0],
        "a result": result,
        "a result's policy": result.policy,
        "an explanation": explanation,
        "a blocker": explanation.blocked[0],
        "a last flow": explanation.last_flow,
        "a notice": notices[0],
        "a bound": dual_bound(EXAMPLE, Fabric(2)),
        "a comparison": compare(EXAMPLE, Fabric(2), [FDLS, FIFO]),
        "a sweep": sweep(SCENARIO, "swept"),
        "a job's result": job,
        "a job's explanation": job.explain("training"),
    }.items()


def python_facts():
    for name, thing in (*exported(), *returned()):
        yield from object_facts(name, thing)


def option_facts():
    top = typer.main.get_command(app)
    for name, command in {"coflowlab": top, **top.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            kind = "flag" if getattr(parameter, "is_flag", False) else "value"
            fact = f"{kind} = {parameter.default!r}"
            if parameter.multiple:
                fact += ", repeatable"
            if parameter in arguments:
                yield f"{name} argument {arguments.index(parameter)}", fact
            else:
                yield from ((f"{name} {spelling}", fact) for spelling in parameter.opts)
        yield f"{name} requires", ", ".join(p.name for p in command.params if p.required)


def key_facts(path, content):
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{path}.{key}", "exists"
            yield from key_facts(f"{path}.{key}", value)
    elif isinstance(content, list):
        for item in content:
            yield from key_facts(f"{path}[]", item)


def json_facts():
    write_workload(EXAMPLE, "w.json")
    lines = [line.split() for line in JSON_COMMANDS]
    for arguments in (*lines, ["sweep", SCENARIO, "--out", "grid", "--json"]):
        first, _ = json.JSONDecoder().raw_decode(coflowlab(*arguments).stdout)
        yield from key_facts(arguments[0], first)


SURFACES = {"python": python_facts, "options": option_facts, "json": json_facts}

if __name__ == "__main__":
    print(json.dumps({name: dict(facts()) for name, facts in SURFACES.items()}, indent=1))
