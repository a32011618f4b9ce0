"""Collective operations as coflows."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from simcore import Coflow
from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats, Ints
from topology.checks import count, number
from topology.errors import CoflowlabError, quoted, unknown

KINDS = (
    "all-reduce",
    "reduce-scatter",
    "all-gather",
    "all-to-all",
    "broadcast",
    "reduce",
    "gather",
    "scatter",
    "barrier",
)
ALGORITHMS = ("ring", "direct")
_ON_A_RING = KINDS[:3]


class Traffic(NamedTuple):
    """A collective's flows between ports, and the most that one rank sends inside its port."""

    flows: Flows
    local: float


def collective(
    id: str | int,
    kind: str,
    ranks: int | Iterable[int],
    size: float,
    *,
    algorithm: str = "ring",
    ranks_per_port: int = 1,
    **settings: Any,
) -> Coflow:
    """A collective among so many ranks, or the listed ones. `size` is each rank's input.

    Its flows are the totals of its pipelined steps. Rank r is on port r // `ranks_per_port`, and
    what stays inside a port is left out. `settings` are those of a `Coflow`, such as `after`.

    With n ranks, each of whose input is S, each `kind` sends:

        all-reduce      2S(n−1)/n from each rank to the next in a ring
        reduce-scatter  the same with S(n−1)/n
        all-gather      the same with S(n−1)
        all-to-all      S/n from each rank to each other
        broadcast       S on each hop of a chain from the first rank
        reduce          S on each hop of a chain to the first rank
        gather          S from each other rank to the first
        scatter         S/n from the first rank to each other
        barrier         nothing

    `algorithm="direct"` spreads the first three evenly over all peers.

    Alone, each takes the time that the bus bandwidth of NVIDIA's nccl-tests gives
    (github.com/NVIDIA/nccl-tests). One exception: `greedy` can take longer over flows between all
    pairs if n is no power of 2, as its matchings then leave ports idle.
    """
    members = list(ranks) if isinstance(ranks, Iterable) else range(count(ranks, "ranks"))
    members = [count(rank, "a rank", least=0) for rank in members]
    if not members or len(set(members)) < len(members):
        raise CoflowlabError(f"a collective needs ranks that all differ, not {quoted(members)}")
    plain = str(kind).lower().replace("_", "").replace("-", "")
    if not (spelled := [known for known in KINDS if known.replace("-", "") == plain]):
        raise unknown("collective", kind, KINDS)
    if algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    ports = np.array(members) // count(ranks_per_port, "ranks_per_port")
    return Coflow(id, flows_of(spelled[0], ports, number(size, "size"), algorithm), **settings)


def most_flows(kind: str, ranks: int, algorithm: str) -> int:
    """How many flows `flows_of` makes at most."""
    is_dense = kind == "all-to-all" or (kind in _ON_A_RING and algorithm == "direct")
    return ranks * (ranks - 1) if is_dense else ranks


def flows_of(kind: str, ports: Ints, size: float | Floats, algorithm: str = "ring") -> Flows:
    """The flows among ranks that are on these ports. `size` may have a value for each rank."""
    src, dst, sizes = _between_ranks(kind, len(ports), size, algorithm)
    leaves = ports[src] != ports[dst]
    return Flows.checked(ports[src[leaves]], ports[dst[leaves]], sizes[leaves])


def traffic_of(kind: str, ports: Ints, size: float, channels: bool) -> Traffic:
    """With `channels`, what goes between two ports is cut into a flow for each rank on a port."""
    src, dst, sizes = _between_ranks(kind, len(ports), size, "ring")
    stays = ports[src] == ports[dst]
    local = float(np.bincount(src[stays], sizes[stays]).max(initial=0))
    src, dst, sizes = ports[src[~stays]], ports[dst[~stays]], sizes[~stays]
    if channels and len(src):
        parts = np.unique(ports, return_counts=True)[1].max()
        pairs, pair_of = np.unique(np.column_stack([src, dst]), axis=0, return_inverse=True)
        sizes = (np.bincount(pair_of.ravel(), sizes) / parts).repeat(parts)
        src, dst = pairs.repeat(parts, axis=0).T
    return Traffic(Flows.checked(src, dst, sizes), local)


def _between_ranks(
    kind: str, n: int, size: float | Floats, algorithm: str
) -> tuple[Ints, Ints, Floats]:
    every, others = np.arange(n), np.arange(1, n)
    each: float | Floats
    # What each rank sends in all.
    sent = {"all-reduce": 2 * size * (n - 1) / n, "all-gather": size * (n - 1)}.get(
        kind, size * (n - 1) / n
    )
    if n == 1 or kind == "barrier":
        src, dst, each = every[:0], every[:0], 0.0
    elif most_flows(kind, n, algorithm) > n or kind == "all-to-all":
        src, dst = np.nonzero(~np.eye(n, dtype=bool))
        each = sent / (n - 1)
    elif kind in _ON_A_RING:
        src, dst, each = every, (every + 1) % n, sent
    else:
        src, dst, each = {
            "broadcast": (others - 1, others, size),
            "reduce": (others, others - 1, size),
            "gather": (others, 0 * others, size),
            "scatter": (0 * others, others, size / n),
        }[kind]
    return src, dst, np.broadcast_to(each, n)[src]
