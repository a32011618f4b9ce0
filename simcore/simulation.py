"""From a workload to a result in one call."""

from collections.abc import Callable

import attrs
import simpy

from simcore.bound import BoundFinder
from simcore.network import Network
from simcore.policy import Policy
from simcore.result import Result
from simcore.workload import Workload
from topology import Fabric
from topology.errors import CoflowlabError, quoted


def simulate(
    workload: Workload,
    fabric: Fabric,
    policy: Policy,
    *,
    online: bool | None = None,
    log: bool | str = True,
    max_events: int | None = None,
    bound: BoundFinder | None = None,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """Run a workload to its end.

    `online` overrides the policy's own setting. `log` is "full" (or True), "transitions" (no
    changes of rate) or "summary" (or False: no events), and holds at most `max_events`. `bound`
    finds the result's lower bound in place of the dual bound. `progress` is called now and then
    with the number of flows that have been delivered.
    """
    if not isinstance(workload, Workload):
        raise CoflowlabError(f"the workload must be a Workload, not {quoted(workload)}")
    env = simpy.Environment()
    network = Network(
        env,
        fabric,
        policy,
        jobs=workload.jobs,
        link_rate=workload.link_rate,
        log=log,
        max_events=max_events,
    )
    network._load(workload, policy.online if online is None else online, progress)
    env.run()
    result = network.result()
    # The environment and the network refer to each other, which would keep large arrays alive.
    vars(network).clear()
    return attrs.evolve(result, find_bound=bound) if bound else result
