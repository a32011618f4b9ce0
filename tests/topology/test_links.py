import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.samples import shaped_fabrics
from topology import Fabric, Fault
from topology.faults import SpeedChange
from topology.link_speeds import CRAWL, PresentSpeeds, SpeedHistory

RACKED = Fabric(5, speeds=[1, 2], port_speeds={3: 0.5}, rack_size=2, oversubscription=1.6)


def route(fabric, src, dst):
    links = fabric.links
    (row,) = links.routes(np.array([src]), np.array([dst]))
    return [links.name(link) for link in row if link < links.real.stop]


def test_a_flow_that_leaves_its_rack_uses_four_links():
    assert route(RACKED, 1, 4) == ["input 1", "output 4", "uplink 0", "downlink 2"]
    assert route(RACKED, 3, 2) == ["input 3", "output 2"]
    assert route(Fabric(5), 1, 4) == route(Fabric(5, rack_size=10**12), 1, 4)


def test_speeds_of_ports_and_of_a_last_rack_that_is_not_full():
    links = RACKED.links
    assert links.speeds[1, links.inputs].tolist() == [2, 2, 2, 1, 2]
    assert links.speeds[1, links.outputs].tolist() == [2, 2, 2, 1, 2]
    assert links.speeds[:, links.uplinks].tolist() == [[1.25] * 3, [2.5] * 3]
    assert links.name(links.downlinks.start + 2, core=1) == "downlink 2 of core 1"


def test_loads_by_link():
    links = RACKED.links
    loads = links.loads(links.routes(np.array([0, 1, 1]), np.array([2, 0, 4])), np.array([1, 2, 4]))
    assert loads[links.inputs].tolist() == [1, 6, 0, 0, 0]
    assert loads[links.uplinks].tolist() == [5, 0, 0]
    assert loads[links.downlinks].tolist() == [0, 1, 4]


def test_the_least_factor_holds_where_faults_overlap():
    fabric = Fabric(2, faults=[Fault(1, 4, factor=0.5), Fault(2, 3, port=1), Fault(6, factor=0.25)])
    steps = SpeedHistory(fabric).of(0, fabric.links.inputs.start + 1)
    assert steps.at(np.arange(7)).tolist() == [1, 0.5, 0, 0.5, 1, 1, 0.25]
    assert steps.integral(0.5, 10) == 0.5 + 1 + 2 + 1


def test_a_policy_sees_a_dead_link_crawl_and_no_faults():
    present = PresentSpeeds(Fabric(2, 2, port_speeds={1: 2}, faults=[Fault(1, core=1, port=0)]))
    present.take_faults(1)
    present.renew()
    seen = present.as_fabric()
    assert seen.faults == () and seen.links.speeds.tolist() == [[1, 2] * 2, [CRAWL, 2] * 2]


@given(shaped_fabrics(ports=[5], faults=True), st.data())
def test_speeds_as_a_run_goes_equal_those_of_its_history(fabric, data):
    places = [(None, None), (1, None), *([(None, 0)] if fabric.rack_size else [])]
    change = st.builds(
        lambda time, core, speed, place: SpeedChange(time / 10, core, speed, *place),
        st.integers(0, 30),
        st.integers(0, fabric.cores - 1),
        st.sampled_from([0, 0.5, 1, 4]),
        st.sampled_from(places),
    )
    changes = sorted(data.draw(st.lists(change, max_size=4)), key=lambda change: change.time)
    history, present, links = SpeedHistory(fabric, changes), PresentSpeeds(fabric), fabric.links
    times, seen = np.arange(32) / 10, []
    for time in times:
        present.take_faults(time)
        for change in changes:
            if change.time == time:
                present.take_change(change)
        present.renew()
        seen.append(present.links[:, links.real])
    by_link, by_group = np.full((2, *np.shape(seen)), np.nan)
    for core, link in np.ndindex(seen[0].shape):
        by_link[:, core, link] = history.of(core, link).at(times)
    for core, alike, steps in history.groups():
        by_group[:, core, alike] = np.outer(steps.at(times), links.factors[alike])
    assert np.array_equal(seen, by_link) and np.array_equal(seen, by_group)
    assert (seen <= history.fastest().links.speeds[:, links.real]).all()
