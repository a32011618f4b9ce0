"""From a workload to a result in one call."""

import warnings
from collections.abc import Callable

import attrs
import simpy

from simcore.bounds.bound import BoundFinder
from simcore.engine.driver import Driver
from simcore.engine.event_log import EventLog
from simcore.engine.scheduler import Scheduler, check_fabric
from simcore.model.offered_load import misstated_load
from simcore.model.workload import Workload
from simcore.policy import Policy, as_policy
from simcore.results.result import Result, result_of
from topology import Fabric
from topology.errors import CoflowlabError, quoted


def simulate(
    workload: Workload,
    fabric: Fabric,
    policy: Policy | str,
    *,
    online: bool | None = None,
    log: bool | str = True,
    max_events: int | None = None,
    bound: BoundFinder | None = None,
    progress: Callable[[int], object] | None = None,
    seed: int = 0,
) -> Result:
    """Run a workload to its end. The policy may be a name, as on the command line.

    `online` overrides the policy's own setting. `log` is "full" (or True), "transitions" (no
    changes of rate) or "summary" (or False: no events), and holds at most `max_events`. `bound`
    finds the result's lower bound in place of the dual bound. `progress` is called now and then
    with the number of flows that have been delivered. `seed` is that of the policy's errors and of
    its `context.rng`.
    """
    if not isinstance(workload, Workload):
        raise CoflowlabError(f"the workload must be a Workload, not {quoted(workload)}")
    check_fabric(fabric)
    policy = as_policy(policy)
    if doubt := misstated_load(workload, fabric):
        warnings.warn(doubt, stacklevel=2)
    if online is not None:
        policy = attrs.evolve(policy, online=online)
    env, events = simpy.Environment(), EventLog(log, max_events)
    scheduler = Scheduler(
        env, fabric, policy, jobs=workload.jobs, link_rate=workload.link_rate, log=events, seed=seed
    )
    driver = Driver.of(env)
    driver.schedulers.append(scheduler)
    scheduler.load(workload, progress)
    driver.wake()
    env.run()
    result = result_of(scheduler, workload)
    # The environment and the scheduler refer to each other, which would keep large arrays alive.
    driver.schedulers.clear()
    return attrs.evolve(result, find_bound=bound) if bound else result
