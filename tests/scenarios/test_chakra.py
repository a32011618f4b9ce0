import gzip
import json
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import read_workload
from scenarios.formats.chakra.files import wire
from simcore import simulate
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
METADATA, COMPUTE, SEND, RECEIVE, COLLECTIVE = 1, 4, 5, 6, 7
MB = 10**6


def varint(value):
    value %= 2**64
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def field(number, value):
    if isinstance(value, int):
        return varint(8 * number) + varint(value)
    data = value.encode() if isinstance(value, str) else value
    return varint(8 * number + 2) + varint(len(data)) + data


def node(id, type, after=(), ms=0, name="n", start=0, calls=(), inputs="", **attributes):
    numbers = {1: id, 3: type, 6: start, 7: 1000 * ms}
    parts = [field(number, value) for number, value in numbers.items() if value]
    parts += [field(2, name), field(5, b"".join(map(varint, after))), field(8, field(1, inputs))]
    parts += [field(4, caller) for caller in calls]
    for key, value in attributes.items():
        number = {bool: 27, int: 9, str: 29, list: 28}[value.__class__]
        value = field(1, bytes(value)) if number == 28 else value
        parts.append(field(10, field(1, key) + field(number, value)))
    return b"".join(parts)


def file_of(nodes):
    return b"".join(varint(len(message)) + message for message in (field(1, "0.0.4"), *nodes))


def all_reduce(id, after=(), mb=2, **more):
    return node(id, COLLECTIVE, after, ms=99, comm_type=0, comm_size=mb * MB, **more)


def trace(*ranks, groups=None, **options):
    Path("t").mkdir(exist_ok=True)
    for rank, nodes in enumerate(ranks):
        if nodes is not None:
            Path(f"t/w.{rank}.et").write_bytes(file_of(nodes))
    if groups:
        Path("t/groups.json").write_text(json.dumps(groups))
    return read_workload("t", link_rate=8, **options)


def ends(workload):
    return simulate(workload, Fabric(workload.ports), "fifo").completion


def test_a_collective_waits_for_all_members():
    def rank(ms):  # listed against its order
        return [node(2, COMPUTE, [1], ms=1), all_reduce(1, calls=[0]), node(0, COMPUTE, ms=ms)]

    workload = trace(rank(3), rank(5))
    assert ends(workload) == {"r0.n0": 3, "r1.n0": 5, "g0.0.all-reduce": 7, "r0.n2": 8, "r1.n2": 8}
    Path("t/w.1.et.gz").write_bytes(gzip.compress(Path("t/w.1.et").read_bytes()))
    Path("t/w.1.et").unlink()
    assert ends(read_workload("t/w.0.et", link_rate=8)) == ends(workload)
    assert "1 coflow, 4 compute steps" in coflowlab("run", "t").stdout
    assert "Coflow size 4 MB" in " ".join(coflowlab("describe", "t").stdout.split())


def test_a_rank_runs_one_cpu_and_one_gpu_node_at_a_time():
    nodes = [
        node(1, COMPUTE, ms=1, start=9, is_cpu_op=0),
        node(2, COMPUTE, ms=2, start=5),
        node(3, COLLECTIVE, ms=4, is_cpu_op=True),  # a launcher
        node(4, COMPUTE, ms=1, is_cpu_op=1),
    ]
    with pytest.warns(UserWarning, match="our span of 5 ms is over 5% from the recorded"):
        workload = trace(nodes, ranks=1)
    assert ends(workload) == {"r0.n2": 2, "r0.n1": 3, "r0.n3": 4, "r0.n4": 5}


def cpu(id, after=(), **more):
    return node(id, COMPUTE, after, is_cpu_op=True, **more)


def test_the_job_knows_its_gpus_and_their_compute():
    def rank(ms):
        return [node(0, COMPUTE, ms=ms), node(1, COMPUTE, ms=7, is_cpu_op=True), all_reduce(2)]

    (job,) = trace(rank(3), rank(5), rank(0), rank(0), ranks_per_port=2).jobs
    assert (job.gpus, job.gpu_time, job.iterations) == (4, 8, 1)


def test_a_measured_trace_keeps_the_order_of_launch_and_ignores_the_call_stack():
    nodes = [
        cpu(1, calls=[5]),
        node(2, COMPUTE, [1], ms=10, stream=7),
        all_reduce(3, [1], stream=20),
        node(4, COMPUTE, [1], ms=1, stream=7),  # beside the all-reduce
        node(5, COMPUTE, [1], ms=1, stream=20),  # behind it
    ]
    workload = trace(nodes, nodes)
    found = ends(workload)
    assert [found[id] for id in ("r0.n2", "r0.n4", "g0.0.all-reduce", "r0.n5")] == [10, 11, 12, 13]
    assert "another stream is not recorded" in workload.source


