"""Coflows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from simcore.model.flows import Flows
from topology.checks import identifier, number
from topology.errors import CoflowlabError, quoted


def _predecessors(after: object) -> tuple[str, ...]:
    if isinstance(after, str | dict) or not isinstance(after, Iterable):
        raise CoflowlabError(f"after must be a list of ids, not {quoted(after)}")
    return tuple(dict.fromkeys(identifier(first, "an id in after") for first in after))


@attrs.frozen(init=False)
class Coflow:
    """Flows `(src, dst, size)` that are done only when the last of them is.

    Once it is released and all the coflows named in `after` are complete, `compute` time passes,
    and then it is ready. A `deadline` is a time on the clock.
    """

    id: str
    flows: Flows = attrs.field(hash=False)
    weight: float
    release: float
    after: tuple[str, ...]
    job: str | None
    compute: float
    deadline: float | None

    def __init__(
        self,
        id: str | int,
        flows: Any,
        weight: float = 1,
        release: float = 0,
        after: Iterable[str | int] = (),
        job: str | int | None = None,
        compute: float = 0,
        deadline: float | None = None,
    ) -> None:
        id = identifier(id, "a coflow's id")
        try:
            self.__attrs_init__(
                id,
                Flows.from_rows(flows),
                number(weight, "weight", positive=True),
                number(release, "release"),
                _predecessors(after),
                None if job is None else identifier(job, "job"),
                number(compute, "compute"),
                None if deadline is None else number(deadline, "deadline"),
            )
        except CoflowlabError as error:
            raise CoflowlabError(f"coflow {quoted(id)}: {error}") from None

    @classmethod
    def unchecked(cls, *fields: Any) -> Coflow:
        """Skip the checks, for values that have passed them."""
        coflow = cls.__new__(cls)
        coflow.__attrs_init__(*fields)
        return coflow

    def released_at(self, release: float) -> Coflow:
        """The same coflow with another release, and as long from that to its deadline."""
        deadline = self.deadline
        if deadline is not None:
            deadline = max(0.0, release + (deadline - self.release))
        return attrs.evolve(self, release=release, deadline=deadline)

    def reduced_to(self, flows: Flows) -> Coflow:
        """The same coflow once it is ready, and has these flows left."""
        return Coflow.unchecked(self.id, flows, self.weight, 0.0, (), self.job, 0.0, self.deadline)

    @property
    def size(self) -> float:
        """All its data."""
        return float(self.flows.size.sum())

    @property
    def largest_flow(self) -> float:
        """The size of its largest flow, also known as its length."""
        return float(self.flows.size.max(initial=0))

    @property
    def bottleneck(self) -> float:
        """The most data that it sends through one input or one output."""
        if not len(self.flows):
            return 0.0
        sides = (self.flows.src, self.flows.dst)
        return max(float(np.bincount(ports, self.flows.size).max()) for ports in sides)
