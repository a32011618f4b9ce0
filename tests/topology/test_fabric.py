import json
import pickle

import pytest
from hypothesis import given

from tests.samples import shaped_fabrics
from topology import CoflowlabError, Fabric, Fault


def test_speeds_imply_cores():
    assert Fabric(4, speeds=[0.2, 0.8]).cores == 2
    assert Fabric(4, cores=3).speeds == (1, 1, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ports": 0}, "number of ports"),
        ({"ports": 2.5}, "not 2.5"),
        ({"ports": 2, "cores": 0}, "number of cores"),
        ({"ports": 2, "speeds": []}, "number of cores"),
        ({"ports": 2, "speeds": [1, 0]}, "speed of core 1"),
        ({"ports": 2, "speeds": [float("nan")]}, "speed of core 0"),
        ({"ports": 2, "speeds": [float("inf")]}, "speed of core 0"),
        ({"ports": 2, "cores": 3, "speeds": [1]}, "3 cores need 3 speeds"),
        ({"ports": 2, "cores": 10**12}, "too large"),
    ],
)
def test_bad_fabric(arguments, message):
    with pytest.raises(CoflowlabError, match=message):
        Fabric(**arguments)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rack_size": 0}, "rack size must be a whole number of at least 1, not 0"),
        ({"oversubscription": 2}, "there are no racks; give --rack-size"),
        ({"rack_size": 2, "oversubscription": 0}, "oversubscription must be .* above 0"),
        ({"latency": -1}, "latency must be .* at least 0, not -1"),
        ({"failover": "soon"}, "failover time must be a number, not 'soon'"),
        ({"port_speeds": [0.5]}, "must map ports to speeds"),
        ({"port_speeds": {4: 0.5}}, "there is no port 4: the ports are numbered 0 to 3"),
        ({"port_speeds": {1: 0}}, "speed of port 1 must be .* above 0"),
        ({"port_speeds": {1: 2, "1": 3}}, "port 1 is given two speeds"),
        ({"faults": Fault(1)}, "must be a list of faults"),
        ({"faults": [Fault(1, port=4)]}, r"\(port 4 down from 1 for good\), but there is no port"),
        ({"faults": [Fault(1, core=2)]}, "there is no core 2"),
        ({"faults": [Fault(1, rack=0)]}, "there are no racks"),
        ({"faults": [Fault(1, rack=2)], "rack_size": 3}, "the racks are numbered 0 to 1"),
        ({"faults": [Fault(1), {"start": 2, "end": 1}]}, r"faults\[1\]: .* after its start, 2"),
        ({"faults": [{"end": 1}]}, "needs a start"),
        ({"faults": [{"start": 1, "cor": 0}]}, "did you mean 'core'"),
        ({"faults": [{"start": 1, "factor": 2}]}, "factor must be at most 1"),
        ({"faults": [{"start": 1, "port": 0, "rack": 0}]}, "a port or a rack, not both"),
    ],
)
def test_bad_setting(settings, message):
    with pytest.raises(CoflowlabError, match=message):
        Fabric(4, 2, **settings)


@given(shaped_fabrics(faults=True))
def test_a_fabric_survives_json_and_pickling(fabric):
    settings = json.loads(json.dumps(fabric.as_json()))
    assert Fabric(fabric.ports, speeds=fabric.speeds, **settings) == fabric
    assert pickle.loads(pickle.dumps(fabric)) == fabric


def test_defaults_leave_a_fabric_plain():
    assert Fabric(4, port_speeds={}, oversubscription=1.0, latency=0.0, faults=[]).is_plain
    assert Fabric(4, failover=0).as_json() == {"failover": 0}
