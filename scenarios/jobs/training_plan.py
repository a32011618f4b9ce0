"""A training job's sizes and times. The docstring of `training` states the formulas."""

import math

import attrs

from scenarios.jobs.models import Shape
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted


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
        passes, sharing = 2 * self.microbatches, max(1, self.ranks_per_port // self.tensor)
        blocks, sends = 2 * passes * self.layers, passes * self.data * (self.pipeline - 1)
        steps, flows = passes * self.data * self.pipeline + sends, sends * self.tensor
        # For each kind of collective: how many, their ranks, and how many of those share a port.
        rings: list[tuple[int, int, int]] = []
        if self.ranks_per_port % self.tensor:
            rings.append((blocks * self.data, self.tensor, self.ranks_per_port))
        if self.data > 1:
            gradients = self.layers * (self.gradients("attn") + self.gradients("mlp"))
            buckets = min(2 * self.layers, math.ceil(gradients / self.bucket) + self.pipeline)
            steps += buckets * self.data
            if self.expert > 1:  # the two blocks of a layer are then reduced apart
                buckets = min(buckets, self.layers)
                copies = self.data // self.expert, max(1, sharing // self.expert)
                rings.append((buckets * self.tensor * self.expert, *copies))
            rings.append((buckets * self.tensor, self.data, sharing))
        for number_of, ranks, on_a_port in rings:
            steps += number_of * self._steps(ranks, on_a_port)
            if ranks > on_a_port:
                flows += number_of * (ranks if self.channels else -(-ranks // on_a_port))
        if self.expert > 1:
            exchanges = blocks * self.data // self.expert * self.tensor
            steps += blocks * self.data + exchanges * self._steps(self.expert, sharing)
            pairs = self.expert * max(0, self.expert - sharing)
            flows += exchanges * (pairs // sharing if self.channels else pairs)
        return {"coflows": steps, "flows": flows}

    def _steps(self, ranks: int, on_a_port: int) -> int:
        """A collective has one for what leaves its ports, and one for what does not."""
        return (ranks > on_a_port) + bool(self.local_rate and min(ranks, on_a_port) > 1)
