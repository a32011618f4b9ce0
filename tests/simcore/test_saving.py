import json
from pathlib import Path

import polars as pl
import pytest

from policies import FDLS, FDLS_JOBS, VARYS
from scenarios import generators
from simcore import Result, Workload, simulate
from tests.samples import DATA, EXAMPLE, HOSTILE
from topology import CoflowlabError, Fabric


@pytest.fixture
def saved():
    simulate(EXAMPLE, Fabric(2), FDLS).save("run")
    return Path("run")


@pytest.mark.parametrize(
    ("workload", "policy"),
    [(HOSTILE, VARYS), (generators.multi_stage(2), FDLS_JOBS), (Workload([]), FDLS)],
)
def test_round_trip(workload, policy):
    result = simulate(workload, Fabric(12, speeds=[0.3, 1]), policy)
    result.save("a [b]*")
    loaded = Result.load("a [b]*")
    loaded.verify()
    assert (loaded.workload, loaded.fabric, loaded.order) == (workload, result.fabric, result.order)
    assert repr(loaded) == repr(result)
    assert all(
        getattr(loaded, name).equals(getattr(result, name))
        for name in ("coflows", "flows", "events")
    )


def test_a_run_of_format_version_1_opens_whole():
    result = Result.load(DATA / "version-1" / "run")
    result.verify()
    assert result.workload == EXAMPLE
    assert (result.total_weighted_completion, result.lower_bound, result.events.height) == (
        30,
        22,
        20,
    )
    assert [(part.coflow, part.time) for part in result.explain("a").blocked] == [
        ("b", 2),
        ("c", 1),
    ]


def test_only_a_saved_run_is_overwritten_and_only_when_asked(saved):
    other = simulate(HOSTILE, Fabric(2), FDLS)
    with pytest.raises(CoflowlabError, match="--overwrite"):
        other.save(saved)
    other.save(saved, overwrite=True)
    (saved / "notes.txt").write_text("mine")
    with pytest.raises(CoflowlabError, match=r"other files, such as 'notes\.txt'"):
        other.save(saved, overwrite=True)
    assert Result.load(saved).workload == HOSTILE


def test_an_interrupted_save_leaves_what_was_there(saved, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(pl.DataFrame, "write_parquet", interrupt)
    for folder in ("run", "new"):
        with pytest.raises(KeyboardInterrupt):
            simulate(HOSTILE, Fabric(2), FDLS).save(folder, overwrite=True)
    assert list(Path().iterdir()) == [saved]
    assert Result.load(saved).workload == EXAMPLE


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda run: (run / "events.parquet").unlink(), "'events.parquet' is missing"),
        (lambda run: (run / "flows.parquet").write_bytes(b"PAR1"), "flows.parquet has changed"),
        (lambda run: (run / "run.json").write_text('{"format'), "is damaged"),
        (lambda run: (run / "run.json").unlink(), "has no run.json"),
        (lambda run: edit(run / "run.json", version=99), "version 99, which is newer"),
        (lambda run: edit(run / "run.json", policy=3), "is damaged"),
        (lambda run: edit(run / "run.json", lower_bound=29), "run.json has changed"),
    ],
)
def test_damage(saved, damage, message):
    damage(saved)
    with pytest.raises(CoflowlabError, match=message):
        Result.load(saved)
