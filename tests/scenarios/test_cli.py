import csv
import io
import json
import os
import pty
import resource
import shlex
import signal
import subprocess
from pathlib import Path

import polars as pl
import pytest

from policies import FDLS
from scenarios import generators, write_workload
from simcore import simulate
from tests.samples import EXAMPLE, HOSTILE, HOSTILE_IDS, trace
from tests.scenarios.command import COMMAND, coflowlab
from topology import Fabric


def run_json(*arguments, **options):
    return json.loads(coflowlab(*arguments, "--json", **options).stdout)


def test_run_from_standard_input():
    write_workload(EXAMPLE, "w.json")
    found = run_json("run", "-", input=Path("w.json").read_text())
    assert (found["total_weighted_completion"], found["dual_bound"], found["order"]) == (
        30,
        22,
        ["b", "c", "a"],
    )
    assert found["coflows"][2] == {"id": "c", "release": 0, "ready": 3, "completion": 4}
    assert found["ratio"] == 30 / found["lower_bound"]


def test_the_facebook_summary():
    text = coflowlab(
        "run", trace("FB2010-1Hr-150-0.txt"), "--cores", 5, "--offline", "--policy", "fdls"
    ).stdout
    assert all(
        words in text
        for words in ("4,781,952 ms", "Coflow-Benchmark", "1 Gbit/s", "4,911 same-port")
    )


def test_describe_convert_and_transforms():
    done = coflowlab("convert", "paper:coflows=9,seed=3", "w.txt", "--first", 4, "--drop-same-port")
    assert "warning: the sincronia format cannot hold weights" in done.stderr
    facts = run_json("describe", "w.txt", "--random-dag")
    assert (facts["coflows"], facts["same_port_flows"], facts["time_unit"]) == (4, 0, "ms")
    assert facts["longest_chain"] >= 2
    assert "Sincronia format" in coflowlab("describe", "w.txt").stdout
    listed = coflowlab("policies").stdout
    assert "weaver-cumulative" in listed and "Sincronia's" in listed


def test_own_parts_in_a_file_called_policies():
    Path("policies.py").write_text(
        "from policies import fair\n"
        "def backwards(workload, fabric):\n    return workload.coflows[::-1]\n"
        "def slow(backlog, part=1):\n    return fair(backlog) * part\n"
        "def broken(workload, fabric):\n    return {}['key']\n"
    )
    swapped = (
        "run",
        "paper:coflows=3",
        "--ordering",
        "policies.py:backwards",
        "--sharing",
        "policies.py:slow",
    )
    full, half = run_json(*swapped, process=True), run_json(*swapped, "--param", "part=0.5")
    assert full["order"] == ["c2", "c1", "c0"] and half["makespan"] == pytest.approx(
        2 * full["makespan"]
    )
    found = run_json(
        "compare", "--policies", "fdls,policies.py:backwards+weaver", "--seeds", 3, "--workers", 2
    )
    assert [policy["name"] for policy in found["policies"]] == [
        "fdls",
        "policies.py:backwards+weaver",
    ]
    said = coflowlab("run", "--ordering", "policies.py:broken", status=2).stderr
    assert "line 7, in broken" in said and "simcore" not in said
    online = coflowlab("run", "--ordering", "policies.py:broken", "--online", status=2).stderr
    assert online[online.index("error:") :] == said[said.index("error:") :]


def test_a_saved_run_is_inspected_and_repeated():
    first = run_json(
        "run",
        "poisson:coflows=8",
        "--policy",
        "aalo",
        "--param",
        "queues=3",
        "--online",
        "--speeds",
        "1,2",
        "--out",
        "r",
    )
    assert run_json("run", "r") == first
    assert "OK" in coflowlab("verify", "r").stdout
    assert run_json("explain", "r", "c7")["completion"] == first["coflows"][7]["completion"]
    assert Path(coflowlab("report", "r").stdout.strip()).read_text().count('"timeline"')
    coflowlab("export", "r", "t.json", "--end", first["makespan"] / 2)
    assert json.loads(Path("t.json").read_text())["traceEvents"]


def test_event_filters():
    simulate(EXAMPLE, Fabric(2), FDLS).save("r")
    filters = (
        "--coflow",
        "a",
        "--flow",
        0,
        "--port",
        0,
        "--core",
        0,
        "--kind",
        "preempt,resume,start",
    )
    lines = coflowlab("events", "r", *filters, "--start", 1, "--end", 4).stdout.splitlines()
    assert [line.split() for line in lines[1:]] == [
        ["1", "preempt", "a", "0", "0", "0", "0", "3", "0", "b", "0"],
        ["4", "resume", "a", "0", "0", "0", "0", "3", "1"],
    ]


