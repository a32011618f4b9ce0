"""Putting a job together, step by step."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows
from topology.checks import identifier, number
from topology.errors import CoflowlabError, quoted

# The ids of the coflows that must be complete for a step to be.
Done = tuple[str, ...]

_NO_FLOWS = Flows.from_rows([])
_MOST_PASSED_ON = 64


class JobBuilder:
    """Takes steps in an order in which each comes after those that it waits for."""

    def __init__(self, job: str, limits: Limits) -> None:
        self._job, self._limits = Job(job), limits
        self._coflows: list[Coflow] = []
        self._after: dict[str, Done] = {}
        self._flows = 0

    def add(self, id: str, after: Iterable[str], *, compute: float = 0, flows: Any = None) -> Done:
        """Add a step that computes and then sends.

        One that does neither would count as a coflow in statistics, so what it waits for is passed
        on in its place, unless that would multiply the edges.
        """
        flows, firsts = _NO_FLOWS if flows is None else Flows.from_rows(flows), dict.fromkeys(after)
        if not compute and not np.count_nonzero(flows.size):
            implied = {earlier for first in firsts for earlier in self._after[first]}
            firsts = {first: None for first in firsts if first not in implied}
            if len(firsts) <= _MOST_PASSED_ON:
                return tuple(firsts)
        self.expect(len(flows))
        self._limits.check("coflows", len(self._coflows) + 1, "at least ")
        self._flows += len(flows)
        id, after = identifier(id, "a coflow's id"), tuple(firsts)
        if id in self._after:
            raise CoflowlabError(f"the coflow id {quoted(id)} is repeated")
        try:
            compute = number(compute, "compute")
        except CoflowlabError as error:
            raise CoflowlabError(f"coflow {quoted(id)}: {error}") from None
        # The predecessors are ids that this gave out, so there is no more to check.
        self._coflows.append(
            Coflow.unchecked(id, flows, 1.0, 0.0, after, self._job.id, compute, None)
        )
        self._after[id] = after
        return (id,)

    def expect(self, flows: int) -> None:
        """Refuse so many more flows, if they are too many, before they are made."""
        self._limits.check("flows", self._flows + flows, "at least ")

    def workload(self, ports: int, source: str, link_rate: float = 1, **facts: Any) -> Workload:
        """The job, in MB and ms. `facts` are further arguments of `Job`."""
        self._limits.check("ports", ports)
        jobs = (Job(self._job.id, **facts),)
        return Workload.unchecked(
            tuple(self._coflows), jobs, max(1, ports), float(link_rate), source
        )
