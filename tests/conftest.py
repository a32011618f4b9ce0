import gc
import itertools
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
gc.set_threshold(20_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=2000
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Each worker compiles some of the slowest kernels, and finds the rest in the cache."""
    worker, racks = os.environ.get("PYTEST_XDIST_WORKER"), Fabric(2, rack_size=1)
    if worker == "gw0":
        for name in ("fdls", "fifo@online", "weaver"):
            simulate(EXAMPLE, Fabric(2), name)
    if worker == "gw1":
        closure(EXAMPLE, Fabric(2))
        simulate(EXAMPLE, racks, "fdls")
    if worker == "gw2":
        for name, fabric in itertools.product(("fair", "varys", "aalo"), (Fabric(2), racks)):
            simulate(EXAMPLE, fabric, name)
    gc.freeze()  # or every full collection would go through all that numba holds


@pytest.fixture(scope="session")
def facebook():
    return read_workload(trace("FB2010-1Hr-150-0.txt"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    yield
    pyplot.close("all")
