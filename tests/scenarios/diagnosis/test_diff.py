import itertools
import json
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from policies import FDLS, fifo, least_load, primal_dual, sebf
from scenarios import diff, generators, transforms
from scenarios.diagnosis.diffs import first_difference
from scenarios.diagnosis.diffs.contributions import Split
from scenarios.diagnosis.diffs.side_by_side import paired_parts
from simcore import Coflow, Job, Policy, Workload, simulate
from simcore.printing.text import printable
from simcore.results.delays.explanation import Blocked
from tests.samples import DATA, EXAMPLE, HOSTILE, HOSTILE_IDS, fabrics, shaped_fabrics, workloads
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric, Fault

NAMES = ["fdls", "fifo", "sebf+ecmp", "weaver", "fair", "varys", "cdls@online", "aalo-prompt"]
SUMS = {"objective", "weighted_cct", "mean_cct", "mean_slowdown", "deadlines_met", "mean_jct"}
SUMS |= {"mean_iteration_time", "mean_job_slowdown"}
pairs = st.lists(st.sampled_from(NAMES), min_size=2, max_size=2, unique=True)
any_workloads = st.booleans().flatmap(lambda jobs: workloads(jobs=jobs))
any_fabrics = fabrics(ports=(3,)) | shaped_fabrics(ports=(5,), faults=True)

# a and b meet on input 0 from time 2 on.
TWO = Workload([Coflow("a", [(0, 0, 4)]), Coflow("b", [(0, 1, 1)], weight=3, release=2)])


def runs(workload, fabric, *policies, **options):
    return [simulate(workload, fabric, policy, **options) for policy in policies]


def sending(result, time):
    """The core and rate of each flow that is being sent just after this time."""
    state = {}
    for event in result.events.iter_rows(named=True):
        if event["time"] <= time * (1 + 1e-9):
            state[event["coflow"], event["flow"]] = event["core"], round(event["rate"], 7)
    return {flow: how for flow, how in state.items() if how[1]}


def test_a_diff_by_pencil():
    found = diff(*runs(TWO, Fabric(2), "sebf", "fifo"))
    assert (found.metric, found.values) == ("weighted_cct", (5 + 3 * 1, 4 + 3 * 3))
    assert list(found.contributions.items()) == [("b", 6), ("a", -1)]
    assert found.parts == {"ordering": 5}
    first = attrs.astuple(found.first_difference)
    assert first == (2, "order", "b", 0, 0, 1, (0, 0), (1, 0), "a", "input 0")
    lines = [" ".join(line.split()) for line in repr(found).splitlines()]
    assert "Weighted CCT is 8 under A and 13 under B (+5, +62.5%): B loses." in lines
    assert "b 3 1 3 +6 120%" in lines
    assert lines[-4:-1] == ["transmitting 1 1 0", "blocked by a on input 0 0 2 +2", "CCT 1 3 +2"]


def test_a_blocker_is_given_with_its_link_in_each_run():
    _, waited = diff(*runs(TWO, Fabric(2), "sebf", "fifo")).explanations
    elsewhere = attrs.evolve(waited, blocked=(Blocked("a", "output 1", 1),))
    rows = [row.cells for row in paired_parts(waited, elsewhere)]
    assert ["blocked by a on input 0 (A), output 1 (B)", "2", "1", "-1"] in rows


def test_changes_that_nearly_cancel_get_no_shares():
    close = Workload([Coflow("a", [(0, 0, 101)]), Coflow("b", [(0, 0, 100)])])
    text = repr(diff(*runs(close, Fabric(1), "sebf", "fifo")))
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "b 1 100 201 +101" in lines and "ordering sebf fifo +1 100%" in lines


def test_parts_are_averaged_over_the_orders_of_swapping():
    workload, fabric = generators.paper(coflows=8, seed=1), Fabric(10, 3)
    sides = ("primal-dual", "sebf"), ("least-load", "weaver"), ("greedy", "fair")
    cost = {
        picks: simulate(workload, fabric, "+".join(picks)).total_weighted_completion
        for picks in itertools.product(*sides)
    }
    found = diff(*runs(workload, fabric, "fdls", "sebf+weaver+fair"))
    for place, role in enumerate(("ordering", "assignment", "sharing")):
        expected = 0
        for picks, value in cost.items():
            swapped = sum(pick == side[1] for pick, side in zip(picks, sides, strict=True))
            is_in = picks[place] == sides[place][1]
            expected += (1 if is_in else -1) * value / (6 if swapped - is_in == 1 else 3)
        assert found.parts[role] == approx(expected)


