"""Synthetic workloads. The same arguments always give the same workload.

`degree` and `parallelism` shape the paper's random DAG; a degree of 0 gives no precedence.
`equal_weights` makes every weight 1, and changes nothing else.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.random import Generator

from scenarios.clusters import cluster
from scenarios.jobs.models import MODELS
from scenarios.jobs.training import named_model, training
from scenarios.mixing import mix
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows
from simcore.model.workload import StatedLoad
from simcore.numerics.arrays import Ints
from topology.checks import count, number
from topology.precedence import random_predecessors

__all__ = [
    "GENERATORS",
    "cluster",
    "combined",
    "conforming",
    "dense",
    "expected_flows",
    "mix",
    "multi_stage",
    "paper",
    "poisson",
    "sparse",
    "training",
]


class _Class(NamedTuple):
    share: float
    wide: bool
    smallest: int
    largest: int

    def widths(self, ports: int) -> tuple[int, int]:
        return (min(4, ports), ports) if self.wide else (1, min(4, ports))


_CLASSES = (
    _Class(0.41, False, 1, 10),
    _Class(0.29, False, 10, 1000),
    _Class(0.09, True, 1, 10),
    _Class(0.21, True, 10, 1000),
)
_CLASS_ENDS = list(itertools.accumulate(kind.share for kind in _CLASSES))


def paper(
    coflows: int = 25,
    ports: int = 10,
    *,
    degree: float = 3,
    parallelism: float = 1,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """The paper's four classes of coflows."""
    return _draw("paper", _class_flows, coflows, ports, degree, parallelism, equal_weights, seed)


