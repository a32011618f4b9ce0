import itertools
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import FIFO, VARYS_DEADLINE, least_load
from policies.names import PARTS
from scenarios import compare, generators, mix, plots, read_workload, transforms, write_workload
from simcore import Coflow, Policy, Result, Workload, simulate
from simcore.results.notes import notes_on
from tests.samples import fabrics, workloads
from tests.scenarios.command import coflowlab
from tests.simcore.test_network import in_submission_order, run_with_changes, speed_changes
from topology import Fabric

# Only giving up on `long` meets two deadlines.
THREE = Workload(
    [
        Coflow("free", [(0, 0, 1)]),
        Coflow("long", [(0, 0, 4)], deadline=4),
        Coflow("x", [(0, 0, 2)], deadline=5),
        Coflow("y", [(0, 0, 3)], deadline=5),
    ]
)


@pytest.mark.parametrize("mode", ["", "@online"])
def test_edf_and_dcoflow_by_pencil(mode):
    edf, dcoflow = (simulate(THREE, Fabric(1), name + mode) for name in ("edf", "dcoflow"))
    assert edf.completion == {"long": 4, "x": 6, "y": 9, "free": 10}
    assert edf.coflows["met"].to_list() == [None, True, False, False]
    assert (dcoflow.metrics["deadlines_met"], dcoflow.completion["free"]) == (2 / 3, 10)


def test_online_dcoflow_counts_from_now():
    late = Workload(coflow.released_at(100) for coflow in THREE.coflows)
    assert simulate(late, Fabric(1), "dcoflow@online").metrics["deadlines_met"] == 2 / 3


def test_admission_by_pencil():
    coflows = [
        Coflow("a", [(0, 0, 2)], deadline=4),
        Coflow("too much", [(0, 1, 3)], deadline=5),
        Coflow("b", [(0, 1, 4)], deadline=10),
        Coflow("none", [(1, 1, 1)]),
    ]
    result = simulate(Workload(coflows), Fabric(2), VARYS_DEADLINE)
    starts = dict(result.events.filter(time=0, kind="start").select("coflow", "rate").rows())
    assert starts == pytest.approx({"a": 0.6, "b": 0.4, "none": 0.6})
    result.save("r")
    assert Result.load("r").admitted == ("a", "b") and "Admitted  " in repr(result)
    assert Result.load("r").coflows["admitted"].to_list() == [True, False, True, False]


@given(workloads(), fabrics([3]), st.sampled_from([0, 0.5, 3, 10]), st.booleans(), st.booleans())
def test_every_admitted_coflow_meets_its_deadline(workload, fabric, slack, online, each_flow):
    workload = transforms.add_random_deadlines(workload, fabric, slack=slack)
    result = simulate(workload, fabric, "varys-deadline" + ":renew=flow" * each_flow, online=online)
    result.verify()
    assert result.coflows.filter(admitted=True)["met"].all()


@pytest.mark.parametrize("speeds", [[1], [1, 1, 1], [0.3, 1.7]])
def test_admission_under_contention(speeds):
    fabric = Fabric(10, speeds=speeds)
    arrivals = generators.poisson(80, load=1.5, total_speed=sum(speeds))
    result = simulate(
        transforms.add_random_deadlines(arrivals, fabric, slack=4), fabric, VARYS_DEADLINE
    )
    assert 10 < len(result.admitted) < 70 and result.coflows.filter(admitted=True)["met"].all()


@given(workloads(), fabrics([3]), speed_changes)
def test_reservations_give_way_when_a_core_slows_down(workload, fabric, changes):
    workload = transforms.add_random_deadlines(in_submission_order(workload), fabric, slack=3)
    result, _ = run_with_changes(workload, fabric, VARYS_DEADLINE, changes)
    result.verify()
    assert len(result.completion) == len(workload.coflows)


def test_no_ordering_meets_more_deadlines_than_the_best_order():
    """docs/deadlines.md quotes these totals."""
    fabric, totals = Fabric(3), dict.fromkeys(["best", "edf", "dcoflow"], 0)

    def met(workload, ordering):
        return int(
            simulate(workload, fabric, Policy(ordering, least_load), log=False).on_time.sum()
        )

    for seed in range(25):
        drawn = generators.sparse(5, 3, degree=0, seed=seed)
        workload = transforms.add_random_deadlines(drawn, slack=2, seed=seed)
        orders = itertools.permutations(workload.coflows)
        best = max(met(workload, lambda *_, order=order: order) for order in orders)
        found = {
            name: met(workload, part)
            for name, part in PARTS["ordering"].items()
            if name != "refined"
        }
        assert max(found.values()) <= best
        for name in totals:
            totals[name] += found.get(name, best)
    assert totals == {"best": 102, "edf": 87, "dcoflow": 102}