@given(any_workloads, any_fabrics, pairs)
def test_contributions_and_parts_add_up_to_the_change(workload, fabric, names):
    workload = transforms.add_random_deadlines(workload)
    workload = attrs.evolve(workload, jobs=[Job(j.id, j.weight, 2, 1, 3) for j in workload.jobs])
    a, b = runs(workload, fabric, *names, log=False)
    for metric in a.metrics:
        split = Split.of(a, b, metric, np.ones(len(workload.coflows), bool))
        assert split.is_exact == (metric in SUMS)
        if split.is_exact:
            assert split.changes.sum() == approx(b.metrics[metric] - a.metrics[metric], abs=1e-9)
    found = diff(a, b, metric="mean_cct")
    assert found.values == approx((a.mean_cct, b.mean_cct))
    for shares in (found.contributions, found.parts):
        assert sum(shares.values()) == approx(found.change, abs=1e-9)
    sizes = list(map(abs, found.contributions.values()))
    assert sizes == sorted(sizes, reverse=True)


@given(any_workloads, any_fabrics, pairs)
def test_the_runs_agree_until_the_first_difference(workload, fabric, names):
    a, b = runs(workload, fabric, *names)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(first_difference, "_FIRST_ROWS", 16)
        first = first_difference.first_difference(a, b)
    instants = sorted({*a.events["time"], *b.events["time"]})
    expected = next((time for time in instants if sending(a, time) != sending(b, time)), None)
    assert (first and first.time) == approx(expected)
    if first:
        for side, run in enumerate((a, b)):
            core, rate = sending(run, first.time).get((first.coflow, first.flow), (None, 0))
            assert rate == approx(first.rates[side], abs=1e-6) and core in (None, first.cores[side])
        assert first.cores[0] != first.cores[1] or first.rates[0] != first.rates[1]


@given(any_workloads, any_fabrics, st.sampled_from(NAMES))
def test_a_diff_of_a_run_with_itself_is_empty(workload, fabric, name):
    [run] = runs(workload, fabric, name)
    found = diff(run, run)
    assert (found.change, found.contributions, found.parts) == (0, {}, {})
    assert found.first_difference is None and found.explanations is None
    assert "send every flow alike" in repr(found)


def test_a_difference_long_after_a_large_origin():
    late = Workload(coflow.released_at(coflow.release + 1.7e12) for coflow in TWO.coflows)
    found = diff(*runs(late, Fabric(2), "sebf", "fifo"))
    assert (found.first_difference.time, found.contributions) == (1.7e12 + 2, {"b": 6, "a": -1})


def test_the_fabric_the_seed_and_what_a_policy_knows_are_parts_too():
    slow = Fabric(2, faults=[Fault(1, 2)])
    found = diff(simulate(TWO, Fabric(2), "sebf"), simulate(TWO, slow, "fifo@online"))
    assert list(found.parts) == ["ordering", "knowledge", "fabric"]
    assert found.first_difference.time == 1 and "  faults" in repr(found)
    a, b = (simulate(HOSTILE, Fabric(2, 2), "fifo+ecmp", seed=seed) for seed in (1, 2))
    assert list(diff(a, b).parts) == ["seed"] and diff(a, b).first_difference.decision == "core"


def test_an_ordering_that_chooses_cores_is_swapped_with_its_assignment():
    found = diff(*runs(EXAMPLE, Fabric(2, 2), "fair", "refined:budget=5"))
    assert list(found.parts) == ["ordering+assignment", "sharing"]
    assert "refined:budget=5+planned" in repr(found)


def test_parts_of_ones_own_are_split_only_if_they_are_given():
    mine = Policy(lambda workload, _: workload.coflows[::-1], lambda *_: 0)
    a, b = runs(HOSTILE, Fabric(2, 2), FDLS, mine)
    assert (
        diff(a, b).parts is None and "does not bring the code of '<lambda>'" in diff(a, b).notes[0]
    )
    assert list(diff(a, b, policies=[FDLS, mine]).parts) == ["ordering", "assignment"]
    with pytest.raises(CoflowlabError, match="has the ordering 'sebf', and that run '<lambda>'"):
        diff(a, b, policies=["fdls", "sebf"])
    edited = diff(a, b, policies=[FDLS, Policy(lambda workload, _: workload.coflows, lambda *_: 0)])
    assert edited.parts is None and "do not come out the same" in edited.notes[0]


