"""The `intensity` ordering: Crux's priority without its correction factor.

Crux is by Cao and others, SIGCOMM 2024.
"""

from collections.abc import Mapping
from itertools import islice
from typing import ClassVar

import attrs
import numpy as np

from policies.ordering.by_key import rising
from simcore import Coflow, Context, Workload
from simcore.model.flows import Flows
from simcore.model.port_loads import link_loads
from simcore.model.setups import setup_load, with_setups
from simcore.model.workload import check_ports
from simcore.numerics.arrays import Floats, offsets_of
from topology import Fabric


@attrs.frozen
class Intensity:
    """Jobs by GPU time over the time on their most loaded link, highest first.

    A job with no `gpu_time` counts its coflows' compute. Without jobs, each coflow is one.

    The time on a link is what all the job's coflows need there, and a job with no traffic has
    intensity 0. Inside a job, no coflow is ahead of a predecessor.

    Online, it counts all that a job has released, whether waiting or already sent, at the links'
    present speeds. Of equal jobs, the one released first goes first.
    """

    name: ClassVar[str] = "intensity"
    draws: ClassVar[bool] = False

    def __call__(
        self, workload: Workload, fabric: Fabric, context: Context | None = None
    ) -> list[Coflow]:
        if workload.ports > fabric.ports:
            check_ports(workload.coflows, fabric.ports)
        if context is None:
            jobs = _WholeJobs()
            jobs.extend({coflow.id: coflow for coflow in workload.coflows})
        else:
            jobs = context.memory.setdefault(_WholeJobs, _WholeJobs())
            jobs.extend(context.coflows)
        turn = jobs.turns(workload, fabric)
        coflows = (workload.coflows[place] for place in workload.topological_order)
        return sorted(coflows, key=lambda coflow: turn[_job_of(coflow)])


class _WholeJobs:
    """All that is known of each job, sent or not.

    A job's intensity is kept until it gains a coflow or the fabric changes.
    """

    def __init__(self) -> None:
        self._known = 0
        self._coflows: dict[str, list[Coflow]] = {}
        self._places: dict[str, int] = {}
        self._intensities: dict[str, float] = {}
        self._fabric: Fabric | None = None

    def extend(self, coflows: Mapping[str, Coflow]) -> None:
        """Take in those that were added to the end since the last call."""
        if len(coflows) == self._known:
            return
        for id in islice(coflows, self._known, None):
            job = _job_of(coflow := coflows[id])
            self._coflows.setdefault(job, []).append(coflow)
            self._places.setdefault(job, len(self._places))
            self._intensities.pop(job, None)
        self._known = len(coflows)

    def turns(self, workload: Workload, fabric: Fabric) -> dict[str, int]:
        """The turn of each job that has a coflow here. Of equals, the first known goes first."""
        if fabric is not self._fabric:
            self._fabric, self._intensities = fabric, {}
        jobs = sorted(set(map(_job_of, workload.coflows)), key=self._places.__getitem__)
        if new := [job for job in jobs if job not in self._intensities]:
            found = self._measure(new, workload, fabric)
            self._intensities.update(zip(new, found.tolist(), strict=True))
        order = rising([-self._intensities[job] for job in jobs])
        return {jobs[place]: turn for turn, place in enumerate(order.tolist())}

    def _measure(self, jobs: list[str], workload: Workload, fabric: Fabric) -> Floats:
        """A job with no traffic gets 0, as its turn cannot matter."""
        groups = [self._coflows[job] for job in jobs]
        stated = {job.id: job.gpu_time for job in workload.jobs}
        work = [stated.get(job) or sum(c.compute for c in self._coflows[job]) for job in jobs]
        flows, offsets = Flows.join([coflow.flows for group in groups for coflow in group])
        by_job = offsets[offsets_of(np.array([len(group) for group in groups]))]
        rates = workload.rates(fabric)
        flows = with_setups(flows, setup_load(fabric, rates))
        time = link_loads(flows, by_job, fabric).bottleneck / rates.sum()
        return np.divide(work, time, out=np.zeros(len(jobs)), where=time > 0)


def _job_of(coflow: Coflow) -> str:
    return coflow.job or coflow.id


intensity = Intensity()