def test_ids_stay_text_in_every_event_format():
    simulate(HOSTILE, Fabric(2), FDLS).save("r")
    coflowlab("events", "r", "--out", "e.parquet")
    lines, table, text = (
        coflowlab("events", "r", "--format", name).stdout for name in ("jsonl", "csv", "table")
    )
    assert set(pl.read_parquet("e.parquet")["coflow"]) == set(HOSTILE_IDS)
    assert {json.loads(line)["coflow"] for line in lines.splitlines()} == set(HOSTILE_IDS)
    assert "'=SUM(A1)" in {row["coflow"] for row in csv.DictReader(io.StringIO(table))}
    assert "[bold]" in text and "\x1b" not in text


def test_events_ends_quietly_when_piped_into_head():
    simulate(generators.dense(), Fabric(10), FDLS).save("r")
    line = f"set -o pipefail; {shlex.join([*COMMAND, 'events', 'r'])} | head -2"
    done = subprocess.run(["bash", "-c", line], capture_output=True, text=True)
    assert (done.returncode, done.stderr, len(done.stdout.splitlines())) == (0, "", 2)


def test_reproduce():
    write_workload(generators.dense(4, 30), "t.json")
    text = coflowlab(
        "reproduce", "--out", "p", "--seeds", 2, "--trace", "t.json", "--trace-seeds", 1
    ).stdout
    for name in ("coflows", "density", "cores", "parallelism", "jobs", "trace"):
        table = pl.read_csv(f"p/{name}.csv")
        assert set(table["policy"]) == {"fdls", "weaver-pd", "cdls", "fdls-jobs", "weaver-pooled"}
        assert (table["ratio_without_precedence_term"] >= table["ratio"]).all() and table[
            "ratio"
        ].min() >= 1
        assert name in text and Path(f"p/{name}.png").stat().st_size > 10_000
    assert max(map(len, text.splitlines())) <= 80
    assert Path(coflowlab("report", "p").stdout.strip()).read_text().count("<img") == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.txt", "missing.txt: cannot read it"),
        ("run papr", "did you mean 'paper'"),
        ("run paper:coflow=3", "did you mean 'coflows'"),
        ("run paper:coflows=1000000000", "--limit flows=N"),
        ("run --policy fdsl", "did you mean 'fdls'"),
        ("run --speeds 1,x", "--speeds takes numbers"),
        ("run --cores 100000000", "--limit cores=N"),
        ("run --param kapa=1", "did you mean 'kappa'"),
        ("run --link-rate 5", "such as 1Gbps"),
        ("run --cores five", "--cores"),
        ("explain nowhere a", "no such folder"),
        ("explain", "Missing argument"),
        ("reproduce", "Missing option '--out'"),
    ],
)
def test_a_mistake_gives_one_message(arguments, message):
    done = coflowlab(*arguments.split(), status=2)
    assert message in done.stderr and "Traceback" not in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1000000000000 1\n1 0 1 0 1 0:1\n", "line 1: 1,000,000,000,000 ports"),
        (
            f"9 1\n1 0 100000 {'0 ' * 100_000} 100000 {'1:1 ' * 100_000}\n",
            "line 2: at least 10,000,000,000 flows",
        ),
    ],
    ids=["ports", "flows"],
)
def test_a_huge_claim_is_refused_under_a_memory_cap(text, message):
    Path("f").write_text(text)
    done = coflowlab(
        "run",
        "f",
        status=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
    )
    assert message in done.stderr


def test_help_imports_nothing_heavy():
    imports = coflowlab("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imports and "numba" not in imports and "polars" not in imports


def test_a_long_run_shows_progress_and_ctrl_c_ends_it_cleanly():
    ours, terminal = pty.openpty()
    arguments = [*COMMAND, "run", "--policy", "refined", "--param", "budget=10000000", "--out", "r"]
    with subprocess.Popen(
        arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while b"Searching" not in shown:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            while b"interrupted" not in shown:
                shown += os.read(ours, 4096)
            assert process.wait(30) == 130
        finally:
            process.kill()
    assert b"Traceback" not in shown and not list(Path().iterdir())


@pytest.mark.parametrize("first", ["a", "a-long-id/" * 5])
def test_explain_without_an_id_says_who_delays_whom_and_keeps_ids_whole(first):
    Path("w.csv").write_text(f"coflow,src,dst,size\n{first},0,1,3\nb,0,1,1\n")
    coflowlab("run", "w.csv", "--policy", "fifo", "--cores", "1", "--out", "r")
    text = coflowlab("explain", "r").stdout
    assert "42.9%" in text  # b waits for 3, of 3 + 4 from ready to complete
    assert text.splitlines()[-1].split()[:5] == [first, "24", "ms", "100.0%", "1"]
    assert run_json("explain", "r")["worst_blockers"][0]["most_delayed"] == "b"
