"""Jobs that train a transformer: a made-up one, or a named model."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from scenarios.jobs import models
from scenarios.jobs.models import MODELS, Shape
from scenarios.jobs.trainer import Trainer
from scenarios.jobs.training_plan import Plan
from simcore import Workload
from simcore.bounds.chain import chain_bound
from simcore.printing.text import counted
from topology import Fabric
from topology.checks import count, number
from topology.errors import CoflowlabError, unknown


def _with_models_options(make: Callable[..., Workload]) -> Callable[..., Workload]:
    """A model's options take the place of the defaults, and of nothing that the caller gives."""

    @functools.wraps(make)
    def with_options(*arguments: Any, **keywords: Any) -> Workload:
        return make(**all_options(inspect.signature(make).bind(*arguments, **keywords).arguments))

    return with_options


@_with_models_options
def training(
    layers: int = 8,
    hidden: int = 2048,
    *,
    batch: int = 32,
    sequence: int = 2048,
    iterations: int = 2,
    data: int = 8,
    tensor: int = 1,
    pipeline: int = 1,
    expert: int = 1,
    microbatches: int = 1,
    tflops: float = 200,
    bucket: float = 25,
    bytes_per_element: float = 2,
    ranks_per_port: int = 1,
    jitter: float = 0,
    seed: int = 0,
    model: str | None = None,
    channels: bool = False,
    local_rate: float | None = None,
    duration: float | None = None,
    link_rate: str | float | None = None,
) -> Workload:
    """One job that trains a transformer on data × tensor × pipeline GPUs, at 100 Gbit/s.

    `batch` counts sequences an iteration, `tflops` is a GPU's real rate, and `bucket` the MB of
    gradients that are reduced together. Each piece of compute is multiplied by exp(`jitter` × Z),
    for a standard normal Z; without it nothing is random. `duration`, in ms, stands for as many
    iterations as take about that long alone, on the job's usual cores and link rate.
    `link_rate`, in Gbit/s or such as "400G", puts the same job on other links.

    A `model` such as "llama3-8b" brings its own defaults, and 8 cores of 400 Gbit/s. Its microbatch
    is one sequence, unless both `batch` and `microbatches` are given. Without a model there is a
    port for each GPU, and one core.

    `ranks_per_port` puts so many GPUs on a host. A port is then a host, and a core is a rail.
    `channels` cuts a collective's traffic between two hosts into a flow for each of its ranks on a
    host, as NCCL uses every rank's NIC. A flow stays on one core, so without it a ring uses one
    rail. A rank sends inside its host at `local_rate` Gbit/s, beside its flows, or else in no time.
    That is no flow and no `gpu_time`, but explanations show it as computing.

    With h = `hidden`, s = `sequence`, b = `bytes_per_element` and t = `tensor`, a replica's
    microbatch has T = `batch` × s / (`data` × `microbatches`) tokens. Attention has A weights and
    an MLP has M, and a token visits k experts. Without a model, A = 4h², M = 8h² and k = 1. On each
    rank:

    - A layer's attention takes T (2A + 4sh) / t FLOPs, and its MLP 2 T k M / t. Both take twice
      that backwards.
    - Tensor parallelism is an all-reduce of T h b among t ranks, after attention and after the MLP,
      both ways.
    - Expert parallelism is an all-to-all of T k h b / t among `expert` replicas, before and after
      the MLP, both ways.
    - After its pass, a pipeline stage sends T h b / t to the next. Stages run one forward, one
      backward.
    - Gradients are an all-reduce among the replicas: A b / t for attention, and M b / t for each
      expert that the rank holds. They go beside the last microbatch's backward pass, as soon as
      `bucket` MB have gathered. Buckets go one after the other, and the next iteration waits for
      them.

    The `expert` replicas of a group share a model's experts, or else hold one each. An expert's
    gradients are reduced among its `data` / `expert` copies, and tokens are spread evenly.
    Embeddings and the optimiser take no time, and weights are not sharded over replicas.

    An id such as `i1.b0.l2.attn.grads.s0.d0.t0` names the iteration, the forward or backward pass
    of a microbatch, the layer, and the pipeline, data and tensor ranks.
    """
    options = dict(locals())
    job = _job(options, _iterations(options))
    return job if link_rate is None else attrs.evolve(job, link_rate=link_rate)


def all_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given, or else the model's, or else the defaults.

    With a model, a microbatch is one sequence unless `batch` and `microbatches` are both given.
    """
    options = {key: item.default for key, item in inspect.signature(training).parameters.items()}
    if given.get("duration") is not None and "iterations" in given:
        raise CoflowlabError("give a training job its iterations or its duration, not both")
    if (name := given.get("model")) is None:
        return options | dict(given)
    if not isinstance(name, str) or name not in MODELS:
        raise unknown("model", name, MODELS)
    options |= MODELS[name].options | dict(given)
    data = count(options["data"], "data")
    if "batch" not in given:
        options["batch"] = data * count(options["microbatches"], "microbatches")
    elif "microbatches" not in given:
        options["microbatches"] = max(1, count(options["batch"], "batch") // data)
    return options


def named_model(name: str) -> Callable[..., Workload]:
    """`training` for one model, with that model's defaults in its signature."""
    usual, signature = all_options({"model": name}), inspect.signature(training)
    make: Any = functools.partial(training, model=name)
    make.__signature__ = signature.replace(
        parameters=[
            item.replace(default=usual[key])
            for key, item in signature.parameters.items()
            if key != "model"
        ]
    )
    make.__doc__ = f"Training {MODELS[name].title} on hosts of 8 GPUs, with 8 cores of 400 Gbit/s."
    return make


def training_sizes(given: Mapping[str, Any]) -> Iterator[dict[str, int]]:
    """About how many ports, coflows and flows `training` makes: in one iteration, and in all.

    The second may take making one iteration, so check the first before you ask for it.
    """
    options = all_options(given)
    plan = _plan(options)
    yield {"ports": plan.ports} | plan.size()
    iterations = _iterations(options)
    yield {what: iterations * amount for what, amount in plan.size().items()}


def _plan(options: dict[str, Any]) -> Plan:
    shape = MODELS[options["model"]].shape if options["model"] else Shape()
    return Plan(
        shape=shape, **{key: options[key] for key in attrs.fields_dict(Plan).keys() - {"shape"}}
    )


def _iterations(options: dict[str, Any]) -> int:
    if options["duration"] is None:
        return count(options["iterations"], "iterations")
    duration, one = number(options["duration"], "duration", positive=True), _job(options, 1)
    fabric = Fabric(one.ports, models.CORES if options["model"] else 1)
    return max(1, round(duration / chain_bound(one, fabric).value))


def _job(options: dict[str, Any], iterations: int) -> Workload:
    plan, name, jitter = _plan(options), options["model"], number(options["jitter"], "jitter")
    rng = np.random.default_rng(count(options["seed"], "seed", least=0))
    trainer = Trainer(name or "training", plan, jitter, rng)
    for iteration in range(iterations):
        trainer.iterate(iteration)
    shape = f"{plan.data} data × {plan.tensor} tensor × {plan.pipeline} pipeline"
    source = f"training generator ({shape})"
    if name:
        source = f"{name} ({shape} on {counted(plan.ports, 'host')})"
    return trainer.builder.workload(
        plan.ports,
        source + (f", seed {options['seed']}" if jitter else ""),
        link_rate=models.LINK_RATE if name else 100,
        gpus=plan.gpus,
        gpu_time=trainer.gpu_time,
        iterations=iterations,
    )
