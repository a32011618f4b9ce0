"""Public traces of real jobs, where they are at hand, against totals worked out separately."""

import itertools

import numpy as np
import pytest

from scenarios import read_workload
from simcore import simulate
from simcore.bounds.chain import chain_bound, earliest_ready
from tests.samples import trace
from topology import Fabric

# The MB of all flows, and the makespan in ms on infinitely fast links.
SAMPLES = {
    "spark/rp_sql_eventlog.zstd": (49.971, 38_792),
    "spark/eventlog_4nodes_8cores_dynamic_alloc.gz": (259.07, 80_351),
    "spark/nds_q72_dataproc_2_2.gz": (15_443.4, 99_293),
    "spark/databricks_rollover": (433_731, 6_196_300),
    "wfformat/montage-chameleon-dss-10d-001.json.gz": (62_926.8, 935_823),
    "wfformat/helloworld-forkjoin-10-chameleon.json": (9.0909, 307_360),
    "wfformat/blast-chameleon-small-001.json": (204_497, 10_413),
    "wfformat/blast-small-001.v1.4.json": (204_497, 10_413),
    "wfformat/rnaseq-dirt02-001.json.gz": (None, None),
    "chakra/all_reduce_8": (14.680, None),
    "chakra/sendrecv_ring8": (14.680, None),
    "chakra/all_gather_8": (58.720, None),
    "chakra/reduce_scatter_8": (7.34, None),
    "chakra/all_to_all_8": (7.34, None),
    "chakra/ddp_real": (1432.68, None),
    "chakra/stage_dense_dp2tp2pp2": (50_365.2, None),
    "chakra/stage_moe_dp2ep4": (34_527.8, None),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_has_its_totals_and_verifies(name):
    options = {"ranks": 8} if "ddp" in name else {"tflops": 300} if "stage" in name else {}
    workload = read_workload(trace(name), **options)
    free = earliest_ready(workload, np.zeros(len(workload.coflows))).max()
    for found, expected in zip(
        (sum(c.size for c in workload.coflows), free), SAMPLES[name], strict=True
    ):
        assert expected is None or found == pytest.approx(expected, rel=1e-4)
    for policy in ("fdls",) if "ddp" in name else ("fdls", "fair", "varys"):
        simulate(workload, Fabric(workload.ports), policy).verify()


def test_a_measured_step_waits_for_its_all_reduces_in_order():
    workload = read_workload(trace("chakra/ddp_real"), ranks=8, link_rate=10)
    ids = [f"g0.{turn}.all-reduce" for turn in range(2, 7)]
    # These hold under every policy.
    graph = workload.graph()
    assert all(graph.has_edge(*pair) for pair in itertools.pairwise(ids))
    assert chain_bound(workload, Fabric(8)).value >= 301