def test_a_measured_traces_span_is_checked():
    def rank(gap):
        return [
            cpu(1, ms=1, start=10**15),
            node(2, COMPUTE, [1], ms=10, start=10**15 + 1000 * (1 + gap)),
            all_reduce(3, [1], start=10**15 + 1000 * (11 + gap)),
        ]

    remark = "span 110 ms recorded, ours 11 ms without 99 ms of communication"
    assert remark in trace(rank(0), rank(0)).source
    with pytest.warns(UserWarning, match="span of 11 ms is over 5% from the recorded 140 ms"):
        trace(rank(30), rank(30))


def test_a_group_takes_its_collectives_in_an_order_that_adds_no_cycle():
    nodes = [all_reduce(1, [2]), all_reduce(2), all_reduce(3), all_reduce(4, pg_name="1")]
    found = ends(trace(nodes, nodes, groups={"1": [0, 1]}))
    order = [found[f"g0.{turn}.all-reduce"] for turn in (1, 0, 2)]
    assert order == sorted(set(order))
    assert {c.id: c.after for c in read_workload("t").coflows}["g1.0.all-reduce"] == ()


@pytest.mark.parametrize("link", ["after", "calls"])
def test_a_peer_comes_from_its_launchers_name_within_the_group(link):
    def rank(type, name):
        return [cpu(1, name=name), node(2, type, comm_size=MB, pg_name="1", **{link: [1]})]

    ranks = [cpu(1)], rank(RECEIVE, "nccl:recv 0<-2"), [cpu(1)], rank(SEND, "nccl:send 2->0")
    (coflow,) = trace(*ranks, groups={"1": [1, 2, 3]}).coflows
    assert list(coflow.flows) == [(3, 1, 1)]


def test_dimensions_count_from_the_fastest():
    def pairs(involved):
        ranks = [[all_reduce(1, involved_dim=involved)]] * 6
        coflows = trace(*ranks, dims="2x3").coflows
        return [sorted(coflow.flows.src.tolist()) for coflow in coflows]

    assert pairs([1, 0]) == [[0, 1], [2, 3], [4, 5]]
    assert pairs([0, 1, 1]) == [[0, 2, 4], [1, 3, 5]]
    with pytest.warns(UserWarning, match="dims does nothing"):
        assert pairs([1, 1]) == [[0, 1, 2, 3, 4, 5]]


def test_a_number_in_a_name_is_a_rank_only_beside_rank_0():
    for name in ("resnet18.et", "resnet50.et", "rank00.et", "rank01.et"):
        Path(name).write_bytes(file_of([node(0, COMPUTE, ms=1), all_reduce(1)]))
    assert read_workload("rank01.et").flow_count == 2
    with pytest.warns(UserWarning, match="only one rank's file"):
        assert read_workload("resnet50.et").flow_count == 0


def test_a_ring_of_sends_does_not_deadlock():
    def rank(other):
        sent = {"comm_size": 3 * MB, "comm_tag": 7}
        return [
            node(0, SEND, comm_dst=other, **sent),
            node(1, RECEIVE, [0], comm_src=other, **sent),
            node(2, COMPUTE, [1], ms=1),
        ]

    assert ends(trace(rank(1), rank(0))) == {"r0.n0": 3, "r1.n0": 3, "r0.n2": 4, "r1.n2": 4}


def test_groups_come_from_a_file_or_from_pytorchs_node():
    member, other = [all_reduce(1, pg_name="5")], [node(1, COMPUTE, ms=1)]
    listed = [{"pg_name": "0", "ranks": [], "group_size": 3}, {"pg_name": "5", "ranks": [2, 0]}]
    init = node(9, METADATA, name="## process_group:init ##", inputs=str([json.dumps(listed)]))
    for workload in (
        trace([init, *member], other, member),
        trace(member, other, member, groups={"5": [2, 0]}),
    ):
        assert [list(c.flows) for c in workload.coflows if c.size] == [[(2, 0, 2), (0, 2, 2)]]


def test_a_lone_rank_is_repeated_or_named():
    nodes = [node(0, COMPUTE, ms=1), all_reduce(1, [0], mb=4)]
    with pytest.warns(UserWarning, match="only one rank's file.*ranks=N"):
        assert trace(nodes).flow_count == 0
    assert max(ends(trace(nodes, ranks=4)).values()) == 1 + 6
    assert trace(nodes, ranks=4, ranks_per_port=2).flow_count == 2
    assert trace(nodes, ranks=4, algorithm="direct").flow_count == 12
    Path("renamed").write_bytes(file_of(nodes))
    assert read_workload("renamed", ranks=4).flow_count == 4


def test_a_generated_trace_needs_a_rate():
    nodes = [node(0, COMPUTE, num_ops=6 * 10**9), all_reduce(1, [0])]
    with pytest.warns(UserWarning, match="compute is 0 for 2 nodes"):
        assert ends(trace(nodes, nodes)) == {"g0.0.all-reduce": 2}
    assert max(ends(trace(nodes, nodes, tflops=2, bytes_per_element=2)).values()) == 3 + 4


