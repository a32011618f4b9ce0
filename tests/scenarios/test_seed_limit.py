"""Too many seeds are refused before they are listed."""

import itertools
from pathlib import Path

import pytest

from scenarios import compare, generators, sweep
from scenarios.experiments.trial import seed_list
from scenarios.limits import Limits
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

MANY = 10**15  # so many that a list of them fails at once
REFUSAL = f"{MANY:,} seeds is past the limit of 1,000,000"


@pytest.mark.parametrize(
    "command",
    ["compare --seeds", "reproduce --out p --seeds", "reproduce --out p --seeds 1 --trace-seeds"],
)
def test_a_command_names_the_limit_and_takes_another(command):
    assert REFUSAL in coflowlab(*command.split(), MANY, status=2).stderr
    lowered = coflowlab(*command.split(), 3, "--limit", "seeds=2", status=2)
    assert "3 seeds is past the limit of 2" in lowered.stderr


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (f"seeds = {MANY}", REFUSAL),
        ("seeds = [5, 6, 7]\n[limits]\nseeds = 2", "3 seeds is past the limit of 2"),
        (
            f"seeds = {list(range(1001))}\n[workload]\ncoflows = {list(range(-1, 999))}",
            "more than 1,000,000 cells",
        ),
    ],
    ids=["number", "list", "grid"],
)
def test_a_sweep_is_refused_before_anything_is_written(lines, message):
    Path("s.toml").write_text(f'policies = ["fifo"]\n{lines}')
    with pytest.raises(CoflowlabError, match=message):
        sweep("s.toml", "out")
    assert not Path("out").exists()


@pytest.mark.parametrize("seeds", [MANY, range(MANY)])
def test_python_names_the_limit_and_takes_another(seeds):
    with pytest.raises(CoflowlabError, match="seeds is past the limit of 1,000,000"):
        compare(generators.paper, Fabric(10), ["fifo"], seeds=seeds)
    with pytest.raises(CoflowlabError, match="seeds is past the limit of 2"):
        compare(generators.paper, Fabric(10), ["fifo"], seeds=seeds, limits={"seeds": 2})


def test_the_limit_itself_is_allowed_and_an_endless_list_is_not():
    limits = Limits(seeds=3)
    assert seed_list(3, limits, first=4) == seed_list(range(4, 7), limits) == [4, 5, 6]
    with pytest.raises(CoflowlabError, match="at least 4 seeds is past the limit of 3"):
        seed_list(itertools.count(), limits)
