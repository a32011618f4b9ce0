"""`result.links`, and what the summary says of a fabric."""

import attrs
import polars as pl
import pytest

from policies import FIFO
from simcore import Coflow, Result, Workload, simulate
from simcore.results.notes import notes_on
from simcore.results.summary import figures, outcome_rows, setting_rows
from tests.samples import EXAMPLE
from topology import Fabric, Fault

ACROSS = Workload([Coflow("a", [(0, 2, 6)]), Coflow("b", [(1, 3, 3)])])
RACKS = Fabric(4, rack_size=2, oversubscription=1.6)


def used(result):
    rows = result.links.filter(pl.col("data") > 0).select("name", "data", "utilisation").rows()
    return {name: pytest.approx((data, utilisation)) for name, data, utilisation in rows}


def test_a_row_per_link():
    result = simulate(ACROSS, RACKS, FIFO)
    assert result.links.height == 12
    assert result.links.row(8) == (0, "uplink", 0, "uplink 0 of core 0", 1.25, 9, 9 / 7.5 / 1.25)
    assert dict(outcome_rows(result))["Busiest links"] == (
        "downlink 1 of core 0 at 96%, uplink 0 of core 0 at 96%, output 2 of core 0 at 80%"
    )


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("start", [0, 1.7e12])
def test_a_flow_that_moves_twice_counts_where_it_was_sent(log, start):
    faults = [Fault(start + 2, start + 5, core=0), Fault(start + 6, core=1)]
    workload = Workload([Coflow("a", [(0, 1, 20)], release=start)], link_rate=16)
    result = simulate(workload, Fabric(2, 2, faults=faults, failover=1), FIFO, log=log)
    # It sends 2 per ms: on core 0 until 2, on core 1 from 3 to 6, and on core 0 from 7 to 12.
    on = {0: (14, 14 / 18), 1: (6, 6 / 12)}
    assert used(result) == {
        f"{link} of core {core}": on[core] for core in on for link in ("input 0", "output 1")
    }
    assert dict(outcome_rows(result))["Flows moved"] == "1 of 1"
    result.save("run")
    loaded = Result.load("run")
    assert loaded.fabric == result.fabric and loaded.links.equals(result.links)
    assert loaded.tables.moves().collect().equals(result.tables.moves().collect())
    assert str(loaded) == str(result)
    if log:
        loaded.verify()


def test_a_link_that_could_carry_nothing_has_no_utilisation():
    result = simulate(ACROSS, Fabric(5, faults=[Fault(0, port=4)]), FIFO)
    assert result.links.filter(pl.col("utilisation").is_null())["number"].to_list() == [4, 4]
    empty = simulate(Workload([]), RACKS, FIFO)
    assert empty.links["utilisation"].null_count() == 12 and "Busiest" not in str(empty)


def test_a_plain_run_has_links_but_does_not_print_them():
    result = simulate(EXAMPLE, Fabric(2), FIFO)
    assert result.links["data"].to_list() == [6, 3, 5, 4]
    assert "Busiest" not in str(result) and "busiest_links" not in figures(result)


def test_many_settings_in_few_words():
    fabric = Fabric(
        9,
        2,
        port_speeds={port: 1 / (2 + port) for port in range(4)},
        rack_size=2,
        oversubscription=2,
        latency=0.02,
        faults=[Fault(k, k + 0.5, core=0, factor=k % 2 / 2) for k in range(50)],
        failover=3,
    )
    rows = setting_rows(simulate(attrs.evolve(ACROSS, link_rate=8), fabric, FIFO))
    assert dict(rows[2:-1]) == {
        "Fabric": "9 ports, 2 cores",
        "Racks": "5, each of 2 ports (the last has 1)",
        "Uplinks": "oversubscription 2:1",
        "Port speeds": "4 ports × 0.2 to 0.5",
        "Latency": "0.02 ms per coflow",
        "Faults": "core 0 down from 0 to 0.5 ms, core 0 at 50% from 1 to 1.5 ms, and 48 more",
        "Failover": "after 3 ms",
    }


@pytest.mark.parametrize(
    ("settings", "online", "beginnings"),
    [
        ({"rack_size": 2}, False, []),
        ({"rack_size": 4}, False, ["With racks of 4, no flow leaves"]),
        ({"cores": 1, "failover": 1}, False, ["Failover changes nothing"]),
        ({"faults": [Fault(100, core=0)]}, False, ["A run ended before a fault began (core 0"]),
        ({"faults": [Fault(0, 1, core=0)]}, False, ["A fault ended before the first release"]),
        ({"faults": [Fault(2, 3, core=0)]}, False, ["Bounds and times", "A policy without"]),
        ({"faults": [Fault(2, 3, core=0)]}, True, ["Bounds and times"]),
    ],
)
def test_notes(settings, online, beginnings):
    workload = Workload(coflow.released_at(1) for coflow in ACROSS.coflows)
    notes = notes_on(simulate(workload, Fabric(4, **{"cores": 2} | settings), FIFO, online=online))
    assert len(notes) == len(beginnings) and all(map(str.startswith, notes, beginnings))
