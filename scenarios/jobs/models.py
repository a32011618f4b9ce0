"""Well-known transformers: their published shapes, and a layout of ours for each.

The shapes are from Meta's llama-models (models/sku_list.py), Megatron-LM's example for GPT-3
(examples/gpt3), and Mixtral's config.json on Hugging Face.

    Name          Layers  Hidden  MLP                            Key-value heads  Sequence
    gpt3-175b         96  12,288  49,152                         96 of 96            2,048
    llama3-8b         32   4,096  14,336, gated                  8 of 32             8,192
    llama3-70b        80   8,192  28,672, gated                  8 of 64             8,192
    llama3-405b      126  16,384  53,248, gated                  8 of 128            8,192
    mixtral-8x7b      32   4,096  8 of 14,336, gated; 2 a token  8 of 32             4,096

Embeddings aside, each has its published number of parameters to within 2%.

The layouts are on hosts of 8 GPUs, with `channels`, a `local_rate` of 3,600 Gbit/s and `tflops`
400. Every option of `training` overrides these.

    Name          Data × tensor × pipeline  Microbatches  Hosts
    gpt3-175b     2 × 8 × 8                           32     16
    llama3-8b     16 × 1 × 1                           1      2
    llama3-70b    2 × 8 × 4                           16      8
    llama3-405b   4 × 8 × 14                          28     56
    mixtral-8x7b  16 × 1 × 2, `expert` 8               4      4
"""

from fractions import Fraction
from typing import Any, NamedTuple


class Shape(NamedTuple):
    """A layer, in multiples of the hidden size. With no `experts`, an expert is a replica's MLP."""

    mlp_width: Fraction = Fraction(4)
    is_gated: bool = False
    key_value_width: Fraction = Fraction(1)
    experts: int = 0
    experts_per_token: int = 1

    def attention_weights(self, hidden: int) -> int:
        return int((2 + 2 * self.key_value_width) * hidden**2)

    def mlp_weights(self, hidden: int) -> int:
        """Of one expert."""
        return int((3 if self.is_gated else 2) * self.mlp_width * hidden**2)


class Model(NamedTuple):
    """`options` are those of `training`."""

    title: str
    shape: Shape
    options: dict[str, Any]


# A host has 8 GPUs, each with a NIC of 400 Gbit/s on a rail of its own, and 450 GB/s inside.
CORES, LINK_RATE = 8, 400
_ON_HOSTS = {"ranks_per_port": 8, "tflops": 400, "channels": True, "local_rate": 3600}


def _model(title: str, shape: Shape, **options: int) -> Model:
    return Model(title, shape, _ON_HOSTS | options)


def _gated(hidden: int, width: int, heads: int, **experts: int) -> Shape:
    """With 8 heads for keys and values."""
    return Shape(Fraction(width, hidden), True, Fraction(8, heads), **experts)


MODELS = {
    "gpt3-175b": _model(
        "GPT-3 175B",
        Shape(),
        layers=96,
        hidden=12288,
        sequence=2048,
        data=2,
        tensor=8,
        pipeline=8,
        microbatches=32,
    ),
    "llama3-8b": _model(
        "Llama 3 8B",
        _gated(4096, 14336, heads=32),
        layers=32,
        hidden=4096,
        sequence=8192,
        data=16,
        microbatches=1,
    ),
    "llama3-70b": _model(
        "Llama 3 70B",
        _gated(8192, 28672, heads=64),
        layers=80,
        hidden=8192,
        sequence=8192,
        data=2,
        tensor=8,
        pipeline=4,
        microbatches=16,
    ),
    "llama3-405b": _model(
        "Llama 3.1 405B",
        _gated(16384, 53248, heads=128),
        layers=126,
        hidden=16384,
        sequence=8192,
        data=4,
        tensor=8,
        pipeline=14,
        microbatches=28,
    ),
    "mixtral-8x7b": _model(
        "Mixtral 8x7B",
        _gated(4096, 14336, heads=32, experts=8, experts_per_token=2),
        layers=32,
        hidden=4096,
        sequence=4096,
        data=16,
        pipeline=2,
        expert=8,
        microbatches=4,
    ),
}
