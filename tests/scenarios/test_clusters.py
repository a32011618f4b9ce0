"""Training on hosts, named models, and clusters of jobs."""

import itertools
import json
from pathlib import Path

import pytest

from scenarios import cluster, generators, mix, sweep, transforms
from scenarios.generators import GENERATORS, training
from scenarios.jobs.models import MODELS
from scenarios.jobs.training import training_sizes
from simcore import Coflow, Workload, simulate
from tests.samples import DATA
from tests.scenarios.command import coflowlab
from topology import CoflowlabError, Fabric

SMALL = {"layers": 2, "sequence": 512, "iterations": 1}
TWO_HOSTS = training(model="llama3-8b", **SMALL)
FOUR_HOSTS = training(model="llama3-8b", data=32, **SMALL)


def ports_by_job(workload):
    ports = {job.id: set() for job in workload.jobs}
    for coflow in workload.coflows:
        ports[coflow.job] |= {*coflow.flows.src.tolist(), *coflow.flows.dst.tolist()}
    return [sorted(own) for own in ports.values()]


def makespan(workload, cores=8):
    return simulate(workload, Fabric(workload.ports, cores), "fair", log=False).makespan


# The totals are those of the checkpoints' metadata on Hugging Face, and for GPT-3 its name's.
# An embedding table has the vocabulary's size times the hidden size.
@pytest.mark.parametrize(
    ("name", "total", "embeddings"),
    [
        ("gpt3-175b", 175e9, 50_257 * 12_288),
        ("llama3-8b", 8_030_261_248, 2 * 128_256 * 4096),
        ("llama3-70b", 70_553_706_496, 2 * 128_256 * 8192),
        ("llama3-405b", 405_853_388_800, 2 * 128_256 * 16_384),
        ("mixtral-8x7b", 46_702_792_704, 2 * 32_000 * 4096),
    ],
)
def test_a_model_has_its_published_number_of_parameters(name, total, embeddings):
    """Two replicas on two ports each send all their gradients, of 2 bytes a parameter."""
    layout = dict.fromkeys(("tensor", "pipeline", "expert", "microbatches", "ranks_per_port"), 1)
    workload = GENERATORS[name](data=2, iterations=1, **layout)
    sent = sum(coflow.size for coflow in workload.coflows)
    assert 1e6 * sent / 4 == pytest.approx(total - embeddings, rel=0.02)
    assert (workload.jobs[0].id, workload.link_rate) == (name, 400)


def test_every_option_overrides_a_models_even_at_the_plain_default():
    assert training(model="llama3-8b", layers=2, data=8).jobs[0].gpus == 8
    assert training(model="llama3-8b", ranks_per_port=1, **SMALL).ports == 16
    assert training(model="llama3-8b", batch=32, **SMALL).jobs[0].gpu_time == pytest.approx(
        2 * TWO_HOSTS.jobs[0].gpu_time
    )


def test_gpu_time_is_the_flops_of_all_tokens_whatever_the_layout():
    weights = 2.5 * 4096**2 + 2 * 3 * 4096 * 14336  # a token visits two experts
    flops = 3 * 2 * (2 * weights + 4 * 512 * 4096) * 64 * 512
    for layout in ({}, {"tensor": 2, "pipeline": 1, "expert": 4}):
        (job,) = training(model="mixtral-8x7b", batch=64, **SMALL, **layout).jobs
        assert job.gpu_time == pytest.approx(flops / 400e9)


def test_channels_cut_a_ring_so_that_it_uses_every_rail():
    whole, cut = (training(2, data=16, ranks_per_port=8, channels=on) for on in (False, True))
    assert cut.flow_count == 8 * whole.flow_count
    assert [c.size for c in cut.coflows] == pytest.approx([c.size for c in whole.coflows])
    assert makespan(cut) < makespan(whole)


def test_traffic_inside_a_host_takes_time_but_is_no_flow_and_no_gpu_time():
    layout = {"data": 1, "tensor": 4, "ranks_per_port": 4, "iterations": 1}
    free, timed = training(2, **layout), training(2, **layout, local_rate=800)
    sent = 2 * 3 / 4 * 32 * 2048 * 2048 * 2 / 1e6  # by each rank in each of 8 all-reduces
    assert makespan(timed) - makespan(free) == pytest.approx(8 * sent / 100)
    assert (timed.flow_count, timed.jobs[0].gpu_time) == (0, free.jobs[0].gpu_time)


