import gzip
import json
import lzma
from pathlib import Path

import pytest
import zstandard

from scenarios import read_workload
from topology import CoflowlabError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MB = 10**6


def info(id, rdd, parents=()):
    return {
        "Stage ID": id,
        "Parent IDs": list(parents),
        "RDD Info": [{"RDD ID": 0}, {"RDD ID": rdd}],
    }


def job(*stages):
    return {"Event": "SparkListenerJobStart", "Stage Infos": list(stages)}


def task(stage, index, host, wrote=0, read=0, wait=0, reason="Success", attempt=0):
    return {
        "Event": "SparkListenerTaskEnd",
        "Stage ID": stage,
        "Stage Attempt ID": attempt,
        "Task End Reason": {"Reason": reason},
        "Task Info": {"Index": index, "Host": host, "Launch Time": 0, "Finish Time": 100},
        "Task Metrics": {
            "Shuffle Write Metrics": {"Shuffle Bytes Written": wrote * MB},
            "Shuffle Read Metrics": {
                "Remote Bytes Read": read * MB / 2,
                "Local Bytes Read": read * MB / 2,
                "Fetch Wait Time": wait,
            },
        },
    }


def completed(stage, start, end):
    times = {
        "Submission Time": 1_700_000_000_000 + start,
        "Completion Time": 1_700_000_000_000 + end,
    }
    return {"Event": "SparkListenerStageCompleted", "Stage Info": stage | times}


EVENTS = [
    {"Event": "SparkListenerLogStart"},
    job(info(0, 5)),
    task(0, 0, "h10", wrote=99, reason="ExceptionFailure"),
    task(0, 0, "h10", wrote=3),
    task(0, 0, "h2", wrote=99),  # a speculative copy
    completed(info(0, 5), 0, 40),
    task(0, 0, "h2", wrote=1, attempt=1),
    completed(info(0, 5) | {"Stage Attempt ID": 1}, 50, 100),
    job(info(1, 7)),
    completed(info(1, 7), 110, 200),  # no edge leads from this to the next
    job(info(2, 5), info(3, 9, [2])),  # stage 2 repeats stage 0, and never runs
    task(3, 0, "h2", read=4, wait=25),
    completed(info(3, 9, [2]), 230, 630),
]
LINES = [json.dumps(event) + "\n" for event in EVENTS]
LOG = "".join(LINES).encode()
EXPECTED = [
    ("stage0", (), 40, []),
    ("stage0.retry1.shuffle", ("stage0",), 10, []),
    ("stage0.retry1", ("stage0.retry1.shuffle",), 50, []),
    ("stage1.shuffle", ("stage0.retry1",), 10, []),
    ("stage1", ("stage1.shuffle",), 90, []),
    ("stage3.shuffle", ("stage0", "stage0.retry1", "stage1"), 30, [(1, 0, 2)]),
    ("stage3", ("stage3.shuffle",), 300, []),
]


def steps(path, **options):
    return [
        (c.id, c.after, c.compute, list(c.flows)) for c in read_workload(path, **options).coflows
    ]


def read(data, **options):
    Path("app").write_bytes(data)
    return steps("app", **options)


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lzma.compress,
        lambda data: zstandard.compress(data[:300]) + zstandard.compress(data[300:]),
        lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_stages_become_shuffles_and_compute_steps(pack):
    assert read(pack(LOG)) == EXPECTED


@pytest.mark.parametrize(
    "names",
    [
        [f"eventlog_v2_app/events_{k}_app" for k in range(1, 14)],
        ["eventlog-2022-01-14--17-00.gz", "eventlog-2022-01-14--18-00.gz", "eventlog"],
    ],
)
def test_a_folder_of_rolled_parts(names):
    Path("log/eventlog_v2_app").mkdir(parents=True)
    for place, name in enumerate(names):
        own = LINES[place + 1 : place + 2 if name != names[-1] else None]
        Path("log", name).write_text("".join(own))
    assert steps("log") == EXPECTED and read_workload("log").jobs[0].id == "log"


def test_a_missing_part_is_named():
    Path("log").mkdir()
    Path("log/events_2_app").write_bytes(LOG)
    with pytest.warns(UserWarning, match="parts of this rolled log are missing"):
        steps("log")


def test_an_unknown_end_of_a_task_is_named():
    with pytest.warns(UserWarning, match="unknown 'SUCCESS' count as failed"):
        read(LOG.replace(b"Success", b"SUCCESS", 2).replace(b"SUCCESS", b"Success", 1))


@pytest.mark.parametrize(
    "cut", [LOG[:-40], zstandard.compress(LOG[:-200]) + zstandard.compress(LOG[-200:])[:-9]]
)
def test_a_running_applications_finished_stages_are_read(cut):
    with pytest.warns(UserWarning, match="in line 13|left out 1 stage|no data") as caught:
        assert read(cut) == EXPECTED[:5]
    assert len(caught) == 3


def test_a_log_that_is_cut_at_the_end_of_a_line_says_so():
    submitted = {"Event": "SparkListenerStageSubmitted", "Stage Info": info(4, 11)}
    with pytest.warns(UserWarning, match="left out 1 stage that had not completed"):
        assert read(LOG + json.dumps(submitted).encode()) == EXPECTED
    Path("app").write_bytes(LOG)
    assert "later stages may be missing" in read_workload("app").source
    Path("app").write_bytes(LOG + b'{"Event": "SparkListenerApplicationEnd"}')
    assert "may be missing" not in read_workload("app").source


def test_a_shuffle_from_outside_the_log_is_named():
    with pytest.warns(UserWarning, match=r"2\.000 MB of shuffle that no stage of this log wrote"):
        read("".join(LINES[-3:]).encode())


@pytest.mark.parametrize(
    ("data", "limits", "message"),
    [
        (LOG.replace(b"Reason", b'"', 1), {}, "app, line 3: not valid JSON"),
        (LOG.replace(b'"Host": "h2"', b'"Host": 2'), {}, 'line 7: "Host" must be text'),
        (LOG.replace(b": 3000000", b": -3"), {}, 'line 4: "Shuffle Bytes Written" must be'),
        (LINES[0].encode(), {}, "no stage has completed"),
        (zstandard.compress(LOG + b"\n" * 10**6), {"bytes": 10**5}, "--limit bytes"),
        (lzma.compress(LOG + b"\n" * 10**6), {"bytes": 10**5}, "--limit bytes"),
        (LOG, {"coflows": 4}, "--limit coflows"),
        (LOG, {"flows": 1}, "--limit flows"),
        (b"\x04\x22\x4d\x18" + LOG, {}, "packed with the lz4 tool"),
    ],
    ids=range(9),
)
def test_a_broken_log_is_refused(data, limits, message):
    with pytest.raises(CoflowlabError, match=message):
        read(data, limits=limits)
