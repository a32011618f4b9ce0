import attrs
import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from policies import FAIR, FDLS, FIFO, VARYS
from simcore import Coflow, ScheduleError, Workload, simulate
from simcore.results.verification.audit import verify
from tests.samples import EXAMPLE, fabrics, workloads
from topology import Fabric


def changed(column, change):
    def tamper(events, row):
        here = pl.int_range(pl.len()) == row
        return events.with_columns(
            pl.when(here).then(change(pl.col(column))).otherwise(column).alias(column)
        )

    return tamper


# The kind of event to tamper with, and how.
TAMPERINGS = {
    "lost start": ("start", lambda events, row: events.filter(pl.int_range(pl.len()) != row)),
    "lost completion": (
        "complete",
        lambda events, row: events.filter(pl.int_range(pl.len()) != row),
    ),
    "doubled start": ("start", lambda events, row: pl.concat([events[: row + 1], events[row:]])),
    "other core": ("complete", changed("core", lambda core: core + 1)),
    "other port": ("start", changed("src", lambda src: src + 1)),
    "other flow": ("start", changed("flow", lambda flow: flow + 100)),
    "other coflow": ("start", changed("coflow", lambda id: id + "?")),
    "slower": ("start", changed("rate", lambda rate: rate / 2)),
    "faster": ("start", changed("rate", lambda rate: rate * 2)),
    "wrong size left": ("start", changed("left", lambda left: left + 0.01)),
    "early start": ("start", changed("time", lambda time: time - 0.001)),
    "late completion": ("complete", changed("time", lambda time: time + 0.001)),
    "late release": ("release", changed("time", lambda time: time + 0.001)),
}


@pytest.mark.parametrize("name", TAMPERINGS)
@given(workloads(), fabrics([3]), st.sampled_from([FDLS, FAIR, VARYS]), st.integers(0, 99))
def test_rejects_each_kind_of_tampering(name, workload, fabric, policy, pick):
    kind, tamper = TAMPERINGS[name]
    result = simulate(workload, fabric, policy)
    rows = (result.events["kind"] == kind).arg_true()
    assume(len(rows))
    events = tamper(result.events, rows[pick % len(rows)]).sort("time", maintain_order=True)
    with pytest.raises(ScheduleError):
        verify(result, result.coflows, result.flows, events)


@pytest.mark.parametrize(("side", "ports"), [("input", (0, 1)), ("output", (1, 0))])
def test_rejects_an_overbooked_link(side, ports):
    result = simulate(Workload([Coflow("a", [(0, 0, 1), (*ports, 1)])]), Fabric(2, 2), FIFO)
    flows, events = (table.with_columns(core=0) for table in (result.flows, result.events))
    with pytest.raises(ScheduleError, match=f"{side} 0 of core 0 is overbooked at time 0"):
        verify(result, result.coflows, flows, events)


def test_rejects_sending_on_a_core_that_has_slowed():
    result = attrs.evolve(simulate(EXAMPLE, Fabric(2), FDLS), speed_changes=((6, 0, 0.5),))
    with pytest.raises(ScheduleError, match="overbooked at time 6"):
        result.verify()


def test_rejects_sending_before_a_predecessor_completes():
    free = Workload([Coflow("a", [(0, 0, 1)]), Coflow("b", [(1, 1, 1)])])
    bound = Workload([free.coflows[0], attrs.evolve(free.coflows[1], after=["a"])])
    with pytest.raises(
        ScheduleError, match="flow 0 of coflow 'b' is sent before its coflow is ready"
    ):
        attrs.evolve(simulate(free, Fabric(2), FIFO), workload=bound).verify()


def test_rejects_a_flattering_table_and_a_false_cause():
    result = simulate(EXAMPLE, Fabric(2), FDLS)
    flattering = result.coflows.with_columns(pl.col("completion").clip(upper_bound=6))
    with pytest.raises(ScheduleError, match="completion of coflow 'a' is not the log's"):
        verify(result, flattering, result.flows, result.events)
    blamed = result.events.with_columns(pl.col("by_coflow").replace("b", "a"))
    with pytest.raises(ScheduleError, match="cannot preempt"):
        verify(result, result.coflows, result.flows, blamed)
