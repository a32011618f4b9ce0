"""Small Spark logs and Chakra traces, each made after a real one that is easy to misread."""

import itertools
import warnings
from pathlib import Path

import pytest

from scenarios import read_workload
from scenarios.formats.common.self_check import Total, free_span
from simcore import simulate
from tests.samples import DATA
from topology import CoflowlabError, Fabric

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FAULTS = DATA / "faults"
CODECS = ["app.lz4", "app.snappy", "app.lzf"]


def megabytes(workload):
    return pytest.approx(sum(coflow.size for coflow in workload.coflows))


def makespan(workload):
    return pytest.approx(simulate(workload, Fabric(workload.ports), "fair").makespan)


@pytest.mark.parametrize(
    ("name", "options", "size", "time"),
    [
        ("spark-concurrent-jobs.log", {}, None, 9001),
        ("spark-one-host.log", {"ports": "executors"}, 20, None),
        *[(f"spark-codecs/{name}", {}, 20, 280) for name in ["plain", *CODECS]],
        ("chakra-stream-order", {}, None, 28),
        ("chakra-order", {}, None, 1308),
        ("chakra-ctrl", {}, None, 200),
        ("chakra-involved-dim", {"dims": "2x2"}, 4, 8),
        ("chakra-uneven-all-to-all", {}, 4, 24),
        ("chakra-send-no-peer", {}, 1, 8),
        ("chakra-no-metadata", {}, 2, 8),
        ("chakra-underscore-names", {}, 2, 8),
        ("chakra-underscore-names/t_1.et", {}, 2, 8),
    ],
)
def test_the_data_and_the_makespan(name, options, size, time):
    workload = read_workload(FAULTS / name, **options)
    assert size is None or megabytes(workload) == size
    assert time is None or makespan(workload) == time


def test_local_reads_cross_no_network():
    with pytest.warns(UserWarning, match="no data crosses the network"):
        workload = read_workload(FAULTS / "spark-local-reads.log")
    assert (megabytes(workload), makespan(workload)) == (0, 200)


def test_a_retry_is_a_step_of_its_own():
    workload = read_workload(FAULTS / "spark-stage-retry.log")
    assert (megabytes(workload), free_span(workload)) == (40, 500)
    assert "remote data 40 MB recorded, ours 40 MB" in workload.source
    assert "span 500 ms recorded, ours 500 ms" in workload.source


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("spark-one-host.log", "no data crosses the network.*ports=executors"),
        ("spark-1.4-no-parents.log", "logs no parents"),
        ("eventlog_v2_compacted", "compacted this log, which dropped the events"),
        ("chakra-involved-dim", "involved_dim picks only some dimensions.*dims=4x2"),
    ],
)
def test_what_cannot_be_known_is_said(name, warning):
    with pytest.warns(UserWarning, match=warning):
        read_workload(FAULTS / name)


@pytest.mark.parametrize("name", ["chakra-json", "chakra-json/t.0.json"])
def test_chakras_json_form_is_named(name):
    with pytest.raises(CoflowlabError, match=r"Chakra's JSON form.*\.et files are needed"):
        read_workload(FAULTS / name)


def test_a_trace_with_no_metadata_is_told_by_its_content():
    Path("renamed").write_bytes((FAULTS / "chakra-no-metadata/t.0.et").read_bytes())
    assert megabytes(read_workload("renamed", ranks=2)) == 2


@pytest.mark.parametrize("name", CODECS)
def test_sparks_codecs_keep_to_the_limit_on_bytes(name):
    path = FAULTS / "spark-codecs" / name
    with pytest.raises(CoflowlabError, match=r"at least .* --limit bytes"):
        read_workload(path, limits={"bytes": path.stat().st_size})


@pytest.mark.parametrize("name", CODECS)
def test_damage_to_a_packed_log_gives_a_workload_or_our_error(name):
    whole, refused = (FAULTS / "spark-codecs" / name).read_bytes(), 0
    for place, tail in itertools.product(range(0, len(whole), 7), (False, True)):
        Path("app").write_bytes(whole[:place] + (b"\xff" + whole[place + 1 :]) * tail)
        try:
            with warnings.catch_warnings(action="ignore"):
                read_workload("app", format="spark")
        except CoflowlabError:
            refused += 1
    assert refused > len(whole) // 7


@pytest.mark.parametrize(
    ("ours", "reasons", "warns"), [(96, {}, 0), (94, {}, 1), (106, {}, 1), (50, {"lost": 47}, 0)]
)
def test_a_gap_of_over_5_percent_needs_a_reason(ours, reasons, warns):
    cautions = []
    remark = Total("span", "ms", 100, ours, reasons).checked(cautions)
    assert remark.startswith(f"span 100 ms recorded, ours {ours} ms") and len(cautions) == warns