def test_a_function_that_kept_its_name_is_not_taken_for_the_same():
    def edited(ordering, assignment):
        return Policy(lambda *arguments: ordering(*arguments), assignment)

    a, b = runs(TWO, Fabric(2), edited(sebf, least_load), edited(fifo, least_load))
    assert diff(a, b).parts == {"ordering": 5}
    b = simulate(TWO, Fabric(2), edited(fifo, lambda *_: 0))
    assert diff(a, b).parts is None
    a, b = runs(HOSTILE, Fabric(2, 2), *(Policy(primal_dual, f) for f in (lambda *_: 0, spread())))
    assert diff(a, b).parts is None and "their code must differ" in diff(a, b).notes[0]


def spread():
    return lambda coflow, *_: int(coflow.size) % 2


def test_a_coflow_that_lost_by_waiting_points_to_its_predecessor():
    workload = Workload([*TWO.coflows, Coflow("c", [(1, 1, 1)], weight=9, after=["b"])])
    a, b = runs(workload, Fabric(2), "sebf", "fifo")
    assert "waited for, b lost most once it was ready (+2)" in " ".join(repr(diff(a, b)).split())
    assert [one.coflow for one in diff(a, b, explain="a").explanations] == ["a", "a"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"coflows": TWO.coflows[:1]}, "one has 2 coflows, and the other 1"),
        ({"coflows": [TWO.coflows[0], Coflow("b", [(0, 1, 2)])]}, "'b' differs in its flows"),
        ({"link_rate": 1}, "link rates differ"),
    ],
)
def test_runs_of_different_workloads_are_refused(change, cause):
    other = simulate(attrs.evolve(TWO, **change), Fabric(2), FDLS)
    with pytest.raises(CoflowlabError, match=f"different workloads: .*{cause}"):
        diff(simulate(TWO, Fabric(2), FDLS), other)


def test_users_text_stays_text_and_fits():
    text = repr(diff(*runs(HOSTILE, Fabric(2), "fifo", "fair"), explain=HOSTILE_IDS[-1]))
    assert "\x1b" not in text and printable(HOSTILE_IDS[-1]) in text
    assert max(map(len, text.splitlines())) <= 80 and len(text.splitlines()) <= 40


def test_saved_runs_give_the_same_and_run_no_stored_code():
    Path("mine.py").write_text(
        "open('ran', 'w').close()\ndef last(workload, _):\n    return workload.coflows[::-1]\n"
    )
    source = "paper:coflows=6"
    coflowlab("run", source, "--out", "a")
    coflowlab("run", source, "--policy", "mine.py:last+weaver", "--out", "b")
    Path("ran").unlink()
    found = json.loads(coflowlab("diff", "a", "b", "--json").stdout)
    assert found["parts"] is None and not Path("ran").exists()
    policies = "--policies", "fdls,mine.py:last+weaver", "--json"
    saved = json.loads(coflowlab("diff", "a", "b", *policies).stdout)
    direct = json.loads(coflowlab("diff", source, *policies).stdout)
    assert saved == direct | {"seed": None} and direct["seed"] == 0
    assert found["contributions"] == direct["contributions"] and len(direct["parts"]) == 2


def test_a_run_of_the_first_release_opens_in_a_diff():
    folder = next((DATA / "version-1").glob("**/run.json")).parent
    assert json.loads(coflowlab("diff", folder, folder, "--json").stdout)["contributions"] == {}


def test_a_metric_that_is_no_sum_has_no_contributions():
    found = diff(*runs(TWO, Fabric(2), "sebf", "fifo"), metric="p95_cct")
    assert found.contributions is None and "The metric is no sum" in repr(found)


def test_without_the_log_only_the_change_is_split():
    found = diff(*runs(TWO, Fabric(2), "sebf", "fifo", log="transitions"))
    assert found.parts == {"ordering": 5} and found.first_difference is found.explanations is None
    assert "need both runs' full logs" in repr(found) and "alike" not in repr(found)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("paper", "name the policies, the baseline first"),
        ("a", "name a second saved run"),
        ("paper --policies fdls", "takes two policies"),
        ("a a --cores 2", "--cores does not apply to a saved run"),
        ("a a --seeds 2", "--seeds and --where apply to a workload"),
        ("a nowhere", "there is no such folder"),
        ("a a --explain z", "unknown coflow 'z'"),
        ("a a --metric mean_jct", "not all these runs have mean_jct"),
        ("a a --out a/run.json", "exists; choose another name"),
        ("paper --policies fdls,fifo --where load=1", "--where applies only to a scenario"),
    ],
)
def test_bad_input(arguments, message):
    simulate(TWO, Fabric(2), FDLS).save("a")
    assert message in coflowlab("diff", *arguments.split(), status=2).stderr