def dense(
    coflows: int = 25,
    ports: int = 10,
    *,
    degree: float = 3,
    parallelism: float = 1,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """Coflows of N to N² flows, of sizes 1 to 100."""
    return _draw("dense", _dense_flows, coflows, ports, degree, parallelism, equal_weights, seed)


def sparse(
    coflows: int = 25,
    ports: int = 10,
    *,
    degree: float = 3,
    parallelism: float = 1,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """Coflows of 1 to N flows, of sizes 1 to 100."""
    return _draw("sparse", _sparse_flows, coflows, ports, degree, parallelism, equal_weights, seed)


def combined(
    coflows: int = 25,
    ports: int = 10,
    *,
    degree: float = 3,
    parallelism: float = 1,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """Dense and sparse coflows with equal chance."""
    return _draw(
        "combined", _combined_flows, coflows, ports, degree, parallelism, equal_weights, seed
    )


def multi_stage(
    jobs: int = 5,
    stages: int = 5,
    ports: int = 10,
    *,
    degree: float = 3,
    parallelism: float = 1,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """Weighted jobs, each a random DAG of `stages` coflows of the paper's classes."""
    rng, made, coflows = _start(ports, seed), [], []
    for place in range(count(jobs, "jobs", least=0)):
        made.append(job := Job(f"j{place}", _weight(rng, equal_weights)))
        for stage, after in random_predecessors(
            count(stages, "stages"), rng, degree, parallelism
        ).items():
            firsts = [f"{job.id}.{first}" for first in after]
            coflows.append(
                Coflow(f"{job.id}.{stage}", _class_flows(rng, ports), job.weight, 0, firsts, job.id)
            )
    return Workload(coflows, made, ports, source=f"multi-stage generator, seed {seed}")


def poisson(
    coflows: int = 100,
    ports: int = 10,
    *,
    load: float = 0.7,
    total_speed: float = 5,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """Independent coflows of the paper's classes, with Poisson arrivals.

    They offer a port `load` times what it can carry on cores whose speeds sum to `total_speed`.
    """
    rng = _start(ports, seed)
    mean_size = sum(
        kind.share * (sum(kind.widths(ports)) / 2) ** 2 * (kind.smallest + kind.largest) / 2
        for kind in _CLASSES
    )
    offered = number(load, "load", positive=True) * number(
        total_speed, "total_speed", positive=True
    )
    releases = rng.exponential(
        mean_size / (offered * ports), count(coflows, "coflows", least=0)
    ).cumsum()
    made = [
        Coflow(f"c{place}", _class_flows(rng, ports), _weight(rng, equal_weights), release)
        for place, release in enumerate(releases.tolist())
    ]
    source = f"poisson generator at load {load:g}, seed {seed}"
    return Workload(made, ports=ports, source=source, stated_load=StatedLoad(load, total_speed))


def conforming(
    coflows: int = 25,
    ports: int = 10,
    *,
    degree: float = 3,
    parallelism: float = 1,
    ordered_weights: bool = True,
    equal_weights: bool = False,
    seed: int = 0,
) -> Workload:
    """Like `paper`, but the paper's guarantees hold: along an edge, no port load falls.

    With `ordered_weights` no weight rises either, which gives the stronger guarantee.
    """
    drawn = paper(
        coflows,
        ports,
        degree=degree,
        parallelism=parallelism,
        equal_weights=equal_weights,
        seed=seed,
    ).coflows
    weights = sorted((coflow.weight for coflow in drawn), reverse=True)
    made: dict[str, Coflow] = {}
    for place, coflow in enumerate(drawn):
        # Every pair of ports carries at least what it does in each predecessor.
        sizes: dict[tuple[int, int], float] = {}
        for other in (coflow, *(made[id] for id in coflow.after)):
            for src, dst, size in other.flows:
                sizes[src, dst] = max(size, sizes.get((src, dst), 0))
        made[coflow.id] = attrs.evolve(
            coflow,
            flows=[(*pair, size) for pair, size in sizes.items()],
            weight=weights[place] if ordered_weights else coflow.weight,
        )
    return Workload(made.values(), ports=ports, source=f"conforming generator, seed {seed}")


GENERATORS: dict[str, Callable[..., Workload]] = {
    "paper": paper,
    "dense": dense,
    "sparse": sparse,
    "combined": combined,
    "multi-stage": multi_stage,
    "poisson": poisson,
    "conforming": conforming,
    "training": training,
    **{name: named_model(name) for name in MODELS},
    "mix": mix,
    "cluster": cluster,
}


def _start(ports: int, seed: int) -> Generator:
    count(ports, "ports")
    return np.random.default_rng(count(seed, "seed", least=0))


def _draw(
    name: str,
    draw_flows: Callable[[Generator, int], Flows],
    coflows: int,
    ports: int,
    degree: float,
    parallelism: float,
    equal_weights: bool,
    seed: int,
) -> Workload:
    rng = _start(ports, seed)
    made = [
        Coflow(
            f"c{place}",
            draw_flows(rng, ports),
            _weight(rng, equal_weights),
            after=[f"c{k}" for k in after],
        )
        for place, after in random_predecessors(coflows, rng, degree, parallelism).items()
    ]
    return Workload(made, ports=ports, source=f"{name} generator, seed {seed}")


def _weight(rng: Generator, equal: bool) -> int:
    drawn = int(rng.integers(1, 101))
    return 1 if equal else drawn


def _class_flows(rng: Generator, ports: int) -> Flows:
    kind = _CLASSES[int(np.searchsorted(_CLASS_ENDS[:-1], rng.random(), "right"))]
    widths = rng.integers(*kind.widths(ports), size=2, endpoint=True)
    inputs, outputs = (rng.choice(ports, width, replace=False) for width in widths)
    sizes = rng.integers(kind.smallest, kind.largest, widths.prod(), endpoint=True)
    return _flows(inputs.repeat(len(outputs)), np.tile(outputs, len(inputs)), sizes)


def _dense_flows(rng: Generator, ports: int) -> Flows:
    return _scattered_flows(rng, ports, ports, ports**2)


def _sparse_flows(rng: Generator, ports: int) -> Flows:
    return _scattered_flows(rng, ports, 1, ports)


def _combined_flows(rng: Generator, ports: int) -> Flows:
    return (_dense_flows if rng.random() < 0.5 else _sparse_flows)(rng, ports)


def _scattered_flows(rng: Generator, ports: int, fewest: int, most: int) -> Flows:
    pairs = rng.choice(ports**2, rng.integers(fewest, most, endpoint=True), replace=False)
    return _flows(pairs // ports, pairs % ports, rng.integers(1, 101, len(pairs)))


def _flows(src: Ints, dst: Ints, size: Ints) -> Flows:
    return Flows(src.astype(np.int32), dst.astype(np.int32), size.astype(np.float64))


def expected_flows(name: str, coflows: int, ports: int) -> int:
    """About how many flows a generator will make, to refuse too many before it does."""
    by_class = sum(kind.share * (sum(kind.widths(ports)) / 2) ** 2 for kind in _CLASSES)
    each = {"dense": ports**2 / 2, "sparse": ports / 2, "combined": ports**2 / 4}
    return int(coflows * max(1, each.get(name, by_class)))
