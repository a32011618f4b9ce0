"""Tiny runs that between them call every kernel, since a kernel compiles at its first call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from scenarios import generators
from scenarios.experiments.workers import run_tasks
from scenarios.formats.common.number_scan import plain_numbers
from simcore import Coflow, Workload, simulate
from simcore.bounds.one_port import one_port_bound
from simcore.numerics.compile_notice import notice
from simcore.printing.progress import tell
from topology import Fabric, Fault

_PLAIN = Fabric(4, 2)
_RACKS = Fabric(4, 2, rack_size=2, oversubscription=2)
_CIRCUITS = Fabric(4, 2, reconfiguration=1)
_FAULTS: dict[str, Any] = {"faults": [Fault(3, 30, core=0)], "failover": 1}


def _workloads() -> tuple[Workload, Workload]:
    """One with precedence and whole sizes, and one with arrivals, deadlines and fractions."""
    arriving = [
        Coflow(k, [(k % 4, 3, 9.1 / (k + 1)), (0, k % 3, 0.7)], release=k, deadline=40)
        for k in range(5)
    ]
    return generators.paper(coflows=5, ports=4), Workload(arriving)


def _run(policies: str, fabric: Fabric) -> None:
    for policy in policies.split():
        for workload in _workloads():
            simulate(workload, fabric, policy)


def _run_with_faults(policies: str, fabric: Fabric) -> None:
    _run(policies, fabric)
    _run(policies, attrs.evolve(fabric, **_FAULTS))


def _read_and_explain() -> None:
    plain_numbers("1 2\n")
    workload, _ = _workloads()
    one_port_bound(workload, _PLAIN)
    simulate(workload, _PLAIN, "fifo").explain(workload.coflows[0].id)


# The first is short, and what it compiles serves all the others. Then come the longest.
EXERCISES: dict[str, Callable[[], None]] = {
    "fair": partial(_run, "fair", _PLAIN),
    "greedy": partial(
        _run_with_faults, "fdls fdls@online cdls sebf@online sebf@online@blind refined", _PLAIN
    ),
    "closure": partial(_run, "closure+weaver+fair closure+weaver-pooled+fair@online", _PLAIN),
    "racks": partial(_run_with_faults, "fifo fifo@online fifo@online@blind fair", _RACKS),
    "circuits": partial(_run_with_faults, "fifo fifo@online fifo:preempt=none", _CIRCUITS),
    "holding": partial(_run_with_faults, "fifo:preempt=none fifo:preempt=coflow@online", _RACKS),
    "rate rules": partial(_run, "varys varys-deadline aalo aalo-prompt shortest-flow", _PLAIN),
    "files and logs": _read_and_explain,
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