def test_traffic_inside_hosts_goes_beside_that_between_them():
    def span(local_rate):
        return makespan(training(1, data=4, ranks_per_port=2, local_rate=local_rate), cores=1)

    assert span(None) == span(200) == pytest.approx(span(100)) and span(50) > span(100)


def test_a_duration_gives_about_that_long():
    workload = training(model="llama3-8b", layers=2, duration=500)
    assert abs(makespan(workload) - 500) <= 0.5 * 500 / workload.jobs[0].iterations
    assert training(duration=1).jobs[0].iterations == 1


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("options", [{}, {"ranks_per_port": 4, "channels": False}])
def test_the_limits_count_about_what_is_made(name, options):
    layers = 3 * MODELS[name].options.get("pipeline", 1)
    given = {"model": name, "layers": layers, "microbatches": 2, "iterations": 1} | options
    *_, size = training_sizes(given)
    workload = training(**given)
    assert size["coflows"] == pytest.approx(len(workload.coflows), rel=0.5)
    assert size["flows"] == pytest.approx(workload.flow_count, rel=0.1)


@pytest.mark.parametrize("placement", ["packed", "scattered"])
@pytest.mark.parametrize("seed", [0, 1])
def test_no_port_has_two_jobs(placement, seed):
    workload = cluster([FOUR_HOSTS, TWO_HOSTS], 15, placement=placement, seed=seed)
    ports = ports_by_job(workload)
    assert list(map(len, ports)) == [4, 2, 4, 2, 2]
    every = list(itertools.chain(*ports))
    assert len(set(every)) == 14 and (every == list(range(14))) == (placement == "packed")
    assert [job.weight for job in workload.jobs] == [32, 16, 32, 16, 16]
    assert Workload(workload.coflows, workload.jobs, 15, link_rate=400) == workload


def test_releases_are_staggered_alike_for_every_placement():
    packed, scattered = (cluster(TWO_HOSTS, 8, placement=how) for how in ("packed", "scattered"))
    assert packed.term_releases.tolist() == scattered.term_releases.tolist()
    assert 0 < packed.term_releases.min() < packed.term_releases.max() < makespan(TWO_HOSTS)
    assert not cluster(TWO_HOSTS, 8, stagger=0).releases.any()


@pytest.mark.parametrize("name", ["fair", "varys", "fdls"])
def test_packed_jobs_that_fill_whole_racks_run_as_if_alone(name):
    def jcts(placement):
        fabric = Fabric(16, 8, rack_size=4, oversubscription=8)
        jobs = cluster(FOUR_HOSTS, 16, placement=placement)
        return simulate(jobs, fabric, name, log=False).jobs["jct"].to_list()

    assert jcts("packed") == pytest.approx([makespan(FOUR_HOSTS)] * 4)
    assert min(jcts("scattered")) > 1.2 * makespan(FOUR_HOSTS)


def test_a_job_that_is_cut_short_no_longer_claims_its_gpu_time():
    (job,) = transforms.keep_first(TWO_HOSTS, 20).jobs
    assert (job.gpus, job.gpu_time, job.iterations) == (16, 0, 0)


def test_a_job_inside_one_host_still_takes_its_port():
    one_host = training(model="llama3-8b", data=8, **SMALL)
    assert ports_by_job(cluster([one_host, TWO_HOSTS], 3, placement="packed")) == [[], [1, 2]]


