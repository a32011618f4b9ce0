"""A training job's sizes and times. docs/training.md states the formulas."""

import math

import attrs

from scenarios.jobs.models import Shape
from topology.errors import CoflowlabError, count, number, quoted


@attrs.frozen(kw_only=True)
class Plan:
    """One iteration, by the options of `training`."""

    layers: int
    hidden: int
    batch: int
    sequence: int
    data: int
    tensor: int
    pipeline: int
    expert: int
    microbatches: int
    ranks_per_port: int
    tflops: float
    bucket: float
    bytes_per_element: float
    channels: bool
    local_rate: float | None
    shape: Shape

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(Plan):
            if field.type is int:
                count(getattr(self, field.name), field.name)
            elif field.type is float:
                number(getattr(self, field.name), field.name, positive=True)
        if self.local_rate is not None:
            number(self.local_rate, "local_rate", positive=True)
        if not isinstance(self.channels, bool):
            raise CoflowlabError(f"channels must be true or false, not {quoted(self.channels)}")
        for name, whole, by, parts in (
            ("layers", self.layers, "pipeline", self.pipeline),
            ("data", self.data, "expert", self.expert),
            ("batch", self.batch, "data × microbatches", self.data * self.microbatches),
            ("the model's experts", self.shape.experts, "expert", self.expert),
        ):
            if whole % parts:
                raise CoflowlabError(f"{name} ({whole}) must be a multiple of {by} ({parts})")

    @property
    def gpus(self) -> int:
        return self.data * self.tensor * self.pipeline

    @property
    def ports(self) -> int:
        return (self.gpus - 1) // self.ranks_per_port + 1

    @property
    def tokens(self) -> int:
        """In one replica's microbatch."""
        return self.batch * self.sequence // (self.data * self.microbatches)

    @property
    def activations(self) -> float:
        """The MB that pass from one layer to the next."""
        return self.tokens * self.hidden * self.bytes_per_element / 1e6

    def forward_ms(self, block: str) -> float:
        if block == "mlp":
            flops = 2 * self.shape.mlp_weights(self.hidden) * self.shape.experts_per_token
        else:
            flops = 2 * self.shape.attention_weights(self.hidden) + 4 * self.sequence * self.hidden
        return self.tokens * flops / (self.tensor * self.tflops * 1e9)

    def gradients(self, block: str) -> float:
        """The MB of a layer's block on one rank."""
        weights = self.shape.attention_weights(self.hidden)
        if block == "mlp":
            held = self.shape.experts // self.expert or 1
            weights = held * self.shape.mlp_weights(self.hidden)
        return weights * self.bytes_per_element / (self.tensor * 1e6)

    def local_ms(self, megabytes: float) -> float:
        """The time to send so much inside a port."""
        return 8 * megabytes / self.local_rate if self.local_rate else 0.0

    def size(self) -> dict[str, int]:
        """About how many coflows and flows there are. What stays inside a port is no flow."""
        passes, lanes = 2 * self.microbatches, self.data * self.pipeline
        layer_passes, beside = passes * self.layers, 2 if self.local_rate else 1
        together = max(1, self.ranks_per_port // self.tensor)  # replicas on a port
        sends = passes * self.data * (self.pipeline - 1)
        steps, flows = passes * lanes + sends, sends * self.tensor
        if self.tensor > 1 and self.ranks_per_port % self.tensor:
            steps += 2 * layer_passes * self.data * beside
            flows += 2 * layer_passes * self.data * self._ring(self.tensor, self.ranks_per_port)
        if self.expert > 1:
            groups = 2 * layer_passes * self.data // self.expert * self.tensor
            steps += 2 * layer_passes * self.data + groups * beside
            pairs = self.expert * max(0, self.expert - together)
            flows += groups * (pairs // together if self.channels else pairs)
        if self.data > 1:
            per_layer = self.gradients("attn") + self.gradients("mlp")
            buckets = min(
                2 * self.layers, math.ceil(self.layers * per_layer / self.bucket) + self.pipeline
            )
            rings = self.tensor * (1 + self.expert * (self.expert > 1))
            steps += buckets * (self.data + rings * beside)
            flows += buckets * self.tensor * self._ring(self.data, together)
            if self.expert > 1:
                copies, near = self.data // self.expert, max(1, together // self.expert)
                flows += buckets * self.tensor * self.expert * self._ring(copies, near)
        return {"coflows": steps, "flows": flows}

    def _ring(self, ranks: int, on_a_port: int) -> int:
        if ranks <= on_a_port:
            return 0
        return ranks if self.channels else -(-ranks // on_a_port)
