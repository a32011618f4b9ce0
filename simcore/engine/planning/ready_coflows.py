"""What an online ordering is to order."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simcore.model.coflow import Coflow
from simcore.model.flows import Flows
from simcore.model.job import Job
from simcore.model.port_loads import PortLoads, link_loads
from simcore.model.setups import setup_load, with_setups
from simcore.model.workload import Workload, unit_rate
from simcore.numerics.arrays import Floats, Ints
from topology import Fabric


class ReadyCoflows(NamedTuple):
    """The ready coflows' places in the run, their weights, and what seems left of their flows.

    Those of the k-th are from `offsets[k]` up to `offsets[k + 1]`.
    """

    places: Ints
    weights: Floats
    flows: Flows
    offsets: Ints
    ports: int
    link_rate: float | None

    def link_loads(self, fabric: Fabric) -> PortLoads:
        """As those of a workload `with_setups`."""
        flows = self.flows
        if fabric.has_circuits:
            rates = fabric.speed_array * unit_rate(self.link_rate)
            flows = with_setups(flows, setup_load(fabric, rates))
        return link_loads(flows, self.offsets, fabric)

    def as_workload(self, coflows: Sequence[Coflow], jobs: Mapping[str, Job]) -> Workload:
        """With no releases, precedence or compute. `coflows` are all of the run's."""
        given = [coflows[place] for place in self.places.tolist()]
        left = tuple(map(Coflow.reduced_to, given, self.flows.split(self.offsets)))
        their_jobs = [jobs[id] for id in dict.fromkeys(c.job for c in given) if id is not None]
        return Workload.unchecked(left, tuple(their_jobs), self.ports, self.link_rate, "")