def test_a_placement_may_be_listed():
    assert ports_by_job(cluster(TWO_HOSTS, 9, placement=[[8, 0], [3, 4]])) == [[0, 8], [3, 4]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cluster(FOUR_HOSTS, 3), "needs 4 ports, but the cluster has only 3"),
        (lambda: cluster(TWO_HOSTS, 4, placement="pack"), "did you mean 'packed'"),
        (lambda: cluster(TWO_HOSTS, 4, placement=[[0, 1], [1, 2]]), "port 1, which is taken"),
        (lambda: cluster(TWO_HOSTS, 4, placement=[[0, 4]]), "port 4, which is not among"),
        (lambda: cluster(TWO_HOSTS, 4, placement=[[0]]), "needs 2 ports, but its placement has 1"),
        (lambda: cluster(TWO_HOSTS, 4, placement=[0, 1]), "a list of ports for each job"),
        (lambda: cluster([TWO_HOSTS, Workload([Coflow("a", [])])], 4), "different link rates"),
        (lambda: cluster(TWO_HOSTS, 400, limits={"coflows": 999}), "--limit coflows"),
        (lambda: training(model="llama-8b"), "did you mean 'llama3-8b'"),
        (lambda: training(iterations=2, duration=5), "not both"),
        (lambda: training(model="mixtral-8x7b", expert=16), r"experts \(8\) must be a multiple"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(CoflowlabError, match=message):
        make()


def test_a_job_that_never_gets_its_turn_is_named():
    with pytest.warns(UserWarning, match="full before the job 'llama3-8b'.*ports=6"):
        cluster([FOUR_HOSTS, TWO_HOSTS], 5)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_mix_warns_only_if_gpu_jobs_meet():
    with pytest.warns(UserWarning, match="GPU jobs share ports.*cluster"):
        mix(TWO_HOSTS, 2, 2, gap=0)
    mix(TWO_HOSTS, 2, 2, gap=1e6)
    mix(generators.sparse(2), 2, 10, gap=0)


def test_the_command_line_takes_models_and_traces():
    model, trace = "llama3-8b:layers=1:iterations=1", DATA / "faults" / "chakra-order"
    source = f"cluster:{model},{trace},ports=6,placement=packed"
    found = json.loads(coflowlab("run", source, "--link-rate", "400G", "--json").stdout)
    assert [job["id"] for job in found["jobs"]] == ["0-llama3-8b", "1-chakra-order", "2-llama3-8b"]
    assert (found["ports"], len(found["speeds"])) == (6, 8)
    assert "'llama3-8b'" in coflowlab("run", "cluster:llama-8b", status=2).stderr


@pytest.mark.parametrize(
    ("placement", "points"),
    [('["packed", "scattered"]', 2), ("[[0, 2], [1, 3]]", 1), ('["packed", [[0, 2], [1, 3]]]', 2)],
)
def test_a_placement_in_a_scenario_is_a_value_or_an_axis(placement, points):
    Path("s.toml").write_text(
        'policies = ["fair"]\nseeds = 1\n[workload]\nsource = "cluster"\nports = 4\n'
        f'workloads = ["llama3-8b:layers=1:iterations=1"]\nplacement = {placement}\n'
    )
    assert sweep("s.toml", "out").runs.height == points


def test_a_sweep_tells_a_models_option_from_the_plain_default():
    Path("s.toml").write_text(
        'policies = ["fair"]\n[workload]\nsource = "training"\nmodel = "llama3-8b"\n'
        "layers = 1\ntflops = [200, 400]\n"
    )
    slow, fast = sweep("s.toml", "out").runs["makespan"]
    assert slow > 1.5 * fast


def test_what_a_thin_spine_costs_a_lone_job_is_not_hidden():
    result = simulate(FOUR_HOSTS, Fabric(4, 8, rack_size=1, oversubscription=4), "fair")
    assert "Uplinks would slow a job even alone" in " ".join(str(result).split())
    found = result.explain("llama3-8b")
    assert "its own transmission, limited by uplink" in str(found)
    assert found.computing < found.gpu_time == FOUR_HOSTS.jobs[0].gpu_time / 32


def test_a_sweeps_note_says_where_it_holds():
    Path("s.toml").write_text(
        'policies = ["fair"]\n[workload]\nsource = "llama3-8b"\nlayers = 1\n'
        "[fabric]\nrack_size = [1, 2]\n"
    )
    (note,) = [note for note in sweep("s.toml", "out").notes if "no flow leaves" in note]
    assert note.startswith("At 1 of 2 points (rack_size = 2): ")


def test_a_model_is_named_alike_alone_and_in_a_cluster():
    assert "32 data" in coflowlab("describe", "llama3-8b:layers=1:data=32").stdout
    with pytest.raises(CoflowlabError, match="make the job first"):
        cluster(["llama3-8b:data=32"])
