"""Putting a training job's steps together, iteration by iteration."""

import itertools
from collections import deque

import attrs
import numpy as np

from scenarios.jobs.collectives import Traffic, traffic_of
from scenarios.jobs.job_builder import Done, JobBuilder
from scenarios.jobs.training_plan import Plan
from scenarios.limits import Limits
from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats, Ints

_FORWARD, _BACKWARD = "f", "b"
_NO_LIMIT = 2**62


@attrs.define
class _Replica:
    """One replica's ranks of one stage, what they wait for, and their tensor all-reduce."""

    name: str
    ports: Ints
    tensor: Traffic
    after: Done = ()


@attrs.define
class _Stage:
    """`busy` is by replica: the time that follows what it waits for, and is in no step yet."""

    replicas: list[_Replica]
    ports: Ints  # by replica and place in its tensor group
    busy: Floats
    local_ms: Floats  # by replica: of a tensor all-reduce that stays inside a port
    spanning: list[int]  # the replicas whose tensor all-reduce does not
    reducing: Done = ()


class Trainer:
    """`gpu_time` is the compute so far, summed over the GPUs."""

    def __init__(self, job: str, plan: Plan, jitter: float, rng: np.random.Generator) -> None:
        self.plan, self._jitter, self._rng = plan, jitter, rng
        self.builder = JobBuilder(job, Limits(_NO_LIMIT, flows=_NO_LIMIT, coflows=_NO_LIMIT))
        self.gpu_time = 0.0
        self._known: dict[tuple[str, bytes, float], Traffic] = {}  # the same traffic recurs
        self._forward_ms = {block: plan.forward_ms(block) for block in ("attn", "mlp")}
        self._gradients = {block: plan.gradients(block) for block in ("attn", "mlp")}
        ranks = np.arange(plan.gpus).reshape(plan.pipeline, plan.data, plan.tensor)
        self._stages = [self._stage(k, own // plan.ranks_per_port) for k, own in enumerate(ranks)]
        self._inbox: dict[tuple[int, str, int], list[Done]] = {}

    def iterate(self, iteration: int) -> None:
        """Each stage takes its next pass as soon as the pass's input has been sent."""
        turns = [deque(self._turns(stage)) for stage in range(self.plan.pipeline)]
        while any(turns):
            for stage, waiting in enumerate(turns):
                while waiting and self._has_input(stage, *waiting[0]):
                    self._pass(iteration, stage, *waiting.popleft())
        for own in self._stages:
            for replica in own.replicas:
                replica.after += own.reducing

    def _stage(self, number: int, ports: Ints) -> _Stage:
        replicas = [
            _Replica(
                f"s{number}.d{k}", own, self._traffic("all-reduce", own, self.plan.activations)
            )
            for k, own in enumerate(ports)
        ]
        spanning = [k for k, replica in enumerate(replicas) if len(replica.tensor.flows)]
        local_ms = np.array([self.plan.local_ms(replica.tensor.local) for replica in replicas])
        local_ms[spanning] = 0
        return _Stage(replicas, ports, np.zeros(len(ports)), local_ms, spanning)

    def _traffic(self, kind: str, ports: Ints, size: float) -> Traffic:
        if (key := (kind, ports.tobytes(), size)) not in self._known:
            self._known[key] = traffic_of(kind, ports, size, self.plan.channels)
        return self._known[key]

    def _turns(self, stage: int) -> list[tuple[str, int]]:
        """One forward, one backward, after enough forward passes to fill the pipeline."""
        every = range(self.plan.microbatches)
        ahead = self.plan.pipeline - 1 - stage
        times = {(_FORWARD, k): k - ahead for k in every} | {(_BACKWARD, k): k + 0.5 for k in every}
        return sorted(times, key=times.__getitem__)

    def _has_input(self, stage: int, way: str, microbatch: int) -> bool:
        first = 0 if way == _FORWARD else self.plan.pipeline - 1
        return stage == first or (stage, way, microbatch) in self._inbox

    def _pass(self, iteration: int, number: int, way: str, microbatch: int) -> None:
        plan, stage, name = self.plan, self._stages[number], f"i{iteration}.{way}{microbatch}"
        inputs = self._inbox.pop((number, way, microbatch), [])
        for replica, sent in zip(stage.replicas, inputs, strict=False):
            replica.after += sent
        depth = plan.layers // plan.pipeline
        layers = range(number * depth, (number + 1) * depth)
        blocks = list(itertools.product(layers, ("attn", "mlp")))
        reduces = way == _BACKWARD and microbatch == plan.microbatches - 1 and plan.data > 1
        unreduced = {"attn": 0.0, "mlp": 0.0}
        for layer, block in blocks if way == _FORWARD else reversed(blocks):
            self._block(f"{name}.l{layer}.{block}", stage, way, block)
            unreduced[block] += self._gradients[block]
            is_full = sum(unreduced.values()) >= plan.bucket or (layer, block) == blocks[0]
            if reduces and is_full:
                self._reduce(f"{name}.l{layer}.{block}", stage, unreduced)
                unreduced = dict.fromkeys(unreduced, 0.0)
        self._finish_compute(name, stage)
        following = number + (1 if way == _FORWARD else -1)
        if 0 <= following < plan.pipeline:
            pairs = zip(stage.replicas, self._stages[following].replicas, strict=True)
            self._inbox[following, way, microbatch] = [self._send(name, *pair) for pair in pairs]

    def _block(self, name: str, stage: _Stage, way: str, block: str) -> None:
        plan = self.plan
        has_experts = block == "mlp" and plan.expert > 1
        if has_experts:
            self._exchange(f"{name}.dispatch", stage)
        compute = np.full(plan.data, self._forward_ms[block] * (1 if way == _FORWARD else 2))
        if self._jitter:
            compute *= np.exp(self._jitter * self._rng.standard_normal(plan.data))
        self.gpu_time += plan.tensor * float(compute.sum())
        stage.busy += compute + stage.local_ms
        for place in stage.spanning:
            replica, busy = stage.replicas[place], stage.busy.item(place)
            id = f"{name}.{replica.name}.tensor"
            replica.after = self._communicate(id, replica.after, replica.tensor, busy)
            stage.busy[place] = 0
        if has_experts:
            self._exchange(f"{name}.combine", stage)

    def _communicate(self, id: str, after: Done, traffic: Traffic, compute: float = 0) -> Done:
        """A coflow, and beside it a step for what is sent inside ports."""
        local_ms = self.plan.local_ms(traffic.local)
        if not local_ms:
            return self.builder.add(id, after, compute=compute, flows=traffic.flows)
        done = self.builder.add(f"{id}.local", after, compute=compute + local_ms)
        if len(traffic.flows):
            done += self.builder.add(id, after, compute=compute, flows=traffic.flows)
        return done

    def _finish_compute(self, name: str, stage: _Stage) -> None:
        for replica, busy in zip(stage.replicas, stage.busy.tolist(), strict=True):
            replica.after = self.builder.add(f"{name}.{replica.name}", replica.after, compute=busy)
        stage.busy[:] = 0

    def _among(
        self, name: str, kind: str, stage: _Stage, group: slice, size: float, after: Done
    ) -> Done:
        """A collective among some replicas, for each place in their tensor groups."""
        replicas = stage.replicas[group]
        after += tuple(id for replica in replicas for id in replica.after)
        done: Done = ()
        for place, ports in enumerate(stage.ports[group].T):
            id = f"{name}.{replicas[0].name}.t{place}"
            done += self._communicate(id, after, self._traffic(kind, ports, size))
        return done

    def _exchange(self, name: str, stage: _Stage) -> None:
        plan = self.plan
        size = plan.activations * plan.shape.experts_per_token / plan.tensor
        self._finish_compute(name, stage)
        for first in range(0, plan.data, plan.expert):
            group = slice(first, first + plan.expert)
            done = self._among(name, "all-to-all", stage, group, size, ())
            for replica in stage.replicas[group]:
                replica.after = done

    def _reduce(self, name: str, stage: _Stage, sizes: dict[str, float]) -> None:
        """A bucket goes while the backward pass goes on. An expert has fewer copies."""
        expert = self.plan.expert
        self._finish_compute(name, stage)
        groups = [("grads", slice(None), sum(sizes.values()) if expert == 1 else sizes["attn"])]
        if expert > 1:
            groups += [
                ("expert-grads", slice(k, None, expert), sizes["mlp"]) for k in range(expert)
            ]
        earlier, stage.reducing = stage.reducing, ()
        for what, group, size in groups:
            id = f"{name}.{what}"
            stage.reducing += self._among(id, "all-reduce", stage, group, size, earlier)

    def _send(self, name: str, replica: _Replica, to: _Replica) -> Done:
        if (key := ("send", replica.ports.tobytes() + to.ports.tobytes(), 0)) not in self._known:
            size, leaves = self.plan.activations / self.plan.tensor, replica.ports != to.ports
            flows = Flows.checked(
                replica.ports[leaves], to.ports[leaves], np.full(leaves.sum(), size)
            )
            self._known[key] = Traffic(flows, 0.0 if leaves.all() else size)
        return self._communicate(f"{name}.{replica.name}.send", replica.after, self._known[key])
