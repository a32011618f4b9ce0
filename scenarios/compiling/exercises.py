"""Tiny runs that between them call every kernel, since a kernel compiles at its first call."""

import itertools
from collections.abc import Callable
from functools import partial

import attrs
import simpy

from scenarios import generators
from scenarios.experiments.workers import run_tasks
from scenarios.formats.common.number_scan import plain_numbers
from simcore import Coflow, Context, Network, Policy, Workload, simulate
from simcore.bounds.one_port import one_port_bound
from simcore.numerics.compile_notice import notice
from simcore.printing.progress import tell
from topology import Fabric, Fault

_PLAIN = Fabric(4, 2)
_RACKS = Fabric(4, 2, rack_size=2, oversubscription=2)
_CIRCUITS = Fabric(4, 2, reconfiguration=1)


def _failing(fabric: Fabric) -> Fabric:
    faults = [Fault(1, 2, core=1, factor=0.5), Fault(3, 30, core=0)]
    return attrs.evolve(fabric, faults=faults, failover=1)


def _workloads() -> tuple[Workload, Workload]:
    """One with precedence and whole sizes, and one with arrivals, deadlines and fractions."""
    arriving = [
        Coflow(k, [(k % 4, 3, 9.1 / (k + 1)), (0, k % 3, 0.7)], release=k, deadline=40)
        for k in range(5)
    ]
    return generators.paper(coflows=5, ports=4), Workload(arriving)


def _run(policies: str, *fabrics: Fabric) -> None:
    for policy, fabric, workload in itertools.product(policies.split(), fabrics, _workloads()):
        for log in (True, False):
            simulate(workload, fabric, policy, log=log)


def _greedy(sharing: str, *fabrics: Fabric) -> None:
    """What the kernels for one kind of fabric and of preemption do in a run."""
    _run(f"fifo+weaver+{sharing} sebf+least-load+{sharing}@online@blind", *fabrics)
    _, workload = _workloads()
    simulate(workload, fabrics[0], Policy(_waking, "least-load", sharing), online=True)


def _search() -> None:
    """It replays with each of the greedy kernels, from the orders of `fdls` and `closure`."""
    _run("refined:budget=5+planned+greedy", _PLAIN, _RACKS, _CIRCUITS)
    _run("refined:budget=5+planned+greedy:preempt=none", _RACKS)


def _waking(workload: Workload, fabric: Fabric, context: Context) -> list[str]:
    for coflow in workload.coflows:
        context.wake_when_sent(coflow.id, context.sent[coflow.id] + 1)
    return [coflow.id for coflow in workload.coflows]


def _change_a_port() -> None:
    """A live network slows a core, and then one port, so that other kernels take over."""
    for policy in ("fifo", "fifo:preempt=none", "fair"):
        env = simpy.Environment()
        network = Network(env, _PLAIN, policy)
        network.submit(Coflow("a", [(0, 1, 9)]))
        env.run(1)
        network.set_speed(0, 0.8)
        env.run(2)
        network.set_speed(0, 0.5, port=0)
        env.run()


def _read_and_explain() -> None:
    plain_numbers("1 2\n")
    workload, _ = _workloads()
    one_port_bound(workload, _PLAIN)
    simulate(workload, _PLAIN, "fair").explain(workload.coflows[0].id)
    # With this many ports, pairs are in a hash table, which the second coflow makes grow.
    wide = [Coflow(k, [(port, k, 1) for port in range(1 + 99 * k)], release=k) for k in (0, 1)]
    simulate(Workload(wide), Fabric(1000), "fair")


# The first is short, and what it compiles serves all the others. Neighbours run at the same time,
# so they have few kernels in common. The longest come early.
EXERCISES: dict[str, Callable[[], None]] = {
    "ordering and assigning": partial(_run, "fifo+least-load+fair", _PLAIN),
    "racks": partial(_greedy, "greedy", _RACKS, _failing(_RACKS)),
    "primal-dual": partial(_run, "fdls+fair cdls+fair@online", _PLAIN),
    "closure": partial(_run, "closure+weaver+fair closure+weaver-pooled+fair@online", _PLAIN),
    "greedy": partial(_greedy, "greedy", _PLAIN),
    "less preemption": partial(_greedy, "greedy:preempt=none", _RACKS, _failing(_RACKS)),
    "circuits": partial(_greedy, "greedy", _CIRCUITS, _failing(_CIRCUITS)),
    "rate rules": partial(_run, "varys:error=0.1 varys-deadline aalo", _PLAIN, _RACKS),
    "search": _search,
    "files and logs": _read_and_explain,
    "even shares": partial(_run, "aalo-prompt", _PLAIN, _RACKS),
    "fair": partial(_run, "fair", _RACKS, _failing(_PLAIN), _failing(_RACKS)),
    "live": _change_a_port,
}


def compile_all(workers: int) -> None:
    """Run all the exercises, with progress."""
    tell("Compiling", 0, len(EXERCISES))
    for done, _ in enumerate(run_tasks(exercise, list(EXERCISES), workers), 1):
        tell("Compiling", done, len(EXERCISES))


def exercise(name: str) -> None:
    """Run one, with no notice."""
    notice.given = True
    EXERCISES[name]()
