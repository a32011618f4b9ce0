import attrs
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import AALO, FAIR, FDLS, FIFO, SHORTEST_FLOW, VARYS
from scenarios import generators
from simcore import Coflow, Result, ScheduleError, Workload, simulate
from simcore.printing.progress import listening
from simcore.results.delays.explainer import Explainer
from simcore.results.delays.shares import attribution
from simcore.results.log import pieces
from simcore.results.verification.audit import verify
from tests.samples import EXAMPLE, fabrics, workloads
from topology import CoflowlabError, Fabric

POLICIES = st.sampled_from(
    [FDLS, attrs.evolve(FDLS, online=True), FAIR, VARYS, AALO, SHORTEST_FLOW]
)
PARTS = ["waiting", "computing", "transmitting", "blocked", "idle", "stopped"]


@given(workloads(), fabrics([3]), POLICIES, st.integers(3, 9))
def test_neither_pieces_nor_one_pass_for_all_change_an_explanation(workload, fabric, policy, rows):
    result = simulate(workload, fabric, policy)
    singly = [result.explain(id) for id in workload.index]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "ROWS", rows)
        result.verify()
        explainer = Explainer.of(result)
    assert [explainer.coflow(place) for place in range(len(singly))] == singly


@given(workloads(), fabrics([3]), POLICIES, st.sampled_from([1, 12, 1000]))
def test_the_tables_hold_every_explanation_in_batches_of_any_size(workload, fabric, policy, size):
    result = simulate(workload, fabric, policy)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(attribution, "BATCH", size)
        table = result.explanations
    for row in table.iter_rows(named=True):
        one = result.explain(row["id"])
        own = result.blockers.filter(coflow=row["id"]).drop("coflow").rows()
        assert own == [attrs.astuple(part) for part in one.blocked]
        assert all(row[name] == getattr(one, name) for name in PARTS if name != "blocked")
        assert sum(row[name] for name in PARTS) == pytest.approx(one.cct)


def test_who_delays_whom():
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    assert result.worst_blockers.rows() == [("b", 2, 1, "a", 2), ("c", 1, 1, "a", 1)]
    delays = result.explanations.select("blocked_by_others", "delay_caused")
    assert delays.rows() == [(3, 0), (0, 2), (0, 1)]


def test_a_coflow_in_its_own_way_delays_nobody():
    result = simulate(Workload([Coflow("a", [(0, 0, 2), (0, 1, 1)])]), Fabric(2), FIFO)
    assert result.blockers.rows() == [("a", "a", "input 0", 2)]
    assert result.worst_blockers.is_empty()
    assert result.explanations.select("blocked", "blocked_by_others").rows() == [(2, 0)]


def test_the_tables_need_a_full_log_but_no_coflow():
    assert simulate(Workload([]), Fabric(1), FIFO).worst_blockers.is_empty()
    with pytest.raises(CoflowlabError, match="needs the full event log"):
        print(simulate(EXAMPLE, Fabric(2), FDLS, log=False).explanations)


@pytest.mark.parametrize("rows", range(1, 9))
def test_faults_are_found_wherever_the_log_is_cut(monkeypatch, rows):
    monkeypatch.setattr(pieces, "ROWS", rows)
    late = Workload([Coflow("a", [(0, 0, 2)]), Coflow("b", [(0, 1, 2)], release=1)])
    result = simulate(late, Fabric(2, 2), FIFO)
    flows, events = (table.with_columns(core=0) for table in (result.flows, result.events))
    with pytest.raises(ScheduleError, match="input 0 of core 0 is overbooked at time 1"):
        verify(result, result.coflows, flows, events)
    with pytest.raises(ScheduleError, match="event 7 is earlier"):
        verify(result, result.coflows, result.flows, result.events[[0, 1, 2, 3, 4, 5, 7, 6]])
    halved = result.events.with_columns(pl.col("rate") / 2)
    with pytest.raises(ScheduleError, match="has a wrong size left at time 2"):
        verify(result, result.coflows, result.flows, halved)


def test_a_saved_log_is_read_in_pieces_with_progress(monkeypatch):
    simulate(generators.paper(coflows=4), Fabric(10), FAIR).save("run")
    monkeypatch.setattr(pieces, "ROWS", 100)
    result, heard = Result.load("run"), []
    with listening(lambda what, done, total: heard.append(done)):
        result.verify()
    total = result.events.height
    assert total > 300 and heard == [*range(0, total, 100), total]
