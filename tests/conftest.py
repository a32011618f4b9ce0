import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

from policies import closure
from scenarios import read_workload
from simcore import simulate
from tests.samples import EXAMPLE, trace
from topology import Fabric

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=2000
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Two workers compile half of the slowest kernels each, and find the rest in the cache."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    names = {"gw0": ["fdls", "fifo@online", "weaver"], "gw1": ["fair", "varys", "aalo"]}
    if worker == "gw1":
        closure(EXAMPLE, Fabric(2))
    for fabric in (Fabric(2), Fabric(2, rack_size=1)):
        for name in names.get(worker, []):
            simulate(EXAMPLE, fabric, name)


@pytest.fixture(scope="session")
def facebook():
    return read_workload(trace("FB2010-1Hr-150-0.txt"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    yield
    pyplot.close("all")
