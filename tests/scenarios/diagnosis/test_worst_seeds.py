"""The command that a comparison or a sweep prints gives that comparison's own figures."""

import html
import json
import re
import shlex
from pathlib import Path

import pytest

from scenarios import Comparison, compare, generators, sweep, write_report
from tests.scenarios.command import coflowlab
from topology import Fabric

MINE = """
def zero(coflow, fabric, load):
    return 0

def last(result):
    return max(result.completion.values())
"""


def diff_by(command):
    name, *arguments = shlex.split(command)
    assert name == "coflowlab"
    return json.loads(coflowlab(*arguments, "--json").stdout)


@pytest.mark.parametrize(
    "arguments",
    [
        "paper:seed=4,coflows=5 --policies fifo,fdls,fair --param kappa=0.1 --labels a,b,c",
        "poisson:coflows=6 --policies 'sebf,my own.py:zero' --online --warm-up 2 --metric mean_cct",
        "paper:coflows=4 --policies fdls,fifo+ecmp --rack-size 5 --oversubscription 4 "
        "--fault start=1,end=50,core=0 --random-weights --metric 'my own.py:last'",
        "poisson:coflows=9,load=2 --cores 1 --random-deadlines 2 --policies edf,fair",
    ],
)
def test_a_comparisons_command(arguments):
    Path("my own.py").write_text(MINE)
    printed = coflowlab(
        "compare", *shlex.split(arguments), "--seeds=3", "--out=c", "--details"
    ).stdout
    comparison = Comparison.load("c")
    assert len(comparison.worst_seeds) == comparison.table.height - 1
    assert comparison.worst_seeds[0].command in coflowlab("diff", "c", status=2).stderr
    [folded] = re.findall(r"coflowlab diff .*", repr(comparison).replace("\\\n", ""))
    assert shlex.split(folded) in [shlex.split(worst.command) for worst in comparison.worst_seeds]
    for worst in comparison.worst_seeds:
        assert f"for {worst.policy}: {worst.seed} (" in " ".join(printed.split())
        assert f"\n  {worst.command}\n" in printed
        found = diff_by(worst.command)
        assert found["values"] == pytest.approx([worst.baseline_value, worst.value])
        assert (found["metric"], found["seed"]) == (comparison.metric, worst.seed)
        assert sum(found["parts"].values()) == pytest.approx(found["change"])


def test_the_command_for_a_saved_runs_workload():
    coflowlab("run", "paper:coflows=5", "--out", "r")
    found = json.loads(coflowlab("compare", "r", "--policies", "fdls,fifo", "--json").stdout)
    [worst] = found["worst_seeds"]
    assert diff_by(worst["command"])["values"] == [worst["baseline_value"], worst["value"]]


def test_the_worst_seed_has_the_largest_relative_loss():
    made = compare(lambda seed: generators.paper(5, seed=seed), Fabric(10, 5), "fdls,fifo", seeds=6)
    costs = made.runs.pivot("policy", index="seed", values="total_weighted_completion")
    seed = (costs["fifo"] / costs["fdls"]).arg_max()
    assert [(worst.seed, worst.command) for worst in made.worst_seeds] == [(seed, None)]
    assert "call diff(a, b)" in " ".join(repr(made).split())
    assert diff_by("coflowlab diff paper:coflows=5 --policies fdls,fifo --seeds 6")["seed"] == seed


def test_policies_that_always_tie_have_no_worst_seed():
    assert "diff" not in coflowlab("compare", "--policies", "fdls,primal-dual", "--seeds", 2).stdout


def test_a_sweeps_command():
    Path("in").mkdir()
    Path("in/mine.py").write_text(MINE)
    Path("in/s.toml").write_text(
        'policies = ["fdls", "mine.py:zero"]\nseeds = 2\nmetric = "mine.py:last"\n'
        '[labels]\nfdls = "<b>"\n[workload]\ncoflows = 4\n[fabric]\nspeeds = [[1, 1], [1, 2]]\n'
        "faults = [[], [{start = 1, end = 9, core = 0}]]\n"
    )
    grid = sweep("in/s.toml", "grid")
    for speeds in ([1, 1], [1, 2]):
        [worst] = grid.at(speeds=speeds, faults="core 0 down from 1 to 9").worst_seeds
        assert diff_by(worst.command)["values"] == [worst.baseline_value, worst.value]
    point = grid.at(speeds=[1, 2], faults="none")
    assert diff_by("coflowlab diff in/s.toml --where speeds=[1,2] --where faults=none")[
        "values"
    ] == [point.worst_seeds[0].baseline_value, point.worst_seeds[0].value]
    for source in (grid, point):
        write_report(source, "page.html", overwrite=True)
        [command] = re.findall('<pre class="command">(.*)</pre>', Path("page.html").read_text())
        assert [html.unescape(command)] == source.advice.commands
    ratios = grid.runs.pivot("policy", index=[*grid.axes, "seed"], values="last")
    first, second = diff_by(grid.advice.commands[0])["values"]
    assert second / first == (ratios["mine.py:zero"] / ratios["<b>"]).max()
    for arguments, message in [
        ("", "choose a value for fabric.speeds and fabric.faults"),
        ("--cores 2", "--cores does not apply to a scenario"),
        ("--where speeds=[1,1] --where faults=none --policies fdls,fifo", "unknown policy of"),
    ]:
        assert message in coflowlab("diff", "in/s.toml", *arguments.split(), status=2).stderr
