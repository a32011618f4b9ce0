"""Loading the kernels before a real-time run, whose first step could not wait for them."""

import gc
import time
from contextlib import suppress
from typing import Any

from simpy.rt import RealtimeEnvironment

from simcore.errors import PolicyError
from simcore.model.coflow import Coflow
from simcore.model.workload import Workload
from simcore.policy import Policy
from simcore.sharing import fair
from simcore.simulation import simulate
from topology import Fabric


def warm_up(env: RealtimeEnvironment, policy: Policy) -> None:
    """Run a tiny workload, with the wall clock of `env` stopped. No user's function sees it."""
    begun = time.monotonic()
    rehearsed = Policy(
        _built_in_or(policy.ordering, lambda workload, _: workload.coflows),
        _built_in_or(policy.assignment, lambda *_: 0),
        _built_in_or(policy.sharing, lambda backlog: fair(backlog)),
        online=True,
    )
    workload = Workload(Coflow(str(k), [(0, 0, 2), (1, 0, 1)], release=k) for k in range(2))
    workload.port_loads  # noqa: B018 (users' orderings read it)
    # A built-in part may need a user's, as `planned` does. A real fault shows in the real run.
    with suppress(PolicyError):
        simulate(workload, Fabric(2, 2), rehearsed)
    gc.collect()  # or the first collection of all that was imported would fall in the run
    env.real_start += time.monotonic() - begun
    if env.now == env.env_start:  # coflowlab's lazy imports may have come after `env` was made
        env.sync()


def _built_in_or(part: Any, stand_in: Any) -> Any:
    is_built_in = getattr(part, "__module__", "").startswith(("simcore.", "policies."))
    return part if is_built_in else stand_in