@pytest.mark.parametrize(
    ("ranks", "options", "message"),
    [
        (
            [[all_reduce(1)], [all_reduce(1, mb=3)]],
            {},
            "rank 1, node 1.*3000000 bytes here.*rank 0",
        ),
        ([[all_reduce(1), all_reduce(2)], [all_reduce(1)]], {}, "rank 0 has 2.*rank 1 has 1"),
        ([[all_reduce(1)], None, [all_reduce(1)]], {}, "rank 1 is missing"),
        (
            [[all_reduce(1, pg_name="1")]],
            {"groups": {"1": [0, 1]}},
            "rank 1 of group '1' is missing",
        ),
        ([[all_reduce(1, pg_name="1")]], {}, "no ranks are listed for its group '1'"),
        ([[node(4, SEND, comm_dst=1, comm_size=1)], [node(1, COMPUTE)]], {}, "node 4.*unmatched"),
        ([[node(1, COMPUTE, [2])]], {}, "waits for node 2, which is missing"),
        ([[node(1, COMPUTE, [2]), node(2, COMPUTE, [1])]], {}, "cycle: 'r0.n"),
        ([[node(1, COMPUTE, calls=[2])]], {}, "waits for node 2, which is missing"),
        ([[node(1, SEND, comm_size=1)]], {"ranks": 3}, "its peer cannot be known.*3 ranks"),
        ([[all_reduce(1)]], {"ranks": 4, "dims": "2x3"}, "makes 6 ranks, but there are 4"),
        ([[all_reduce(1)]], {"dims": "2,2"}, "must be such as 4x2"),
        ([[all_reduce(1, involved_dim=[1])]], {"ranks": 4, "dims": "2x2"}, "has only 1"),
        ([[field(3, 7) + field(13, 1)]], {}, "before October 2023"),
        ([[node(1, COLLECTIVE, comm_type=0)]], {}, "no comm_size"),
        ([[node(1, COMPUTE), b"\x0f"]], {}, r"w\.0\.et: message 3, at byte \d+: there is no field"),
        ([[all_reduce(1)]], {"ranks": 10**4, "algorithm": "direct"}, "--limit flows"),
        ([[all_reduce(1)]], {"ranks": 9, "limits": {"coflows": 8}}, "--limit coflows"),
    ],
    ids=range(18),
)
def test_a_broken_trace_is_refused(ranks, options, message):
    with pytest.raises(CoflowlabError, match=message):
        trace(*ranks, **options)


@given(
    st.lists(st.integers(0, 2**64 - 1), max_size=4),
    st.text(),
    st.integers(-(2**63), 2**63 - 1),
    st.integers(1, 40),
)
def test_the_decoder_gives_back_what_was_encoded_in_chunks_of_any_size(ids, name, tag, size):
    data = file_of([node(id, SEND, ids, name=name, comm_tag=tag) for id in ids])
    nodes = wire.nodes_in(data[start : start + size] for start in range(0, len(data), size))
    assert [(n.id, n.name, n.data_deps, n.attributes) for n in nodes] == [
        (id, name, ids, {"comm_tag": tag}) for id in ids
    ]


WHOLE = file_of(
    [
        node(0, METADATA, name="process_group:init", inputs='[{"pg_name": "0", "ranks": [0, 1]}]'),
        node(1, COMPUTE, [0], ms=1, num_ops=5, is_cpu_op=True),
        all_reduce(2, [1], pg_name="0"),
        node(3, SEND, [2], comm_dst=0, comm_size=9),
        node(4, RECEIVE, [2], comm_src=0, comm_size=9),
    ]
)


@pytest.mark.parametrize("batch", range(5))
@given(
    st.lists(
        st.tuples(st.integers(0, len(WHOLE)), st.integers(0, 2), st.binary(max_size=3)), max_size=4
    )
)
def test_damaged_bytes_give_a_workload_or_our_error(batch, edits):
    data = bytearray(WHOLE)
    for place, length, new in edits:
        place = (place + 37 * batch) % len(WHOLE)
        data[place : place + (len(new) if batch else length)] = new
    Path("w.0.et").write_bytes(data)
    Path("w.1.et").write_bytes(file_of([all_reduce(2, pg_name="0")]))
    try:
        with warnings.catch_warnings(action="ignore"):
            workload = read_workload("w.0.et")
    except CoflowlabError as error:
        assert edits and str(error).startswith("w.0.et: ")
    else:
        simulate(workload, Fabric(2), "fifo").verify()


@given(st.integers(1, len(WHOLE) - 1))
def test_a_cut_file_is_refused_or_has_its_first_nodes(length):
    whole = list(wire.nodes_in([WHOLE]))
    try:
        nodes = list(wire.nodes_in([WHOLE[:length]]))
    except CoflowlabError as error:
        assert "cut short" in str(error)
    else:
        assert nodes == whole[: len(nodes)] != whole
