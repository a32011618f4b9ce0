import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

from scenarios import read_workload
from tests.samples import trace

matplotlib.use("agg")
gc.set_threshold(20_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=2000
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def fewer_collections():
    gc.freeze()  # or every full collection would go through all that was imported


@pytest.fixture(scope="session")
def facebook():
    return read_workload(trace("FB2010-1Hr-150-0.txt"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    yield
    pyplot.close("all")
