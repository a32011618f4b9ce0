"""Iterations of training a transformer. docs/real-workloads.md states the formulas."""

import itertools
from collections import deque
from typing import Any

import attrs
import numpy as np

from scenarios.jobs.collectives import flows_of
from scenarios.jobs.job_builder import Done, JobBuilder
from scenarios.limits import Limits
from simcore import Workload
from simcore.model.flows import Flows
from simcore.numerics.arrays import Ints
from topology.errors import CoflowlabError, count, number

_FORWARD, _BACKWARD = "f", "b"
_NO_LIMIT = 2**62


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
) -> Workload:
    """One job that trains a transformer on data × tensor × pipeline GPUs, at 100 Gbit/s.

    `batch` counts sequences an iteration, `tflops` is a GPU's real rate, and `bucket` the MB of
    gradients that are reduced together. `expert` replicas share a set of experts. Each piece of
    compute is multiplied by exp(`jitter` × Z), for a standard normal Z.
    """
    plan = _Plan(
        layers,
        hidden,
        batch,
        sequence,
        iterations,
        data,
        tensor,
        pipeline,
        expert,
        microbatches,
        ranks_per_port,
        tflops,
        bucket,
        bytes_per_element,
    )
    rng = np.random.default_rng(count(seed, "seed", least=0))
    job = _Trainer(plan, number(jitter, "jitter"), rng)
    for iteration in range(iterations):
        job.iterate(iteration)
    shape = f"{data} data × {tensor} tensor × {pipeline} pipeline"
    source = f"training generator ({shape})" + (f", seed {seed}" if jitter else "")
    return job.builder.workload(plan.ports, source, link_rate=100)


def training_size(options: dict[str, Any]) -> dict[str, int]:
    """About how many ports, coflows and flows `training` would make with all these options."""
    plan = _Plan(**{name: options[name] for name in attrs.fields_dict(_Plan)})
    ranks, passes = plan.data * plan.tensor * plan.pipeline, 2 * plan.microbatches
    per_layer = 2 * (plan.tensor > 1) + 2 * (plan.expert - 1)
    flows = plan.layers * (passes * per_layer + 2) * plan.data * plan.tensor + passes * ranks
    steps = plan.layers * (passes * 2 * ((plan.tensor > 1) + (plan.expert > 1)) + 2) * plan.data
    steps += 2 * passes * plan.data * plan.pipeline
    return {
        "ports": plan.ports,
        "coflows": plan.iterations * steps,
        "flows": plan.iterations * flows,
    }


@attrs.frozen
class _Plan:
    layers: int
    hidden: int
    batch: int
    sequence: int
    iterations: int
    data: int
    tensor: int
    pipeline: int
    expert: int
    microbatches: int
    ranks_per_port: int
    tflops: float
    bucket: float
    bytes_per_element: float

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(_Plan):
            value = getattr(self, field.name)
            if field.type is int:
                count(value, field.name)
            else:
                number(value, field.name, positive=True)
        for name, whole, by, parts in (
            ("layers", self.layers, "pipeline", self.pipeline),
            ("data", self.data, "expert", self.expert),
            ("batch", self.batch, "data × microbatches", self.data * self.microbatches),
        ):
            if whole % parts:
                raise CoflowlabError(f"{name} ({whole}) must be a multiple of {by} ({parts})")

    @property
    def ports(self) -> int:
        return (self.data * self.tensor * self.pipeline - 1) // self.ranks_per_port + 1

    @property
    def tokens(self) -> int:
        """In one replica's microbatch."""
        return self.batch * self.sequence // (self.data * self.microbatches)

    @property
    def activations(self) -> float:
        """The MB that pass from one layer to the next."""
        return self.tokens * self.hidden * self.bytes_per_element / 1e6

    def forward_ms(self, block: str) -> float:
        flops = 16 * self.hidden if block == "mlp" else 8 * self.hidden + 4 * self.sequence
        return self.tokens * self.hidden * flops / (self.tensor * self.tflops * 1e9)

    def gradients(self, block: str) -> float:
        """The MB of a layer's block on one rank."""
        weights = (8 if block == "mlp" else 4) * self.hidden**2
        return weights * self.bytes_per_element / (self.tensor * 1e6)


@attrs.define
class _Lane:
    """One replica's ranks of one stage: what they wait for, and the compute that follows."""

    name: str
    ports: Ints
    after: Done = ()
    compute: float = 0.0


