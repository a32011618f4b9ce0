import json
from pathlib import Path

import pytest

from scenarios import Comparison, Sweep, compare, diff, generators, plots, sweep
from simcore import simulate
from tests.samples import EXAMPLE
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

MINE = 'def preemptions(result):\n    return result.events.filter(kind="preempt").height\n'
SCENARIO = 'policies = ["fdls", "fifo"]\nseeds = 2\n[workload]\ncoflows = [4, 6]\n'


def preemptions(result):
    return result.events.filter(kind="preempt").height


def counts(coflows):
    workloads = [generators.paper(coflows, seed=seed) for seed in range(2)]
    return [preemptions(simulate(w, Fabric(10, 5), p)) for w in workloads for p in ("fdls", "fifo")]


def test_a_function_leads_the_verdict_and_is_stored():
    made = compare(
        lambda seed: generators.paper(6, seed=seed),
        Fabric(10, 5),
        ["fdls", "fifo"],
        seeds=2,
        metric=preemptions,
    )
    made.save("c")
    for comparison in (made, Comparison.load("c")):
        assert comparison.runs["preemptions"].to_list() == counts(6)
        assert "Preemptions against fdls (lower is better)" in repr(comparison)
        assert "preemptions" in comparison.as_json()["policies"][1]["changes"]
        assert "Mean CCT against" in comparison.to_markdown("mean_cct")
    assert "change in preemptions" in plots.paired_differences(made).get_xlabel()


def test_a_metric_that_reads_no_events_costs_no_log():
    logs = []
    compare(EXAMPLE, Fabric(2), ["fdls", "fifo"], metric=lambda run: logs.append(run.log) or 1)
    assert logs == ["summary", "summary"]


def test_higher_can_be_better_and_a_taken_name_stays_taken():
    def makespan(result):
        return 1 / result.completion["b"]

    makespan.higher_is_better = True
    made = compare(EXAMPLE, Fabric(2), ["fifo", "fdls"], metric=makespan)
    assert made.metric == "own_makespan" and made.runs["makespan"].min() >= 7
    assert made.changes.filter(policy="fdls", metric=made.metric)["wins"].item() == 1
    runs = (simulate(EXAMPLE, Fabric(2), name) for name in ("fifo", "fdls"))
    assert "B wins" in repr(diff(*runs, metric=makespan))


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda run: "1", "must return a finite number, not '1'"),
        (lambda run: float("nan"), "must return a finite number"),
        (lambda run: -1, "it must be at least 0"),
        (lambda run: run.nothing, r"(?s)seed 0: the metric '<lambda>' failed.*run\.nothing"),
        ("mine.py", "say which function of mine.py to use, such as mine.py:preemptions"),
        ("mine.py:preemption", "did you mean 'preemptions'"),
        ("yours.py:f", "cannot read the metric file yours.py"),
    ],
)
def test_bad_metrics(metric, message):
    Path("mine.py").write_text(MINE)
    with pytest.raises(CoflowlabError, match=message):
        compare(EXAMPLE, Fabric(2), ["fdls"], metric=metric)


def test_a_sweep_gains_a_metric_keeps_it_and_sees_its_file_change():
    Path("mine.py").write_text(MINE)
    Path("s.toml").write_text(SCENARIO)
    command = "sweep", "s.toml", "--out", "grid", "--metric", "mine.py:preemptions"
    coflowlab(*command[:4])
    assert json.loads(Path("grid/sweep.json").read_text())["version"] == 2
    coflowlab(*command)
    grid, cells = Sweep.load("grid"), set(Path("grid/cells").iterdir())
    assert grid.runs["preemptions"].to_list() == counts(4) + counts(6)
    assert plots.curve(grid).get_ylabel() == "preemptions"
    assert "Preemptions against" in coflowlab("table", "grid", *command[4:]).stdout
    coflowlab(*command)
    assert set(Path("grid/cells").iterdir()) == cells
    Path("mine.py").write_text(MINE.replace(".height", ".height + 1"))
    assert "mine.py changed" in coflowlab(*command, status=2).stderr
    coflowlab(*command, "--refresh")
    assert (Sweep.load("grid").runs["preemptions"] == grid.runs["preemptions"] + 1).all()


def test_a_sweep_never_takes_a_function_for_the_one_before():
    Path("s.toml").write_text(SCENARIO)
    for value in (1, 2):
        grid = sweep("s.toml", "grid", metric=lambda _, value=value: value)
        assert set(grid.runs["custom"]) == {value}