def test_random_deadlines_follow_the_earliest_ready_time_and_the_fabric():
    chain = [
        Coflow("a", [(0, 0, 2), (0, 1, 2)], release=1),
        Coflow("b", [(0, 0, 1)], after=["a"], compute=3),
    ]
    tight = transforms.add_random_deadlines(Workload(chain), Fabric(2, 2), slack=0)
    assert tight.deadlines.tolist() == [3, 7]
    many = Workload(Coflow(k, [(0, 0, 2)], release=10) for k in range(500))
    spare = (transforms.add_random_deadlines(many, slack=3).deadlines - 12) / 6
    assert np.percentile(spare, [0, 50, 100]) == pytest.approx([0, 0.5, 1], abs=0.05)


def test_deadlines_move_with_their_releases():
    workload = Workload([Coflow("a", [(0, 1, 1)], release=10, deadline=13)])
    assert transforms.scale_arrivals(workload, 0).deadlines.tolist() == [3]
    mixed = mix([workload], 3)
    assert mixed.deadlines - mixed.term_releases == pytest.approx([3] * 3)
    far = Workload([Coflow("a", [(0, 0, 0.001)], release=1.7e12, deadline=1700000000000.001)])
    assert simulate(far, Fabric(1), FIFO).metrics["deadlines_met"] == 1


@pytest.mark.parametrize("name", ["w.json", "w.csv", "w.parquet"])
def test_deadlines_are_kept_in_files(name):
    write_workload(THREE, name)
    coflowlab("run", name, "--policy=edf", "--out=r")
    assert read_workload(name) == THREE == Result.load("r").workload
    assert "deadline was 5, and it missed that by 1" in coflowlab("explain", "r", "x").stdout


def test_deadlines_that_seem_relative_or_in_another_unit_are_named():
    Path("t.csv").write_text("coflow,src,dst,size,release_s,deadline\na,0,1,1,2,3\n")
    with pytest.warns(
        UserWarning, match="not after the release|deadlines are read as ms"
    ) as caught:
        read_workload("t.csv")
    assert len(caught) == 2
    assert read_workload("t.csv", columns={"deadline_s": "deadline"}).deadlines.tolist() == [3000]


def test_deadlines_lead_a_comparison_and_show_in_the_timeline():
    comparison = compare(THREE, Fabric(1), ["edf", "dcoflow"])
    row = comparison.changes.filter(policy="dcoflow", metric=comparison.metric).row(0, named=True)
    assert (row["metric"], row["change"], row["wins"]) == ("deadlines_met", pytest.approx(1), 1)
    assert "Deadlines met against edf (higher is better)" in repr(comparison)
    ax = plots.timeline(
        simulate(THREE, Fabric(1), attrs.evolve(FIFO, ordering=PARTS["ordering"]["edf"]))
    )
    assert [marks.get_offsets()[:, 0].tolist() for marks in ax.collections[-2:]] == [[4], [5, 5]]


@pytest.mark.parametrize(
    ("deadline", "note"),
    [(None, "No coflow has a deadline"), (1.9, "No policy can meet 1 deadline"), (2e3, "far off")],
)
def test_a_note_says_when_deadlines_decide_nothing(deadline, note):
    def notes(deadline):
        workload = Workload([Coflow("a", [(0, 0, 2)], deadline=deadline)])
        return " ".join(notes_on(simulate(workload, Fabric(1), "edf")))

    assert note in notes(deadline) and not notes(2)


def test_a_note_says_when_offline_assignment_is_a_handicap():
    def is_noted(policy, cores):
        return "handicap" in repr(simulate(generators.poisson(100), Fabric(10, cores), policy))

    assert is_noted("varys", 5) and not is_noted("varys@online", 5) and not is_noted("varys", 1)


def test_explain_says_who_was_refused_and_what_was_hopeless():
    coflows = [
        Coflow(id, [(0, 0, 2)], deadline=due) for id, due in {"a": 2, "b": 2, "c": 1}.items()
    ]
    result = simulate(Workload(coflows), Fabric(1), VARYS_DEADLINE)
    a, b, c = (result.explain(id).heading() for id in "abc")
    assert "was admitted" in a and "refused" in b and "No policy" in c and "No policy" not in a + b
    assert "1 of 3 coflows" in repr(result)


def test_the_advice_for_an_unused_deadline_column_keeps_its_unit():
    Path("t.csv").write_text("coflow,src,dst,size,slo_us\na,0,1,1,9000\n")
    with pytest.warns(UserWarning, match="on the clock.*--column deadline='slo_us'"):
        read_workload("t.csv")
    assert read_workload("t.csv", columns={"deadline": "slo_us"}).deadlines.tolist() == [9]
