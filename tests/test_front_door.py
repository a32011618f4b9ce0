"""`coflowlab` gives every public name, and the packages behind it keep their shape."""

import importlib
import json
import os
import pickle
import pydoc
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import coflowlab
from tests.samples import EXAMPLE, ROOT

PACKAGES = ("topology", "simcore", "policies", "scenarios")
ORDERING = "def backwards(workload, fabric):\n    return workload.coflows[::-1]\n"


def python(*arguments, status=0):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=200)
    assert done.returncode == status, done.stderr
    return done


def test_it_exports_what_the_packages_do():
    homes = [importlib.import_module(name) for name in PACKAGES]
    assert sorted(coflowlab.__all__) == sorted(name for home in homes for name in home.__all__)
    for home in homes:
        for name in home.__all__:
            assert getattr(coflowlab, name) is getattr(home, name)
    assert set(coflowlab.__all__) <= set(dir(coflowlab))
    with pytest.raises(AttributeError, match="'coflowlab' has no attribute 'Workloads'"):
        coflowlab.Workloads  # noqa: B018


@pytest.mark.parametrize("name", ["generators", "transforms", "plots"])
def test_its_modules_are_those_of_scenarios(name):
    module = importlib.import_module(f"scenarios.{name}")
    assert importlib.import_module(f"coflowlab.{name}") is module
    assert getattr(coflowlab, name) is module


def test_it_loads_nothing_heavy_until_asked():
    script = "from coflowlab import Coflow, Fabric, simulate; import sys; print(*sys.modules)"
    loaded = set(python("-c", script).stdout.split())
    assert not loaded & {"numba", "polars", "matplotlib", "scipy", "networkx", "policies"}


def test_the_bound_does_not_depend_on_what_is_imported():
    script = (
        "import sys; from simcore import *; from topology import Fabric\n"
        "workload = Workload([Coflow('a', [(0, 0, 1)]), Coflow('b', [(0, 0, 2)])])\n"
        "result = simulate(workload, Fabric(1), Policy(lambda w, f: w.coflows, lambda *_: 0))\n"
        "print(result.bound_kind, result.lower_bound, 'policies' in sys.modules)"
    )
    assert python("-c", script).stdout.split() == ["dual", "4.0", "False"]


@pytest.mark.parametrize("file", ["policies.py", "topology.py", "scenarios/__init__.py"])
def test_a_file_that_hides_a_package_is_named(file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(ORDERING)
    Path("script.py").write_text("import coflowlab")
    culprit = Path.cwd() / Path(file).parts[0]
    last_line = python("script.py", status=1).stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {culprit} hides coflowlab's own package")
    assert f"Rename it, for example to my_{culprit.name}" in last_line


def test_a_folder_of_scenario_files_hides_nothing():
    Path("scenarios").mkdir()
    Path("scenarios", "load.toml").write_text("")
    Path("script.py").write_text("from coflowlab import sweep; print(sweep.__name__)")
    assert python("script.py").stdout == "sweep\n"


def test_as_a_module_it_is_the_command_even_beside_a_policies_py():
    Path("policies.py").write_text(ORDERING)
    done = python("-m", "coflowlab", "run", "--ordering", "policies.py:backwards", "--json")
    assert json.loads(done.stdout)["order"][:2] == ["c24", "c23"]


@pytest.mark.parametrize("package", [*PACKAGES, "coflowlab"])
def test_no_folder_has_more_than_ten_modules(package):
    for folder, _, files in os.walk(ROOT / package):
        modules = [name for name in files if name.endswith(".py") and name != "__init__.py"]
        assert len(modules) <= 10 or Path(folder).name == "commands", folder


def test_the_version_is_the_commands():
    assert python("-m", "coflowlab", "--version").stdout.split()[1] == coflowlab.__version__


def test_a_policy_file_that_imports_a_hidden_neighbour_is_told_the_cure():
    Path("topology.py").write_text("RACKS = 4")
    Path("mine.py").write_text("from topology import RACKS\n" + ORDERING)
    said = python("-m", "coflowlab", "run", "--policy", "mine.py:backwards", status=2).stderr
    assert "rename it, for example to my_topology.py" in said


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Result.flows", "A row per flow."),
        ("Result.metrics", "The figures that comparisons judge by"),
        ("Comparison.changes", "A row per policy and metric"),
    ],
)
def test_help_shows_cached_properties(name, words):
    for topic in (name, name.partition(".")[0]):
        assert words in pydoc.render_doc(f"coflowlab.{topic}")


def test_results_are_frozen_and_pickled_without_their_caches():
    fabric = coflowlab.Fabric(2)
    result = coflowlab.simulate(EXAMPLE, fabric, "fifo")
    comparison = coflowlab.compare(EXAMPLE, fabric, "fifo,fdls")
    for made, cached in ((result, "flows"), (comparison, "changes")):
        table = getattr(made, cached)
        assert getattr(made, cached) is table
        for name in (cached, "other"):
            with pytest.raises(attrs.exceptions.FrozenInstanceError):
                setattr(made, name, None)
        copy = pickle.loads(pickle.dumps(made))
        assert not vars(copy) and getattr(copy, cached).equals(table)
