import pytest

from topology import CoflowlabError, Fabric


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