class _Trainer:
    def __init__(self, plan: _Plan, jitter: float, rng: np.random.Generator) -> None:
        self.plan, self._jitter, self._rng = plan, jitter, rng
        self.builder = JobBuilder("training", Limits(_NO_LIMIT, flows=_NO_LIMIT, coflows=_NO_LIMIT))
        ranks = np.arange(plan.pipeline * plan.data * plan.tensor)
        ports = ranks.reshape(plan.pipeline, plan.data, plan.tensor) // plan.ranks_per_port
        self._lanes = [
            [_Lane(f"s{stage}.d{replica}", ports[stage, replica]) for replica in range(plan.data)]
            for stage in range(plan.pipeline)
        ]
        self._inbox: dict[tuple[int, str, int], list[Done]] = {}
        self._reducing: list[Done] = [()] * plan.pipeline

    def iterate(self, iteration: int) -> None:
        """Each stage takes its next pass as soon as the pass's input has been sent."""
        turns = [deque(self._turns(stage)) for stage in range(self.plan.pipeline)]
        while any(turns):
            for stage, waiting in enumerate(turns):
                while waiting and self._has_input(stage, *waiting[0]):
                    self._pass(iteration, stage, *waiting.popleft())
        for stage, lanes in enumerate(self._lanes):
            for lane in lanes:
                lane.after += self._reducing[stage]

    def _turns(self, stage: int) -> list[tuple[str, int]]:
        """One forward, one backward, after enough forward passes to fill the pipeline."""
        every = range(self.plan.microbatches)
        ahead = self.plan.pipeline - 1 - stage
        times = {(_FORWARD, k): k - ahead for k in every} | {(_BACKWARD, k): k + 0.5 for k in every}
        return sorted(times, key=times.__getitem__)

    def _has_input(self, stage: int, way: str, microbatch: int) -> bool:
        first = 0 if way == _FORWARD else self.plan.pipeline - 1
        return stage == first or (stage, way, microbatch) in self._inbox

    def _pass(self, iteration: int, stage: int, way: str, microbatch: int) -> None:
        plan, lanes, name = self.plan, self._lanes[stage], f"i{iteration}.{way}{microbatch}"
        for lane, sent in zip(lanes, self._inbox.pop((stage, way, microbatch), []), strict=False):
            lane.after += sent
        depth = plan.layers // plan.pipeline
        blocks = list(itertools.product(range(stage * depth, (stage + 1) * depth), ("attn", "mlp")))
        reduces = way == _BACKWARD and microbatch == plan.microbatches - 1 and plan.data > 1
        unreduced = {"attn": 0.0, "mlp": 0.0}
        for layer, block in blocks if way == _FORWARD else reversed(blocks):
            self._block(f"{name}.l{layer}.{block}", lanes, way, block)
            unreduced[block] += plan.gradients(block)
            is_full = sum(unreduced.values()) >= plan.bucket or (layer, block) == blocks[0]
            if reduces and is_full:
                self._reduce(f"{name}.l{layer}.{block}", stage, unreduced)
                unreduced = dict.fromkeys(unreduced, 0.0)
        self._finish_compute(name, lanes)
        following = stage + (1 if way == _FORWARD else -1)
        if 0 <= following < plan.pipeline:
            pairs = zip(lanes, self._lanes[following], strict=True)
            self._inbox[following, way, microbatch] = [self._send(name, *pair) for pair in pairs]

    def _block(self, name: str, lanes: list[_Lane], way: str, block: str) -> None:
        plan = self.plan
        has_experts = block == "mlp" and plan.expert > 1
        if has_experts:
            self._exchange(f"{name}.dispatch", lanes)
        for lane in lanes:
            noise = np.exp(self._jitter * self._rng.standard_normal()) if self._jitter else 1
            lane.compute += plan.forward_ms(block) * (1 if way == _FORWARD else 2) * noise
            if plan.tensor > 1 and len(
                flows := flows_of("all-reduce", lane.ports, plan.activations)
            ):
                id = f"{name}.{lane.name}.tensor"
                lane.after = self.builder.add(id, lane.after, compute=lane.compute, flows=flows)
                lane.compute = 0.0
        if has_experts:
            self._exchange(f"{name}.combine", lanes)

    def _finish_compute(self, name: str, lanes: list[_Lane]) -> None:
        for lane in lanes:
            lane.after = self.builder.add(f"{name}.{lane.name}", lane.after, compute=lane.compute)
            lane.compute = 0.0

    def _among(self, name: str, kind: str, lanes: list[_Lane], size: float, after: Done) -> Done:
        """A collective for each place in the lanes' tensor groups."""
        after += tuple(id for lane in lanes for id in lane.after)
        done: Done = ()
        for place, ports in enumerate(np.stack([lane.ports for lane in lanes], axis=1)):
            id = f"{name}.{lanes[0].name}.t{place}"
            done += self.builder.add(id, after, flows=flows_of(kind, ports, size))
        return done

    def _exchange(self, name: str, lanes: list[_Lane]) -> None:
        plan = self.plan
        self._finish_compute(name, lanes)
        for first in range(0, plan.data, plan.expert):
            group = lanes[first : first + plan.expert]
            done = self._among(name, "all-to-all", group, plan.activations / plan.tensor, ())
            for lane in group:
                lane.after = done

    def _reduce(self, name: str, stage: int, sizes: dict[str, float]) -> None:
        """A bucket goes while the backward pass goes on. An expert has fewer copies."""
        lanes, expert = self._lanes[stage], self.plan.expert
        self._finish_compute(name, lanes)
        groups = [("grads", lanes, sum(sizes.values()) if expert == 1 else sizes["attn"])]
        if expert > 1:
            groups += [("expert-grads", lanes[k::expert], sizes["mlp"]) for k in range(expert)]
        earlier, self._reducing[stage] = self._reducing[stage], ()
        for what, group, size in groups:
            self._reducing[stage] += self._among(
                f"{name}.{what}", "all-reduce", group, size, earlier
            )

    def _send(self, name: str, lane: _Lane, to: _Lane) -> Done:
        leaves = lane.ports != to.ports
        sizes = np.full(leaves.sum(), self.plan.activations / self.plan.tensor)
        flows = Flows.checked(lane.ports[leaves], to.ports[leaves], sizes)
        return self.builder.add(f"{name}.{lane.name}.send", lane.after, flows=flows)
