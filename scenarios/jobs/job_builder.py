"""Putting a job together, step by step."""

from collections.abc import Iterable
from typing import Any

from scenarios.limits import Limits
from simcore import Coflow, Job, Workload
from simcore.model.flows import Flows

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
        if not compute and not flows.size.any():
            implied = {earlier for first in firsts for earlier in self._after[first]}
            firsts = {first: None for first in firsts if first not in implied}
            if len(firsts) <= _MOST_PASSED_ON:
                return tuple(firsts)
        self.expect(len(flows))
        self._limits.check("coflows", len(self._coflows) + 1, "at least ")
        self._flows += len(flows)
        self._coflows.append(
            Coflow(id, flows, after=firsts.keys(), job=self._job.id, compute=compute)
        )
        self._after[id] = self._coflows[-1].after
        return (id,)

    def expect(self, flows: int) -> None:
        """Refuse so many more flows, if they are too many, before they are made."""
        self._limits.check("flows", self._flows + flows, "at least ")

    def workload(self, ports: int, source: str, link_rate: float = 1, **facts: Any) -> Workload:
        """The job, in MB and ms. `facts` are further arguments of `Job`."""
        self._limits.check("ports", ports)
        return Workload(
            self._coflows,
            [Job(self._job.id, **facts)],
            max(1, ports),
            link_rate=link_rate,
            source=source,
        )
